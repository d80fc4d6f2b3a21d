import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { compare, lm } from "../../mod.ts";
import { dataset } from "../support/datasets.ts";
import { panel } from "../support/panels.ts";
import { displayed } from "./displayed.ts";
import { cellsOf, numberIn } from "./read_tables.ts";

const guns = (await dataset("guns.csv")).derive(
  "ohio",
  (row) => row.state === "Ohio" && row.year > 1988,
);
const troubled = lm(guns, "log(violent) ~ law + ohio + prisoners + density | state + year")
  .cluster("state").where((row) => row.year > 1977);
const words = (text) => String(text).replace(/\s+/g, " ");

describe("the plain table", () => {
  it("sets LCOC's p beside the calibrated p and interval, and leaves no row without them", () => {
    const fit = troubled.fit(), [groups, header, ...rows] = cellsOf(fit.toHtml());
    assert.deepEqual(groups.slice(1), ["Standard error", "LCOC", "Calibrated (95%)"]);
    assert.deepEqual(header.slice(2), ["LZ (CR0)", "LCOC", "BM (CR3)", "p", "p", "Lower", "Upper"]);
    fit.tidy("calibrated").forEach(({ p, lower, upper, se }, j) => {
      const [crossfit, ...cells] = rows[j].slice(5), own = fit.tidy()[j].p;
      assert.equal(crossfit.trim(), Number.isNaN(own) ? "–" : own.toFixed(3));
      assert.ok(Math.abs(numberIn(cells[0].replace(/<|&lt;/, "")) - p) <= 0.001);
      [lower, upper].forEach((end, i) =>
        assert.ok(Math.abs(numberIn(cells[i + 1]) - end) < 0.01 * se)
      );
    });
    assert.equal(fit.glance().estimator, "LCOC");
  });

  it("sets the calibrated test beside CR1 under two-way clusters, and plots and compares by it", () => {
    const fit = troubled.cluster("state", "year").fit(),
      [groups, header, , ohio] = cellsOf(fit.toHtml());
    assert.deepEqual(groups.slice(1), ["Standard error", "CR1", "Calibrated (95%)"]);
    assert.deepEqual(header.slice(2), ["CR1", "calibrated", "p", "p", "Lower", "Upper"]);
    const p = fit.tidy("calibrated")[1].p.toFixed(3), se = fit.se("CR1").ohio.toFixed(4);
    assert.deepEqual([ohio[2], ohio[4], ohio[5]], [se, "<0.001", p]);
    assert.deepEqual(fit.coefPlot().spec, fit.coefPlot("calibrated").spec);
    const cells = (options) =>
      cellsOf(compare([fit], { keep: ["ohio"], ...options }).toHtml()).slice(2, 4).map(([, cell]) =>
        cell
      );
    assert.deepEqual(cells({ stars: true }), [ohio[1], `(${se})`]);
    assert.equal(cells({ beneath: "p" })[1], `(${p})`);
    assert.equal(cellsOf(fit.test("ohio").toHtml())[2].at(-1), p);
  });

  it("spends no column on tests that LCOC cannot make", () => {
    const lone = lm(guns, "log(violent) ~ ohio | state + year").cluster("state");
    assert.deepEqual(cellsOf(lone.fit().toHtml())[1].slice(5), ["p", "Lower", "Upper"]);
  });

  it("warns of the clusters that cannot be left out in two lines, naming each once", () => {
    const starts = { Ohio: 1985, Utah: 1990, Iowa: 1993 };
    const data = guns.derive("start", ({ state }) => starts[state] ?? Infinity);
    const study = lm(data, "log(violent) ~ sunab(start, year) | state + year").cluster("state");
    for (const model of [study, study.vcov("CR1")]) {
      const [note] = /^Note: .*cannot be estimated.*(\n {2}.*)*/m.exec(Deno.inspect(model));
      assert.ok(note.split("\n").length <= 2, note);
      for (const state of Object.keys(starts)) assert.equal(note.split(state).length, 2, note);
    }
  });

  it("gives one recommendation, and one note of each kind", async () => {
    for (const shown of Object.values(await displayed(troubled))) {
      assert.equal(shown.match(/\.vcov\(/g).length, 1);
      assert.equal(shown.match(/cannot be estimated/g).length, 1);
    }
    assert.doesNotMatch(String(troubled.vcov("calibrated").fit()), /\.vcov\(/);
  });

  it("keeps its caveats in a paper, and no advice about calls", async () => {
    const fit = troubled.fit(), cr1 = troubled.vcov("CR1").fit();
    const results = [
      fit,
      fit.tidy(),
      cr1.test("ohio"),
      cr1.test("ohio", "density"),
      compare([fit]),
      await fit.bootstrap("ohio", { reps: 20 }),
    ];
    for (const result of results) {
      for (const text of [result.toHtml(), result.toMarkdown(), result.toLatex()]) {
        assert.match(words(text), /cannot be estimated without/);
        assert.doesNotMatch(text, /vcov|\w\(\)|Raise reps/);
      }
    }
  });

  it("says HC without clusters, and uses p for one thing", async () => {
    const fit = lm(panel(1), "y ~ a + I(id == 3)").vcov("HC2").fit();
    const results = [
      fit,
      fit.tidy(),
      fit.glance(),
      fit.test("a"),
      fit.bias("a"),
      await fit.simulate("a", { reps: 20 }),
      compare([fit]),
    ];
    for (const result of results) assert.doesNotMatch(String(result), /\bCR\d|p\/n|p =/);
  });

  it("calls LCOC noisy whenever it strays from the calibrated standard error", () => {
    let onlyStray = 0;
    for (let seed = 0; seed < 40; seed++) {
      const fit = lm(panel(seed, { clusters: 30 }), "I(c + a / 4) ~ a | g").cluster("g").fit();
      const ratio = fit.se().a / fit.se("calibrated").a,
        message = fit.notes.find(({ code }) => code === "noisy-lcoc")?.message ?? "";
      const strays = ratio < 0.8 || ratio > 1.25;
      assert.equal(
        message.includes(`its standard error is ${Number(ratio.toPrecision(2))} times`),
        strays,
      );
      if (strays && !message.includes("fitted values")) onlyStray++;
    }
    assert.ok(onlyStray > 0);
  });
});

describe("a shown test or combination", () => {
  const [fit, calibrated] = [troubled, troubled.vcov("calibrated")].map((model) => model.fit());
  const shownPs = (result) => {
    const [, header, row] = cellsOf(result.toHtml());
    return row.filter((_, column) => header[column] === "p");
  };

  it("has the calibrated p beside LCOC's, and returns LCOC's", () => {
    const calls = [
      (fit) => fit.test("prisoners"),
      (fit) => fit.test("law::yes", "prisoners"),
      (fit) => fit.combine("law::yes / prisoners"),
    ];
    for (const call of calls) {
      const named = call(troubled.vcov("LCOC").fit());
      assert.deepEqual(call(fit), named);
      assert.deepEqual(shownPs(named), [named.p.toFixed(3)]);
      assert.deepEqual(shownPs(call(fit)), [named, call(calibrated)].map(({ p }) => p.toFixed(3)));
    }
  });

  it("gives the calibrated p where LCOC has none", () => {
    const p = calibrated.test("ohio").p.toFixed(3);
    assert.deepEqual(shownPs(fit.combine("2 * ohio")), [p]);
    assert.throws(() => fit.test("ohio"), {
      code: "undefined-variance",
      message: new RegExp(`calibrated.* ${p}`),
    });
  });

  it("warns of few clusters only up to a hundred", () => {
    for (const clusters of [100, 101]) {
      const fit = lm(
        panel(1, { rows: 303 }).map((row) => ({ ...row, g: row.id % clusters })),
        "y ~ a + b",
      ).cluster("g").vcov("CR1").fit();
      assert.equal(/few clusters/.test(fit.test("a", "b")), clusters === 100);
    }
  });
});
