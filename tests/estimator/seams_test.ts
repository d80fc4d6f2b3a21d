import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { coefficients, hypothesisTest } from "../../lib/inference/tests.ts";
import { planFor } from "../../lib/plan.ts";
import { noCrossedEffects } from "../../lib/projection/leave_out/hat.ts";
import { project } from "../../lib/projection/projection.ts";
import { arrangeSample } from "../../lib/projection/sample/sample.ts";
import { Variances } from "../../lib/variance/variances.ts";
import { assertClose, EXPECT_NAN, refusal } from "../support/close.ts";
import { panel } from "../support/panels.ts";
import { dot, extend, modelOf, pick, slowFit } from "../support/slow_fit.ts";

const ESTIMATORS = ["CR0", "CR1", "CR2", "CR3", "LCOC", "LCOC-centered", "calibrated"];
const records = panel(11, { rows: 150, clusters: 12 }).map((row) => ({
  ...row,
  lone: +(row.g === 3 && row.t > 1),
}));
const figures = ({ se, df, p, lower }) => [se, df, p, lower];

/** A fit that holds each cluster's cross-products, in two batches, and not one row. */
function fromProducts(x) {
  const { Z, y, u, coef, clusters, n, p } = slowFit(records, { x, cluster: "g" }),
    ones = y.map(() => 1);
  const Q = extend([], [ones, ...x.map((name) => records.map((row) => row[name]))]);
  const mean = dot(y, ones) / n, centered = y.map((value) => value - mean);
  const each = clusters.map((rows) =>
    Q.flatMap((q) =>
      [u, centered, ones, ...Q].map((other) => dot(pick(q, rows), pick(other, rows)))
    )
  );
  const space = { width: p, crossed: noCrossedEffects() };
  const plan = planFor({ rows: n, clusters: clusters.length, columns: p, isStreamed: true });
  const batches = [each.slice(0, 5), each.slice(5)].map((some) => ({
    ...space,
    products: Float64Array.from(some.flat()),
    starts: Int32Array.from({ length: some.length + 1 }, (_, g) => g * some[0].length),
  }));
  const counter = { passes: 0 };
  const fit = {
    n,
    clusters: clusters.length,
    clustering: "one-way",
    parameters: p,
    nestedRank: 0,
    residualFreedom: n - p,
    hasConstant: true,
    residualSquares: dot(u, u),
    outcomeSquares: dot(y, y),
    outcomeMean: mean,
    blocks: () => ({
      plan,
      space: () => space,
      count: clusters.length,
      batches: () => (counter.passes++, batches),
    }),
  };
  const estimates = (first = 0) => ({
    terms: ["(Intercept)", ...x].slice(first),
    values: coef.slice(first),
    variances: new Variances(
      fit,
      Z.slice(first).map((z) => Float64Array.from(Q, (q) => dot(q, z))),
    ),
  });
  return { estimates, counter };
}

describe("a source of cross-products with no rows", () => {
  for (const x of [["a", "b", "c"], ["a", "lone"]]) {
    it(`gives every variance but HRK, with its degrees of freedom: ${x}`, () => {
      const { estimates } = fromProducts(x),
        model = modelOf(records, { x, cluster: "g" }),
        all = estimates();
      for (const name of ESTIMATORS) {
        // Without its one cluster, "lone" has no estimate.
        const isUndefined = (j) => all.terms[j] === "lone" && /^(CR3|LCOC)/.test(name);
        const variances = model.fit().vcov(name).to2DArray().map((row, j) =>
          row.map((value, k) => isUndefined(j) || isUndefined(k) ? EXPECT_NAN : value)
        );
        assertClose(all.variances.matrix(name).to2DArray(), variances, 1e-9, name);
        const expected = model.fit().tidy(name).map((row, j) =>
          isUndefined(j) ? figures(row).fill(EXPECT_NAN) : figures(row)
        );
        assertClose(coefficients(all, name, 0.95).map(figures), expected, 1e-8, name);
      }
      const [joint, expected] = [
        hypothesisTest(estimates(1), "CR2"),
        model.vcov("CR2").fit().test(...x),
      ];
      assertClose([joint.statistic, joint.df], [expected.statistic, expected.df], 1e-8);
      assert.throws(() => all.variances.matrix("HRK"), refusal("needs-rows"));
    });
  }

  it("is passed over once for all that leaves out, in any order of calls", () => {
    const calls = [
      (estimates) => estimates.variances.standardErrors("LCOC"),
      (estimates) => coefficients(estimates, "LCOC", 0.95),
      (estimates) => coefficients(estimates, "calibrated", 0.95),
      (estimates) => estimates.variances.noise("LCOC"),
      (estimates) => estimates.variances.standardErrors("CR3"),
    ];
    const results = [calls, calls.toReversed()].map((ordered) => {
      const { estimates, counter } = fromProducts(["a", "b"]), all = estimates();
      const found = ordered.map((call) => call(all));
      assert.equal(counter.passes, 1);
      return found;
    });
    assert.deepEqual(results[0], results[1].toReversed());
  });
});

describe("a projection", () => {
  const source = (name) => ({
    name,
    write: (rows, out) => rows.forEach((row, i) => out[i] = records[row][name] ?? 1),
  });
  const partition = (name) => ({ codes: Int32Array.from(records, (row) => row[name]), count: 12 });
  for (const effects of [[], ["g", "t"]]) {
    it(`serves several outcomes and other weights, absorbing [${effects}]`, () => {
      const sample = arrangeSample(Int32Array.from(records.keys()), effects.map(partition), [
        partition("g"),
      ], undefined);
      const intercept = effects.length === 0,
        [projection] = project(
          sample,
          [...intercept ? ["1"] : [], "a", "b"].map(source),
          intercept,
        );
      const check = (one, weights) => {
        for (const y of ["y", "c"]) {
          const { coef } = slowFit(records, { x: ["a", "b"], effects, y, weights });
          assertClose(one.solve(source(y)).coefficients, coef, 1e-10);
        }
      };
      check(projection);
      check(
        projection.reweighted(Float64Array.from(sample.order, (row) => records[row].w))[0],
        "w",
      );
    });
  }
});
