import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { EigenvalueDecomposition, Matrix } from "../../lib/numeric/ml_matrix.ts";
import { lm } from "../../mod.ts";
import { assertClose, onCommonScale, refusal } from "../support/close.ts";
import { panel } from "../support/panels.ts";
import {
  dot,
  modelOf,
  pick,
  pseudoPower,
  residualOn,
  slowFit,
  times,
} from "../support/slow_fit.ts";

const uneven = (one, other) => one.b * other.b * (one.id === other.id ? 1 : 0.4);
const matrixOf = (covariance) => (rows) =>
  rows.map((one) => rows.map((other) => covariance(one, other)));

/** Each kind of errors, and the covariance of two rows in a cluster. */
const ERRORS = [
  ["independent", (one, other) => +(one.id === other.id)],
  [{ equicorrelated: 0.6 }, (one, other) => one.id === other.id ? 1 : 0.6],
  [{ ar1: 0.95, along: "id" }, (one, other) => 0.95 ** Math.abs(one.id - other.id)],
  [{ ar1: -0.7, along: "id" }, (one, other) => (-0.7) ** Math.abs(one.id - other.id)],
  [matrixOf(uneven), uneven],
];

const eigen = (matrix) => new EigenvalueDecomposition(matrix, { assumeSymmetric: true });

/** The eigenvalues of every B_gΩ_g⁻¹ inside the within space. */
function denseEigenvalues({ n, H, clusters, nested }, omega) {
  const within = new Matrix(Matrix.eye(n).to2DArray().map((row) => residualOn(nested, row)));
  const inside = within.mmul(omega).mmul(within),
    bias = H.mmul(inside).mmul(H).sub(H.mmul(inside)).sub(inside.mmul(H));
  return clusters.flatMap((rows) => {
    const { realEigenvalues, eigenvectorMatrix } = eigen(within.selection(rows, rows));
    const basis = eigenvectorMatrix.subMatrixColumn(
      [...rows.keys()].filter((i) => realEigenvalues[i] > 0.5),
    );
    const reduced = (matrix) => basis.transpose().mmul(matrix.selection(rows, rows)).mmul(basis);
    const root = pseudoPower(reduced(inside), -0.5);
    return eigen(root.mmul(reduced(bias)).mmul(root)).realEigenvalues;
  });
}

describe("exact bias", () => {
  const designs = {
    "pooled": [{ rows: 60 }, {}],
    "with nested and crossed effects": [{ rows: 80, clusters: 6 }, {
      effects: ["unit", "shift", "t"],
      weights: "w",
    }],
    "in large clusters": [{ rows: 170, clusters: 4 }, { effects: ["g", "t"] }],
    "in large clusters with a crossed effect alone": [{ rows: 170, clusters: 4 }, {
      effects: ["t"],
      weights: "w",
    }],
  };
  for (const [name, [shape, rest]] of Object.entries(designs)) {
    it(`equals the dense formulas, and lies within the bounds: ${name}`, () => {
      const specification = { x: ["a", "b"], cluster: "g", ...rest }, all = panel(1, shape);
      const fit = modelOf(all, specification).fit(),
        records = pick(all, fit.rows),
        slow = slowFit(records, specification);
      const j = fit.terms.indexOf("a"),
        names = {
          LZ: "CR0",
          CR2: "CR2",
          BM: "CR3",
          "LCOC": "LCOC",
          "LCOC-centered": "LCOC-centered",
        };
      const forms = Object.values(names).map((estimator) => slow.form(estimator, j));
      for (const [errors, covariance] of ERRORS) {
        const omega = slow.blockDiagonal((g, a, b) =>
          covariance(records[slow.clusters[g][a]], records[slow.clusters[g][b]])
        );
        const truth = dot(slow.Z[j], times(omega, slow.Z[j])),
          { bias, lower, upper, variance } = fit.bias("a", { errors });
        assertClose(
          Object.keys(names).map((key) => 1 + bias[key]),
          forms.map((form) => form.dot(omega) / truth),
          1e-9,
          "bias",
        );
        assertClose(1 + bias.HRK, 1, 1e-9, "HRK");
        const values = denseEigenvalues(slow, omega);
        const bounds = [Math.min(...values), Math.max(...values)];
        assertClose([lower, upper], onCommonScale(bounds), 1e-8, "bounds");
        assert.ok(lower <= bias.LZ && bias.LZ <= upper);
        if (typeof errors === "function") assertClose(variance, truth, 1e-10);
        if (errors === "independent") assertClose(variance, fit.vcov("iid").get(j, j), 1e-10);
      }
    });
  }

  it("has bounds that close as the greatest leverage falls", () => {
    const found = [40, 160, 640, 2560].map((rows) => {
      const records = panel(2, { rows }).map((row) => ({
        ...row,
        g: row.id >> 2,
        a: Math.sin(row.a),
      }));
      const fit = lm(records, "y ~ a").cluster("g").fit(),
        { lower, upper } = fit.bias("a", { errors: { ar1: 0.5, along: "id" } });
      return { width: upper - lower, leverage: fit.glance().maxLeverage };
    });
    found.slice(1).forEach(({ width, leverage }, i) =>
      assert.ok(leverage < found[i].leverage && width < found[i].width / 2)
    );
    assert.ok(found.at(-1).width < 0.02);
  });

  it("is undefined for the leave-out estimators with one treated cluster, where LZ is far too small", () => {
    const { bias, notes } = lm(panel(3), "y ~ I(g == 3)").cluster("g").fit().bias("I(g == 3)");
    assert.ok([bias.LCOC, bias.BM, bias.HRK].every(Number.isNaN) && bias.LZ < -0.8);
    assert.match(notes[0].message, /the cluster "3"/);
  });

  it("takes an ml-matrix, and refuses bad errors", () => {
    const fit = lm(panel(4), "y ~ a").cluster("g").fit(),
      bias = (errors) => () => fit.bias("a", { errors });
    assertClose(
      bias((rows) => Matrix.eye(rows.length))().bias.LZ,
      bias("independent")().bias.LZ,
      1e-12,
    );
    const bad = [
      "ar1",
      null,
      { ar1: 1, along: "id" },
      { ar1: 0.5 },
      { ar1: 0.5, along: "unit" },
      { ar1: -0.5, along: "c" },
      { equicorrelated: -0.5 },
      { equicorrelated: NaN },
      () => [[1]],
      () => undefined,
      matrixOf((one) => one.id),
    ];
    for (const errors of bad) assert.throws(bias(errors), refusal("bad-argument"));
    assert.throws(bias({ ar1: 0.5, along: "ID" }), refusal("unknown-column"));
    assert.throws(
      bias({ ar1: 0.5, along: "t" }),
      refusal("not-positive-definite", /same "t" in the cluster/),
    );
    assert.throws(bias(matrixOf(() => 1)), refusal("not-positive-definite", /the cluster/));
    assert.throws(() => fit.bias("q"), refusal("unknown-term"));
  });
});
