/** The calibrated test by its definition. */

import { EigenvalueDecomposition, Matrix } from "../../lib/numeric/ml_matrix.ts";
import { dot, extend, pick, pseudoPower, sum, times } from "./slow_fit.ts";

/** (2/π) ∫ det^−½ dθ by the midpoint rule, where `logDeterminant(s)` is that of I + sK/tr K. */
export function slowP(logDeterminant, t, nodes = 2000) {
  const at = (i) =>
    Math.exp(-logDeterminant((t / Math.sin((i + 0.5) * Math.PI / 2 / nodes)) ** 2) / 2);
  return sum(Array.from({ length: nodes }, (_, i) => at(i))) / nodes;
}

/** From a `slowFit`, with the whole G × G matrix K. */
export function slowCalibrated({ M, u, y, clusters, adjusted }, z) {
  const W = Matrix.zeros(z.length, clusters.length);
  adjusted(z, -1).forEach((w, g) => clusters[g].forEach((row, i) => W.set(row, g, w[i])));
  const K = W.transpose().mmul(M).mmul(W).div(dot(z, z)), shifts = times(W.transpose(), u);
  const { realEigenvalues } = new EigenvalueDecomposition(K.clone().add(K.transpose()).div(2), {
    assumeSymmetric: true,
  });
  const shares = realEigenvalues.map((value) => Math.max(0, value) / K.trace());
  const se = Math.sqrt(dot(shifts, shifts) / K.trace());
  const tail = (t) => slowP((s) => sum(shares.map((share) => Math.log1p(s * share))), t);
  return { se, df: 1 / dot(shares, shares), p: tail(dot(z, y) / se), tail };
}

/** The same for x's coefficient beside a constant and many controls, where each row is a cluster. */
export function slowUnclustered([y, x, ...controls]) {
  const basis = new Matrix(extend([], [y.map(() => 1), ...controls, x]));
  const M = Matrix.eye(y.length).sub(basis.transpose().mmul(basis));
  const adjusted = (z) => z.map((entry, i) => [entry / M.get(i, i)]);
  const clusters = y.map((_, i) => [i]);
  return slowCalibrated({ M, u: times(M, y), y, clusters, adjusted }, basis.getRow(basis.rows - 1));
}

/**
 * The exact p of the last column's coefficient for any t, with any number of clusters, from
 * det(I + sK) = det(I + sD)·det(I − L′(I/s + D)⁻¹L).
 */
export function exactTail(columns, clusters) {
  const Q = extend([], columns), z = Q.at(-1), size = Q.length;
  const parts = clusters.map((rows) => {
    const basis = new Matrix(Q.map((q) => pick(q, rows)));
    const w = times(
      pseudoPower(Matrix.eye(rows.length).sub(basis.transpose().mmul(basis)), -1),
      pick(z, rows),
    );
    return { length: dot(w, w), loadings: times(basis, w) };
  });
  const trace = sum(parts.map(({ length, loadings }) => length - dot(loadings, loadings)));
  const logDeterminant = (s) => {
    const rest = Matrix.eye(size).to2DArray();
    let total = 0;
    for (const { length, loadings } of parts) {
      total += Math.log1p(s / trace * length);
      const share = 1 / (trace / s + length);
      for (let i = 0; i < size; i++) {
        for (let j = 0; j < size; j++) rest[i][j] -= share * loadings[i] * loadings[j];
      }
    }
    const { realEigenvalues } = new EigenvalueDecomposition(new Matrix(rest), {
      assumeSymmetric: true,
    });
    return total + sum(realEigenvalues.map(Math.log));
  };
  return (t) => slowP(logDeterminant, t, 60);
}
