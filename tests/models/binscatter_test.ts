import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { lm } from "../../mod.ts";
import { assertClose, refusal } from "../support/close.ts";
import { columns, panel } from "../support/panels.ts";
import { dot, sum } from "../support/slow_fit.ts";

/** Every array of points in a chart's spec. */
function drawn(value) {
  if (typeof value !== "object" || value === null) return [];
  return Array.isArray(value) && typeof value[0]?.x === "number"
    ? [value]
    : Object.values(value).flatMap(drawn);
}
const pointsOf = ({ spec }) => drawn(spec).find((points) => points.length > 2);
const lineOf = ({ spec }) => drawn(spec).find((points) => points.length === 2);

describe("binscatter", () => {
  const records = panel(2, { rows: 400 });

  it("fits the bins together with the controls and effects", () => {
    const fit = lm(records, "y ~ a + b | g").weights("w").fit(),
      chart = fit.binscatter("a", { bins: 8 });
    const rank = ({ a }) => records.filter((row) => row.a < a).length;
    const binned = records.map((row) => ({ ...row, bin: Math.floor(rank(row) / 50) }));
    const steps = [
      0,
      ...Object.values(lm(binned, "y ~ factor(bin) | g").controls("b").weights("w").fit().coef),
    ];
    const mean = (rows, value) =>
      dot(rows.map(value), rows.map(({ w }) => w)) / sum(rows.map(({ w }) => w));
    const level = mean(binned, ({ y, bin }) => y - steps[bin]), points = pointsOf(chart);
    assertClose(points.map(({ y }) => y), steps.map((step) => level + step), 1e-8);
    assertClose(
      points.map(({ x }) => x),
      steps.map((_, j) => mean(binned.filter(({ bin }) => bin === j), ({ a }) => a)),
      1e-8,
    );
    const line = (x) => mean(binned, ({ y }) => y) + fit.coef.a * (x - mean(binned, ({ a }) => a));
    assertClose(lineOf(chart).map(({ y }) => y), lineOf(chart).map(({ x }) => line(x)), 1e-8);
  });

  it("keeps a curve that taking out a correlated control would flatten", () => {
    const curved = records.map((row) => ({ x: row.id % 5, w: row.id % 5 + row.c / 3 })).map((
      { x, w },
    ) => ({ x, w, y: x * x + w }));
    const heights = pointsOf(lm(curved, "y ~ x + w").fit().binscatter()).map(({ y }) => y);
    assertClose(heights.map((y) => y - heights[0]), [0, 1, 4, 9, 16], 1e-8);
  });

  it("does not hold the regressor's own square fixed, and draws the fitted curve", () => {
    const data = records.map(({ id, c }) => ({ x: id % 5, c, y: (id % 5) ** 2 + c }));
    const curves = drawn(lm(data, "y ~ x + I(x^2) + c").fit().binscatter("x").spec);
    assert.equal(curves.length, 2);
    for (const curve of curves) {
      assertClose(curve.map(({ y }) => y - curve[0].y), [0, 1, 4, 9, 16], 1e-8);
    }
  });

  it("does not grow with the rows", () => {
    assert.ok(
      JSON.stringify(lm(columns(1, { rows: 50_000 }), "y ~ x1 + x2").fit().binscatter().spec)
        .length < 6000,
    );
  });

  it("refuses what it cannot draw", () => {
    const fit = lm(
      records.map((row) => ({ ...row, two: row.t === 2 })),
      "y ~ a + t + two + b + a:c",
    ).fit();
    assert.throws(() => fit.binscatter("a", { bins: 1 }), refusal("bad-argument", /bins/));
    assert.throws(() => fit.binscatter("(Intercept)"), refusal("bad-argument"));
    assert.throws(() => fit.binscatter("a"), refusal("bad-argument", /"a:c" held fixed/));
    assert.throws(() => fit.binscatter("z"), refusal("unknown-term"));
    assert.throws(() => fit.binscatter("t"), refusal("bad-argument", /fewer bins/));
  });
});
