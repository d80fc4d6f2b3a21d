import assert from "node:assert/strict";
import { lm, readData, Table } from "../../mod.ts";
import { assertClose, refusal } from "../support/close.ts";
import { codesOf, fixture, readText } from "./helpers.ts";

const people = new Table({
  name: ["Ann", "Bo | Cy", "Di", null],
  wage: [10.5, 20, 60, null],
  year: [1990, 1991, 1991, 1999],
  union: [true, false, false, false],
  born: [new Date("2020-01-01"), new Date("2020-01-03"), new Date("2020-01-05"), null],
});

Deno.test("summary gives R's statistics for each column of numbers or booleans", async () => {
  const { name: _, ...wage } = people.summary("wage")[0];
  assert.deepEqual(Object.keys(wage), ["n", "missing", "mean", "sd", "min", "median", "max"]);
  assertClose(Object.values(wage), [3, 1, 90.5 / 3, Math.sqrt(8281 / 12), 10.5, 20, 60], 1e-15);
  assert.deepEqual(people.summary().map(({ name }) => name), ["wage", "year", "union"]);
  assert.match(String(people.summary()), /^year +4 +0 +1992\.75 +4\.19 +1990 +1991 +1999$/m);
  assert.match(String(people.summary()), /Left out.*"name" and "born"/);
  assert.doesNotMatch(people.summary().toLatex(), /Left out/);
  assert.match(String(people.summary("born")), /2020-01-03 +2\.00 days +2020-01-01/);
  assert.match((await readData(fixture("survey_118.dta"))).summary().toMarkdown(), /Do you agree/);
});

Deno.test("summary keeps its digits far from zero, and is NaN where undefined", () => {
  const [far, one, none, wild] = new Table({
    far: [1e15 + 1, 1e15 + 2, 1e15 + 3],
    one: [5, null, null],
    none: [NaN, NaN, NaN],
    wild: [1, 2, Infinity],
  }).summary();
  assert.deepEqual([far.mean, far.sd], [1e15 + 2, 1]);
  assert.deepEqual([one.mean, one.sd, one.median], [5, NaN, 5]);
  assert.deepEqual(Object.values(none), ["none", 0, 3, NaN, NaN, NaN, NaN, NaN]);
  assert.deepEqual([wild.mean, wild.sd, wild.median], [Infinity, NaN, 2]);
});

Deno.test("summary refuses what it cannot summarize, and describe() points to it", () => {
  assert.throws(() => people.summary("name"), refusal("text-in-arithmetic", /holds text/));
  assert.throws(() => people.summary("Wage"), refusal("unknown-column", /"wage"/));
  assert.throws(() => people.summary({}), refusal("bad-argument", /takes names/));
  assert.throws(() => people.describe(), refusal("bad-argument", /summary\(\)/));
});

Deno.test("summary by a column gives R's statistics for each level", async () => {
  const guns = await readData("notebooks/data/guns.csv");
  const summary = guns.summary("murder", "income", { by: "law" });
  assert.deepEqual(
    summary.map(({ name, level }) => `${name} ${level}`),
    ["murder no", "murder yes", "income no", "income yes"],
  );
  // From R 4.2.2: tapply(murder, law, f).
  assertClose(
    summary.slice(0, 2).flatMap((
      { n, mean, sd, min, median, max },
    ) => [n, mean, sd, min, median, max]),
    [888, 8.42939189189189, 8.25690124193558, 0.7, 7.4, 80.6]
      .concat([285, 5.28385964912281, 3.61803276753996, 0.2, 4.6, 20.3]),
    1e-13,
  );
  assert.match(
    String(summary),
    /murder +8\.43 +5\.28 +.3\.15\n +\(8\.26\) +\(3\.62\)[^]*N +888 +285/,
  );
  assert.match(summary.toLatex(), /Variable & no & yes & Difference/);
});

Deno.test("a level's summary is that of its rows, whatever the column's type or the rows' order", () => {
  const reversed = new Table(people.toRecords().reverse());
  for (const by of ["name", "year", "union", "born"]) {
    const key = (row) => String(row[by]?.toJSON?.().slice(0, 10) ?? row[by]);
    const rows = people.summary("wage", { by });
    for (const { level, ...row } of rows) {
      assert.deepEqual(row, people.filter((other) => key(other) === level).summary("wage")[0]);
    }
    assert.deepEqual([...reversed.summary("wage", { by })], [...rows]);
  }
  assert.deepEqual([...new Set(people.summary({ by: "union" }).map(({ name }) => name))], [
    "wage",
    "year",
  ]);
});

Deno.test("a balance table counts what is missing, uses labels, and keeps to a page's width", async () => {
  assert.match(
    people.summary("wage", { by: "name" }).toMarkdown(),
    /Bo \\\| Cy[^]*1 row with a missing value in "name"/,
  );
  assert.match(String(people.summary("wage", { by: "union" })), /\[2\] +\[1\][^]*N +3 +1/);
  const survey = await readData(fixture("survey_118.dta"));
  assert.match(
    String(survey.summary({ by: "answer" })),
    /Do you agree\?[^]*agree +unsure +disagree/,
  );
  const states = (await readData("notebooks/data/guns.csv")).summary("income", { by: "state" });
  assert.match(Deno.inspect(states), /first 30 of 51 levels/);
  assert.match(String(states), /Wyoming/);
  assert.ok(String(states).split("\n").every((line) => line.length <= 120));

  assert.throws(() => people.summary({ by: "Union" }), refusal("unknown-column", /"union"/));
  assert.throws(() => people.summary({ by: ["a", "b"] }), refusal("bad-argument", /one column/));
  assert.throws(() => people.summary({ group: "union" }), refusal("bad-argument", /"by"/));
  assert.equal(people.filter(() => false).summary("wage", { by: "union" }).length, 0);
});

Deno.test("a table's exports, and show(), hold every row, column and letter", () => {
  const long = "word ".repeat(20).trim();
  const table = new Table(Array.from({ length: 50 }, (_, row) => ({
    ...Object.fromEntries(Array.from({ length: 20 }, (_, column) => [`c${column}`, row + 700])),
    share: row / 7,
    long,
  })));
  assert.doesNotMatch(Deno.inspect(table), /749/);
  const shown = [table.toHtml(), table.toMarkdown(), table.toLatex(), `${table}`];
  for (const text of [...shown, Deno.inspect(table.show())]) {
    assert.equal(text.match(/\b749\b/g).length, 20);
    assert.ok(text.includes(long));
  }
  assert.match(String(table.show({ title: "Shares", digits: 2 })), /^Shares\n[^]* 701 +0\.14 /);
  assert.match(people.toMarkdown(), /Bo \\\| Cy/);
  assert.throws(() => table.show({ digits: -1 }), refusal("bad-argument"));
});

Deno.test("the preview shows Stata's labels", async () => {
  assert.match(Deno.inspect(await readData(fixture("survey_118.dta"))), /answer: Do you agree\?/);
});

Deno.test("toColumns has null for what is missing, and keeps levels apart", () => {
  assert.deepEqual(people.toColumns().wage, [10.5, 20, 60, null]);
  assert.deepEqual(new Table(people.toColumns()).toRecords(), people.toRecords());
  assert.deepEqual(new Table({ id: ["1.1", "1.10"], x: ["1.50", "2"] }).toColumns(), {
    id: ["1.1", "1.10"],
    x: [1.5, 2],
  });
});

Deno.test("notes of one kind merge", async () => {
  const names = Array.from({ length: 27 }, (_, index) => `q${index}`);
  const rows = ["yes", "no", "NA", "yes", "no"].map((cell, y) => [y, ...names.map(() => cell)]);
  const table = await readText([["y", ...names], ...rows].join("\n"));
  assert.deepEqual(codesOf(table), ["text-as-missing"]);
  assert.match(table.notes[0].message, /columns "q0", .* and 21 more, "NA" counted as missing/);
  assert.ok(codesOf(lm(table, "y ~ q0").fit()).includes("text-as-missing"));
});
