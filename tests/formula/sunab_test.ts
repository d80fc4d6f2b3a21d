import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { compare, lm } from "../../mod.ts";
import { assertClose, assertRefused } from "./support.ts";

const noteOf = ({ notes }, code) => notes.find((note) => note.code === code)?.message;

describe("the start of treatment", () => {
  /** Two units for each start, whose outcome is 1 from the period given with it, and 0 before. */
  function fitOf(periods, starts, never) {
    const rows = [...starts, [never, Infinity]].flatMap(([start, first], cohort) =>
      [0, 1].flatMap((unit) =>
        periods.map((t, i) => ({ id: 2 * cohort + unit, t, start, y: Number(i >= first) }))
      )
    );
    return lm(rows, "y ~ sunab(start, t) | id + t").cluster("id").fit();
  }
  const dates = (text) => text.split(" ");
  const cases = {
    "quarters": [dates("2020Q1 2020Q2 2020Q3 2020Q4"), ["2020-05-01", 1], ["2020-12-31", 3]],
    "months": [dates("2020-01 2020-02 2020-03"), ["2020-02-15", 1], ["2020-03-02", 2]],
    "quarters' first days": [dates("2020-01-01 2020-04-01 2020-07-01"), ["2020-06-30", 1]],
    "quarters' middles": [dates("2020-02-15 2020-05-15 2020-08-15"), ["2020-04-01", 1], [
      "2020-09-30",
      2,
    ]],
    "quarters' last months": [dates("2020-03 2020-06 2020-09"), ["2020-04-01", 1], [
      "2020-09-30",
      2,
    ]],
    "quarters' last days": [dates("2020-03-31 2020-06-30 2020-09-30"), ["2020-04-01", 1], [
      "2020-07-01",
      2,
    ]],
    "years' first days": [dates("2019-01-01 2020-01-01 2021-01-01"), ["2020-07-01", 1], [
      "2021-12-31",
      2,
    ]],
    "fiscal years' ends": [dates("2019-06-30 2020-06-30 2021-06-30"), ["2019-09-01", 1], [
      "2020-07-01",
      2,
    ]],
    "censuses' dates": [dates("1990-04-01 2000-04-01 2010-04-01"), ["2000-12-01", 1], [
      "2001-01-01",
      2,
    ]],
    "weeks": [dates("2020-01-06 2020-01-13 2020-01-20"), ["2020-01-19", 1], ["2020-01-21", 2]],
    "days": [dates("2020-01-06 2020-01-07 2020-01-08"), ["2020-01-07T18:00", 1], [
      "2020-01-08T09:00",
      2,
    ]],
    "closing times": [dates("2020-01-06T16:00 2020-01-07T16:00 2020-01-08T16:00"), [
      "2020-01-07",
      1,
    ]],
    "hours": [dates("2020-01-06T01:00 2020-01-06T02:00 2020-01-06T03:00"), ["2020-01-06T03:59", 2]],
    "yyyymm": [[202001, 202004, 202007], [202005, 1], [202009, 2]],
    "yyyymmdd": [[20200101, 20200201, 20200301], [20200215, 1], [20200331, 2]],
    "whole years": [[2019, 2020, 2021], [2020.5, 1], [2021.9, 2]],
    "fractions of years": [[2020, 2020.25, 2020.5], [2020.4, 1], [2020.7, 2]],
    "censuses": [[1990, 2000, 2010], [1993, 1], [2010.5, 2]],
  };
  for (const [name, [periods, ...starts]] of Object.entries(cases)) {
    it(`belongs to the period that holds it, among ${name}`, () => {
      const fit = fitOf(periods, starts, typeof periods[0] === "number" ? Infinity : "2099-01-01");
      assert.equal(fit.glance().n, 2 * periods.length * (starts.length + 1));
      assertClose(Object.values(fit.coef), fit.terms.map((term) => Number(!term.includes("-"))));
      assert.match(noteOf(fit, "cohort-period"), /period that holds it/);
    });
  }

  it("is in the first period, or past the last, by the same rule", () => {
    const starts = [["2020-01-20", 0], ["2020-02-01", 1], ["2020-04-01", Infinity]];
    const fit = fitOf(dates("2020-01 2020-02 2020-03"), starts, "2020-04-02");
    assert.match(noteOf(fit, "always-treated"), /6 rows whose "start" is "2020-01-20"/);
    assert.equal(noteOf(fit, "cohort-period"), undefined);
    assertClose(Object.values(fit.coef), [1, 1]);
  });
});

const staggered = Array.from({ length: 120 }, (_, i) => {
  const id = i % 15, t = 1 + Math.floor(i / 15), co = [3, 5, 7, 9999, 9999][id % 5];
  return { id, t, co, half: id % 2, y: Math.sin(i * i) + (t >= co ? 1 + t - co : 0) };
});
const fitOf = (formula, rows = staggered) => lm(rows, formula).cluster("id").vcov("CR1").fit();

describe("sunab", () => {
  it("makes one cohort of the starts in one period", () => {
    const spread = staggered.map((row) => ({ ...row, co: row.co + row.id / 20 }));
    const [fit, expected] = [spread, staggered].map((rows) =>
      fitOf("y ~ sunab(co, t) | id + t", rows)
    );
    assert.deepEqual(fit.tidy("CR3"), expected.tidy("CR3"));
  });

  it("pools the periods past a window as fixest's bin.rel does", () => {
    // From fixest 0.12.2, with bin.rel = list("-3" = -6:-3, "2" = 2:5).
    const expected = {
      "t::-3": [0.196991121781, 0.368554296466],
      "t::-2": [0.576262336852, 0.438830572550],
      "t::0": [1.845309378684, 0.426333964254],
      "t::1": [2.474664612508, 0.338987802096],
      "t::2": [4.255345563504, 0.467290344234],
      "ATT": [3.20766627955, 0.386533721768],
    };
    const rows = ["window = c(-3, 2)", "window = c(-3, 2), att = TRUE"]
      .flatMap((options) => fitOf(`y ~ sunab(co, t, ${options}) | id + t`).tidy());
    assert.deepEqual(rows.map(({ term }) => term), Object.keys(expected));
    for (const { term, estimate, se } of rows) assertClose([estimate, se], expected[term]);
    for (const window of ["c(0, 3)", "c(-3, -1)", "c(-2.5, 2)"]) {
      assertRefused(
        () => fitOf(`y ~ sunab(co, t, window = ${window})`),
        "formula-syntax",
        /-1 and 0/,
      );
    }
  });

  it("notes the effects that it lacks, in a comparison too", () => {
    const lacking = {
      "": "unit or period",
      "| id": "period",
      "| t": "unit",
      "| half + t": "unit",
      "| id[t]": "period",
      "| id + t": undefined,
      "| co + half^t": undefined,
      "+ factor(id) + i(t, ref = 2)": undefined,
    };
    for (const [rest, kinds] of Object.entries(lacking)) {
      const fit = fitOf(`y ~ sunab(co, t, att = TRUE) ${rest}`);
      for (const text of [noteOf(fit, "sunab-effects"), compare([fit], { keep: ["ATT"] })]) {
        assert.equal(/has no (.*) effects/.exec(text)?.[1], kinds, rest);
      }
    }
  });
});
