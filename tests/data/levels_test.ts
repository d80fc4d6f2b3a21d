import assert from "node:assert/strict";
import { lm, Table } from "../../mod.ts";
import { codesOf, readText } from "./helpers.ts";

const rounded = (values) => values.map((value) => Math.round(value * 1e9) / 1e9);

/** A fit whose prediction for each level is 1, 11, 21 and so on. */
function levelMeans(levels, formula = "y ~ 1 | id") {
  const id = levels.flatMap((level) => [level, level]);
  return lm({ id, y: id.map((_, row) => 10 * (row >> 1) + 2 * (row % 2)) }, formula).fit();
}

async function* sourcesOf(id) {
  yield [{ id }];
  yield { id: [id] };
  yield new Table({ id: [id] }).filter(() => true);
  yield new Table({ other: [1] }).derive("id", () => id);
  yield await readText(`id\tz\n${id}\t0.5\n`, { header: true });
  yield await readText(JSON.stringify([{ id }]));
}

Deno.test("a name in new data is the same name, whatever it looks like alone", async () => {
  const names = "A7 1.1 1.10 01 1 1.0 1e3 1000 1,000 .5 TRUE true 2020-01-31 31jan2020 Inf -3.50 "
    .concat("9007199254740993 9007199254740992").split(" ");
  for (const formula of ["y ~ 1 | id", "y ~ factor(id)"]) {
    const fit = levelMeans(names, formula);
    for (const [index, name] of names.entries()) {
      for await (const data of sourcesOf(name)) {
        assert.deepEqual(rounded(fit.predict(data)), [10 * index + 1], name);
      }
    }
    for await (const data of sourcesOf("1.100")) assert.deepEqual(fit.predict(data), [NaN]);
  }
  const compared = levelMeans(["A", "B", "C", "1.10"], "y ~ I(id == '1.10')");
  assert.deepEqual(rounded(compared.predict({ id: ["1.10", "1.1"] })), [31, 11]);
});

Deno.test("new data has the fit's markers of a missing value", async () => {
  const countries = levelMeans(["FR", "NA", "DE"]);
  for await (const data of sourcesOf("NA")) {
    assert.deepEqual(rounded(countries.predict(data)), [11]);
  }
  const coded = await readText("y;x\n1;0,5\n2;1\n4;2\n9;-99\n7;no\n", { missing: [-99, "no"] });
  const fit = lm(coded, "y ~ x").fit();
  assert.deepEqual(rounded(fit.predict({ x: [-99, 3] })), [NaN, 6]);
  assert.deepEqual(rounded(fit.predict({ x: ["no", "1,500"] })), [NaN, 3]);
});

Deno.test("text in new data is read as the fit's numbers, booleans and dates", async () => {
  const days = [new Date("2020-01-31"), new Date("2020-02-01")];
  for (
    const [levels, text] of [[[1, 7], "07"], [[1, 7], "7.0"], [[true, false], "FALSE"], [
      days,
      "1feb2020",
    ]]
  ) {
    for (const formula of ["y ~ 1 | id", "y ~ factor(id)", "y ~ id"]) {
      const fit = levelMeans(levels, formula);
      for await (const data of sourcesOf(text)) {
        assert.equal(fit.predict(data)[0].toFixed(6), "11.000000", `${text} in ${formula}`);
      }
    }
  }
  assert.deepEqual(rounded(levelMeans([1, 7]).predict({ id: ["7", "seven"] })), [11, NaN]);
  assert.throws(() => levelMeans([1, 7], "y ~ id").predict({ id: ["7", "seven"] }), {
    code: "stray-text",
  });
});

Deno.test("a column whose stray words where() left out is numbers in new data too", () => {
  const data = { x: ["1", "2", "3", "none"], y: [2, 4, 6, 0] };
  const fit = lm(data, "y ~ x").where((row) => row.x !== "none").fit();
  assert.deepEqual(rounded(fit.predict({ x: ["1.50"] })), [3]);
});

Deno.test("strings that spell one number are two levels, and one number", async () => {
  const pairs = [["1.1", "1.10"], ["01", "1"], ["1e3", "1000"], ["0.5", ".5"], ["1", "1.0"], [
    "9007199254740993",
    "9007199254740992",
  ], ["0.1", "0.10000000000000001"]];
  for (const pair of pairs) {
    const id = [...pair, "2.5", "-3"].flatMap((cell) => [cell, cell]);
    const records = id.map((cell, row) => ({ id: cell, y: row ** 2 }));
    const json = await readText(JSON.stringify(records));
    const stray = new Table([...records, { id: "none", y: 0 }]);
    const sources = [
      records,
      json,
      json.derive("z", () => 1).filter(() => true),
      stray.filter((row) => row.id !== "none"),
    ];
    for (const data of sources) {
      assert.equal(lm(data, "y ~ 1").cluster("id").fit().glance().clusters, 4, String(pair));
      const fit = lm(data, "y ~ 1 | id").where((row) => row.y >= 0).fit();
      assert.deepEqual(rounded(fit.predict({ id: pair })), [0.5, 6.5]);
      assert.deepEqual(
        lm(data, "y ~ id").fit().coef,
        lm({ id: id.map(Number), y: records.map(({ y }) => y) }, "y ~ id").fit().coef,
      );
    }
  }
  const fit = levelMeans(["10.5", "1.10", "2", "1.1"], "y ~ i(id, ref = '1.10')");
  assert.deepEqual(Object.keys(fit.coef), ["(Intercept)", "id::1.1", "id::2", "id::10.5"]);
  const lone = levelMeans(["1.1", "2.20"]);
  assert.deepEqual(rounded(lone.predict({ id: ["1.10", "2.20"] })), [NaN, 11]);
  assert.deepEqual(rounded(lone.predict({ id: [1.1, 2.2] })), [1, 11]);
});

Deno.test("in delimited text they are one level, with a note of the option that parts them", async () => {
  const text = "id,y\n1.1,0\n1.1,2\n1.10,10\n1.10,12\n2,5\n2,7\n";
  const fit = lm(await readText(text), "y ~ 1").cluster("id").fit();
  assert.equal(fit.glance().clusters, 2);
  const note = fit.notes.find(({ code }) => code === "two-spellings");
  assert.match(note.message, /"1\.1" and "1\.10".*types: \{ "id": "text" \}/);
  const parted = await readText(text, { types: { id: "text" } });
  assert.equal(lm(parted, "y ~ 1").cluster("id").fit().glance().clusters, 3);
  assert.deepEqual(codesOf(await readText("x,y\n1.10,0.0\n1.25,-0.0\n1.10,2.5\n3,1e-3\n")), []);
});

Deno.test("infinity is read in each of its spellings", async () => {
  const cells = ["Inf", "-Inf", "Infinity", "-inf", "1"];
  for (const table of [await readText(`x\n${cells.join("\n")}\n`), new Table({ x: cells })]) {
    assert.deepEqual(table.column("x"), [Infinity, -Infinity, Infinity, -Infinity, 1]);
  }
});

Deno.test("a condition picks one of two spellings by its text, and both by their value", () => {
  const model = lm(
    { id: ["1.1", "1.1", "1.10", "1.10", "2", "2"], y: [1, 2, 3, 5, 8, 9] },
    "y ~ 1",
  );
  assert.deepEqual(model.where("id == '1.10'").fit().rows, [2, 3]);
  assert.deepEqual(model.where("id == 1.1").fit().rows, [0, 1, 2, 3]);
});

Deno.test("two spellings stay apart in a table's records", () => {
  const table = new Table({ id: ["1.1", "1.1", "1.10", "1.10"], y: [0, 2, 10, 12] });
  assert.deepEqual(rounded(lm(table, "y ~ 1 | id").fit().predict(table.toRecords())), [
    1,
    1,
    11,
    11,
  ]);
});
