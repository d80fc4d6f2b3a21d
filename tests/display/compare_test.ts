import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { compare, type CompareOptions, lm } from "../../mod.ts";
import { cellsOf, numberIn } from "./read_tables.ts";
import { guns, oneTreated, pooled, twoWay } from "./specimens.ts";

const rowsOf = (...args: Parameters<typeof compare>) => cellsOf(compare(...args).toHtml());
const termsUnder = (options: CompareOptions): string[] => {
  const headings = rowsOf([pooled], options).map(([heading]) => heading);
  return headings.slice(2, headings.indexOf("N")).filter((heading) =>
    !["", "Controls"].includes(heading)
  );
};

describe("compare", () => {
  it("sets models in columns, with a standard error under each estimate", () => {
    const fit = twoWay.fit();
    const rows = rowsOf({ Pooled: pooled, "Two-way": fit });
    assert.deepEqual(rows.slice(0, 2), [["", "log(violent)"], ["", "Pooled", "Two-way"]]);
    assert.deepEqual([rows[2][0], rows[2][2], rows[3][2]], ["(Intercept)", "", ""]);
    assert.deepEqual([rows[4][0], rows[4][2], rows[5][2]], [
      "law::yes",
      fit.coef["law::yes"].toFixed(4),
      `(${fit.se()["law::yes"].toFixed(4)})`,
    ]);
  });

  it("ends with the effects, estimators, N, clusters and R²", () => {
    const r2 = [pooled, twoWay].map((model) => model.fit().glance().r2.toFixed(3));
    assert.deepEqual(rowsOf([pooled, twoWay], { keep: [] }).slice(1), [
      ["", "(1)", "(2)"],
      ["state effects", "No", "Yes"],
      ["year effects", "No", "Yes"],
      ["Controls", "Yes", "Yes"],
      ["Standard errors", "LCOC-centered", "LCOC"],
      ["N", "1,173", "1,173"],
      ["Clusters", "51", "51"],
      ["R²", ...r2],
      ["Within R²", "", twoWay.fit().glance().withinR2.toFixed(3)],
    ]);
  });

  it("says how the models' clusters, weights and controls differ", () => {
    const plain = lm(guns, "violent ~ 1").vcov("CR1");
    const other = plain.cluster("state", "year").weights("population").controls("income");
    assert.deepEqual(rowsOf([plain, other], { keep: [] }).slice(2, -1), [
      ["Controls", "No", "Yes"],
      ["Weights", "", "population"],
      ["Standard errors", "HC1", "CR1"],
      ["Clustered by", "None", "state and year"],
      ["N", "1,173", "1,173"],
      ["Clusters", "", "51 and 23"],
    ]);
  });

  it("labels each of several standard errors", () => {
    const estimators = ["LZ", "LCOC", "BM"] as const;
    const rows = rowsOf([twoWay], { se: estimators, keep: ["law"], decimals: 6 }).slice(3, 6);
    assert.deepEqual(rows.map(([label]) => label), ["LZ (CR0)", "LCOC", "BM (CR3)"]);
    assert.deepEqual(
      rows.map(([, cell]) => numberIn(cell)),
      estimators.map((name) => Number(twoWay.fit().se(name)["law::yes"].toFixed(6))),
    );
  });

  it("stars only when asked, and under the first standard error", () => {
    const stars = (options: CompareOptions): string =>
      rowsOf([pooled], { keep: ["prisoners"], ...options })[2][1].replace(/[^*]/g, "");
    const [lz, bm] = (["LZ", "BM"] as const).map((name) => pooled.fit().tidy(name).at(-1)!.p);
    assert.ok(lz < 0.01 && 0.01 < bm && bm < 0.05);
    assert.equal(stars({ se: "LZ" }), "");
    assert.equal(stars({ se: ["LZ", "BM"], stars: true }), "***");
    assert.equal(stars({ se: ["BM", "LZ"], stars: true }), "**");
    assert.equal(stars({ se: "BM", stars: [0.01, 0.05] }), "*");
  });

  it("with no estimator named, has LCOC's standard errors and the calibrated tests", () => {
    const fit = oneTreated.fit(), [ohio] = fit.tidy("calibrated");
    const body = (options: CompareOptions) =>
      rowsOf([fit], { decimals: 6, ...options }).slice(2, 6).map(([, cell]) => cell);
    const [, marked, , usual] = body({});
    assert.deepEqual([marked, usual], [
      `(${ohio.se.toFixed(6)})†`,
      `(${fit.se().prisoners.toFixed(6)})`,
    ]);
    for (const beneath of ["p", "interval"] as const) {
      assert.deepEqual(body({ beneath }), body({ beneath, se: "calibrated" }));
    }
    const between = (fit.tidy()[1].p + fit.tidy("calibrated")[1].p) / 2;
    const starred = (se?: "LCOC" | "calibrated") => body({ se, stars: [between] })[2];
    assert.equal(starred(), starred("calibrated"));
    assert.notEqual(starred(), starred("LCOC"));
    assert.match(
      compare([fit], { stars: true }).toMarkdown(),
      /^LCOC standard errors in.*† marks a calibrated one.*Stars are from the calibrated test/m,
    );
    assert.doesNotMatch(compare([oneTreated.vcov("LCOC")]).toString(), /†/);
  });

  it("says whose stars are whose, where only some models name an estimator", () => {
    const rows = rowsOf([twoWay, twoWay.vcov("CR1")], { stars: true });
    assert.deepEqual(rows.find(([heading]) => heading === "Stars"), ["Stars", "calibrated", "CR1"]);
  });

  it("keeps, drops, orders and renames terms", () => {
    assert.deepEqual(termsUnder({ drop: ["law", /^\(/] }), ["log(income)", "prisoners"]);
    assert.deepEqual(termsUnder({ keep: [/^l/], drop: ["law"] }), ["log(income)"]);
    assert.deepEqual(termsUnder({ keep: ["prisoners", "law"] }), ["prisoners", "law::yes"]);
    assert.deepEqual(termsUnder({ keep: [/^l/g], order: [/income/] }), ["log(income)", "law::yes"]);
    assert.deepEqual(
      termsUnder({ order: ["law"], rename: { "law::yes": "Law", "(Intercept)": "Constant" } }),
      ["Law", "Constant", "log(income)", "prisoners"],
    );
  });

  it("carries the notes on the numbers it shows into every export", () => {
    const table = compare({ A: pooled.vcov("LCOC"), B: oneTreated });
    for (const text of [table.toHtml(), table.toMarkdown(), table.toLatex(), table.toString()]) {
      assert.match(text, /In A: The LCOC variance is not positive/);
      assert.match(text, /In A: LCOC is noisy/);
      assert.match(text, /In B: \S*ohio\S* cannot be estimated without/);
    }
  });

  it("advises the calibrated test once, and on screen alone", () => {
    assert.doesNotMatch(compare([pooled, twoWay]).toString(), /se: /);
    const table = compare([pooled, twoWay], { se: "LCOC" });
    assert.equal(table.toString().split('se: "calibrated"').length, 2);
    for (const text of [table.toHtml(), table.toMarkdown(), table.toLatex()]) {
      assert.doesNotMatch(text, /se: |vcov/);
    }
    assert.doesNotMatch(compare([oneTreated], { se: "calibrated" }).toString(), /se: /);
  });

  it("leaves out notes on estimators and terms that it does not show", () => {
    assert.match(compare([twoWay]).toString(), /noisy for "prisoners"/);
    assert.doesNotMatch(compare([twoWay], { keep: ["law"] }).toString(), /Note/);
    assert.doesNotMatch(compare([twoWay], { se: "CR2" }).toString(), /Note/);
  });

  it("refuses bad arguments, and names the mend", () => {
    const refusals: [unknown, unknown, string, RegExp][] = [
      [[], {}, "bad-argument", /array or an object of models/],
      [twoWay, {}, "bad-argument", /array or an object of models/],
      [{ A: twoWay, B: 3 }, {}, "bad-argument", /"B": it is 3, not a model/],
      [{ A: lm(guns) }, {}, "incomplete-model", /In model "A"/],
      [[twoWay], { star: true }, "bad-argument", /Did you mean "stars"/],
      [[twoWay], { stars: [5] }, "bad-argument", /between 0 and 1/],
      [[twoWay], { se: [] }, "bad-argument", /one estimator or several/],
      [[twoWay], { se: "CR9" }, "unknown-estimator", /"CR9"/],
      [[twoWay], { keep: "law" }, "bad-argument", /takes an array/],
      [[twoWay], { keep: ["prisoner"] }, "unknown-term", /Did you mean "prisoners"/],
      [[twoWay], { drop: ["laws"] }, "unknown-term", /Cannot drop "laws"/],
      [[twoWay.cluster("state", "year")], { se: "CR2" }, "needs-one-way", /In model/],
      [[twoWay], { order: [/z/] }, "unknown-term", /Cannot order "z"/],
      [[twoWay], { rename: { law: "Law" } }, "unknown-term", /Did you mean "law::yes"/],
      [[twoWay], { rename: new Map() }, "bad-argument", /object of new names/],
      [[twoWay], { decimals: -1 }, "bad-argument", /whole number/],
    ];
    for (const [fits, options, code, message] of refusals) {
      assert.throws(() => Reflect.apply(compare, undefined, [fits, options]), { code, message });
    }
    assert.throws(() => compare([twoWay, twoWay.level(0.9)]).coefPlot(), /different levels/);
  });
});
