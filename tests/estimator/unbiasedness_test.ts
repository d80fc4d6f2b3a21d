import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { Matrix } from "../../lib/numeric/ml_matrix.ts";
import { assertClose } from "../support/close.ts";
import { panel, seeded } from "../support/panels.ts";
import { groupsOf, modelOf } from "../support/slow_fit.ts";

/**
 * With y = μ + Lu, a quadratic form has the expectation f(μ) + Σ f(Lⱼ), over the columns of L, and
 * the coefficients have the variance Σ β̂(Lⱼ)β̂(Lⱼ)′.
 */
function expectations(records, specification, estimators) {
  const { normal } = seeded(9);
  const keys = records.map((row) => row[specification.cluster ?? "id"]);
  const root = groupsOf(keys).flatMap((rows) =>
    rows.map(() => records.map((row, i) => rows.includes(i) ? row.b * (1 + normal()) : 0))
  );
  const fitOn = (y) => modelOf(records.map((row, i) => ({ ...row, y: y[i] })), specification).fit();
  const fits = root.map(fitOn), mean = fitOn(records.map((row) => 5 + 2 * row.a - row.b));
  const estimates = new Matrix(fits.map((fit) => Object.values(fit.coef)));
  const expected = (name) =>
    fits.reduce((sum, fit) => sum.add(fit.vcov(name)), mean.vcov(name)).to2DArray();
  return [estimates.transpose().mmul(estimates).to2DArray(), ...estimators.map(expected)];
}

describe("exact unbiasedness under correlated, unequal errors", () => {
  const designs = {
    "pooled": [{ rows: 50 }, { cluster: "g" }],
    "nested and crossed effects, weighted": [{ rows: 60 }, {
      cluster: "g",
      effects: ["g", "t"],
      weights: "w",
    }],
    "large clusters": [{ rows: 200, clusters: 4 }, { cluster: "g", effects: ["t"] }],
    "no clusters": [{ rows: 40 }, { effects: ["t"] }],
  };
  for (const [name, [shape, specification]] of Object.entries(designs)) {
    it(`holds for LCOC and HRK, and not for LZ: ${name}`, () => {
      const [truth, lcoc, hrk, lz] = expectations(panel(7, shape), {
        x: ["a", "b"],
        ...specification,
      }, ["LCOC", "HRK", "LZ"]);
      assertClose(lcoc, truth, 1e-9, "LCOC");
      assertClose(hrk, truth, 1e-9, "HRK");
      assert.ok(lz[0][0] < 0.97 * truth[0][0], `LZ is ${lz[0][0]}, and the truth ${truth[0][0]}`);
    });
  }
});
