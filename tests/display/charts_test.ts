import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { Ajv } from "npm:ajv@8.20.0";
import { binscatterPlot } from "../../lib/display/charts/binscatter_plot.ts";
import { loadVega } from "../../lib/display/charts/chart.ts";
import { type Chart, compare, lm } from "../../mod.ts";
import { columns } from "../support/panels.ts";
import { displayed } from "./displayed.ts";
import { labelsOf, pointsWith } from "./read_charts.ts";
import { elementsOf } from "./read_tables.ts";
import {
  chartSpecimens,
  events,
  guns,
  MARKUP,
  oneTreated,
  specimens,
  twoWay,
} from "./specimens.ts";

const wave = (length: number, pitch: number): Float64Array =>
  Float64Array.from({ length }, (_, row) => Math.sin(pitch * row * row));

describe("every chart", () => {
  it("is valid Vega-Lite 5, with axis titles and tooltips", async () => {
    const [, { version }] = await loadVega();
    const file = import.meta.resolve(`npm:vega-lite@${version}/build/vega-lite-schema.json`);
    const schema = JSON.parse(await Deno.readTextFile(new URL(file)));
    const ajv = new Ajv({ strict: false, validateFormats: false, code: { optimize: false } });
    const validate = ajv.compile(schema);
    const errorPlot: [string, Chart] = ["errors", (await specimens.simulation()).errorPlot()];
    for (const [name, chart] of [...await chartSpecimens(), errorPlot]) {
      assert.ok(validate(chart.spec), `${name}: ${ajv.errorsText(validate.errors?.slice(0, 5))}`);
      assert.deepEqual(JSON.parse(JSON.stringify(chart.spec)), chart.spec, name);
      assert.ok(pointsWith("tooltip", chart.spec).length > 0, name);
      assert.ok(elementsOf(await chart.toSvg(), ".role-axis-title").length >= 2, name);
    }
  });

  it("is sent as Vega-Lite and as SVG, the same each time", async () => {
    const chart = specimens.histogram();
    const bundle = await displayed(chart);
    assert.equal(bundle["application/vnd.vegalite.v5+json"], chart.spec);
    assert.match(bundle["image/svg+xml"], /^<svg xmlns=/);
    assert.deepEqual(await displayed(specimens.histogram()), bundle);
  });

  it("draws any name as it is", async () => {
    for (
      const name of [
        ...Object.values(MARKUP),
        "if",
        "constructor",
        "toString",
        "a.b[0]",
        'a\\"b',
        "\\a",
      ]
    ) {
      const time = Array.from({ length: 60 }, (_, row) => row % 4);
      const data = { y: wave(60, 1), x: wave(60, 2), [name]: time };
      const [term, study] = [`\`${name}\``, `i(\`${name}\`, ref = 1)`]
        .map((regressor) => lm(data).y("y").x("x", regressor).fit());
      const charts = [
        term.coefPlot(),
        study.coefPlot(),
        compare({ [name]: term, other: term }).leverageHistogram(),
      ];
      for (const chart of charts) assert.ok((await labelsOf(chart)).includes(name), name);
      const influence = await labelsOf(term.influencePlot(name));
      assert.ok(influence.includes(`${name} without the cluster`), name);
    }
  });

  it("stays small however many rows and clusters there are", async () => {
    const n = 100_000;
    const g = Float64Array.from({ length: n }, (_, row) => row >> 1);
    const y = wave(n, 1);
    const x = wave(n, 2);
    [x[2468], y[2468]] = [30, 30];
    const fit = lm({ y, x, g }, "y ~ x").cluster("g").fit();
    for (const chart of [fit.leverageHistogram(), fit.influencePlot("x")]) {
      assert.ok(JSON.stringify(chart.spec).length < 50_000);
      assert.ok((await chart.toSvg()).length < 100_000);
    }
    assert.ok((await labelsOf(fit.influencePlot("x"))).includes("1234"), "The outlier is named.");
  });
});

describe("leverageHistogram", () => {
  it("counts each row in its bin, and marks the mean", () => {
    const fit = twoWay.fit();
    const { spec } = fit.leverageHistogram();
    const bins = pointsWith("from", spec);
    assert.equal(bins.reduce((sum, { rows }) => sum + rows, 0), 1173);
    for (const { from, to, rows } of bins) {
      assert.equal(rows, fit.leverage().filter((value) => from <= value && value < to).length);
    }
    assert.ok(Math.abs(pointsWith("mean", spec)[0].mean - 25 / 1173) < 1e-7);
  });

  it("counts leverages that span many powers of ten, in either order", () => {
    const x = Array.from({ length: 3000 }, (_, row) => 1.01 ** row);
    for (const ordered of [x, x.toReversed()]) {
      const fit = lm({ y: wave(3000, 1), x: ordered }, "y ~ x - 1").fit();
      const bins = pointsWith("from", fit.leverageHistogram().spec), leverage = fit.leverage();
      assert.equal(bins.reduce((sum, { rows }) => sum + rows, 0), 3000);
      for (const { from, to, rows } of bins) {
        assert.equal(rows, leverage.filter((value) => from <= value && value < to).length);
      }
    }
  });

  it("has the same bars under a fit's table", async () => {
    const fit = twoWay.fit(), bins = pointsWith("from", fit.leverageHistogram().spec);
    const svg = atob(/base64,([^"]*)/.exec((await displayed(fit))["text/html"])[1]);
    const heights = Array.from(svg.matchAll(/M[\d.]+ (\d+)V([\d.]+)H[\d.]+V/g), (m) => m[1] - m[2]);
    const perRow = Math.max(...heights) / Math.max(...bins.map(({ rows }) => rows));
    assert.deepEqual(heights.map((height) => Math.round(height / perRow)), bins.map((b) => b.rows));
    assert.ok(elementsOf(svg, "text").some(({ textContent }) => textContent === "mean 0.0213"));
  });

  it("makes one bar of equal leverages", () => {
    for (const n of [2, 3, 10, 20, 1000]) {
      const { spec } = lm({ y: wave(n, 1) }, "y ~ 1").fit().leverageHistogram();
      const [bar, ...others] = pointsWith("from", spec);
      assert.deepEqual([bar.rows, others], [n, []]);
      assert.ok(bar.from <= 1 / n && 1 / n < bar.to);
    }
  });
});

describe("coefPlot", () => {
  it("draws each estimator's intervals", () => {
    const fit = twoWay.fit();
    const drawn = pointsWith("lower", fit.coefPlot("LZ", "BM").spec);
    const exact = [...fit.tidy("LZ"), ...fit.tidy("BM")];
    assert.equal(drawn.length, exact.length);
    exact.forEach((row, place) => {
      for (const key of ["estimate", "lower", "upper"] as const) {
        assert.ok(Math.abs(drawn[place][key] / row[key] - 1) < 1e-5);
      }
    });
  });

  it("draws calibrated intervals unless an estimator is named", () => {
    const fit = oneTreated.fit(),
      drawn = ({ spec }) => pointsWith("lower", spec).map(({ lower }) => lower);
    assert.deepEqual(fit.coefPlot().spec, fit.coefPlot("calibrated").spec);
    assert.deepEqual(drawn(compare([fit]).coefPlot()), drawn(fit.coefPlot("calibrated")));
    assert.ok(drawn(fit.coefPlot()).every(Number.isFinite));
    const named = oneTreated.vcov("CR1").fit();
    for (
      const chart of [
        named.coefPlot(),
        compare([named]).coefPlot(),
        compare([fit], { se: "CR1" }).coefPlot(),
      ]
    ) {
      assert.deepEqual(drawn(chart), drawn(fit.coefPlot("CR1")));
    }
  });

  it("reads as an event study, with the reference period at zero", async () => {
    for (const term of ["i(year, ref = 1988):treated", "treated:i(year, ref = 1988)"]) {
      const chart = events.x(term).fit().coefPlot();
      const points = pointsWith("slot", chart.spec);
      assert.equal(points.length, 1999 - 1982 + 1);
      assert.deepEqual(points.filter((point) => !("term" in point)), [{ slot: 6, estimate: 0 }]);
      const labels = await labelsOf(chart);
      for (const label of ["year", "1988", "treated"]) assert.ok(labels.includes(label), label);
    }
  });

  it("follows a comparison's choice of terms and names", async () => {
    const options = { keep: ["law"], rename: { "law::yes": "Law" } };
    const labels = await labelsOf(compare({ A: twoWay, B: twoWay }, options).coefPlot());
    assert.ok(labels.includes("Law") && labels.includes("B, calibrated"));
    assert.ok(!labels.includes("prisoners"));
  });

  it("says that intervals by folds are approximate, as a comparison does", () => {
    const data = columns(1, { rows: 40_000, worker: 7000, firm: 6500 });
    const fit = lm(data, "y ~ x1 | worker + firm").cluster("worker").fit(), table = compare([fit]);
    for (
      const text of [
        JSON.stringify(fit.coefPlot().spec),
        JSON.stringify(table.coefPlot().spec),
        table.toMarkdown(),
      ]
    ) {
      assert.match(text, /in folds/);
    }
    assert.doesNotMatch(JSON.stringify(fit.coefPlot("CR1").spec), /in folds/);
  });

  it("warns where the periods are too few for its errors", () => {
    const model = lm(guns, "violent ~ law").panel("state", "year").where("year < 1984").vcov("DK");
    assert.match(JSON.stringify(model.fit().coefPlot().spec), /only 7 periods/);
  });

  it("says what it cannot draw", async () => {
    const fit = oneTreated.fit();
    assert.match(await fit.coefPlot("LCOC").toSvg(), /A point with no interval/);
    assert.match((await labelsOf(fit.influencePlot("ohio"))).join(), /No estimate without "Ohio"/);
  });
});

describe("binscatterPlot", () => {
  it("draws each bin and the line, under the variables' own names", async () => {
    const points = [{ x: 1, y: 1e8 + 1, rows: 600 }, { x: 2, y: 1e8 + 3, rows: 500 }];
    const line = [{ x: 1, y: 1e8 + 1.5 }, { x: 2, y: 1e8 + 2.5 }] as const;
    const chart = binscatterPlot({ outcome: MARKUP.latex, term: "if", points, line });
    assert.deepEqual(pointsWith("rows", chart.spec), points);
    const svg = await chart.toSvg(), labels = await labelsOf(chart);
    assert.equal(elementsOf(svg, ".mark-symbol path").length, 2);
    assert.equal(elementsOf(svg, ".mark-line path").length, 1);
    assert.ok(labels.includes(MARKUP.latex) && labels.includes("if"));
    assert.match(labels.join(), /1,100 rows in 2 bins/);
    const ticks = await labelsOf(chart, ".role-axis-label");
    assert.equal(new Set(ticks).size, ticks.length, ticks.join());
  });
});
