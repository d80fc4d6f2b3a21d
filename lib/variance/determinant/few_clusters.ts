/** Three ways to log det(I + sK) that are exact, or know their error. */

import { cholesky, squareRoot } from "../../numeric/matrix/cholesky.ts";
import { Dense } from "../../numeric/matrix/dense.ts";
import { addUpperProduct, product } from "../../numeric/matrix/products.ts";
import { symmetricEigenvalues } from "../../numeric/matrix/symmetric_eigen.ts";
import { dot, scale, sum } from "../../numeric/matrix/vectors.ts";
import { withWorkspace } from "../../numeric/memory/workspace.ts";
import { inverseBlock } from "../../projection/effects/crossed.ts";
import { loadingsAt, pairColumns } from "../sums/pairs.ts";
import { byEigenvalues, type LogDeterminant, type ShiftMatrix } from "./shift_matrix.ts";

/** Past this, det^−½ is zero in double precision, and a lower bound is as good as the value. */
const VANISHING = 1490;

/** Σ log(1 + s·value), with few logarithms. */
function logOfProduct(values: Float64Array, s: number): number {
  let total = 0, running = 1;
  for (let g = 0; g < values.length; g++) {
    if ((running *= 1 + s * values[g]) < 1e100) continue;
    total += Math.log(running);
    running = 1;
  }
  return total + Math.log(running);
}

/**
 * det(I + sK) = det(I + sD)·det(I − X), where X = L′(I/s + D)⁻¹L. At low leverage X is small but
 * along the contrast itself, so that direction is taken exactly and the rest to second order. This
 * needs no loadings. Gives undefined where a bound on the neglected terms passes the tolerance.
 */
export function byExpansion(
  matrix: ShiftMatrix,
): (s: number, tolerance: number) => number | undefined {
  const { own, lengths } = matrix.diagonals(), ascending = lengths.toSorted();
  const through = lengths.map((length, g) => length - own[g]), along = dot(own, own);
  const rest = Math.max(0, matrix.squareTrace - along + dot(through, through) - along ** 2);
  const [least, typical, greatest] = [
    ascending[0],
    dot(lengths, lengths) / sum(lengths),
    ascending.at(-1)!,
  ];
  return (s, tolerance) => {
    let leading = 0, trace = 0;
    for (let g = 0; g < own.length; g++) {
      const share = s / (1 + s * lengths[g]);
      leading += share * own[g] * own[g];
      trace += share * through[g];
    }
    const [high, middle, low] = [least, typical, greatest].map((length) => s / (1 + s * length));
    const norm = leading + high * Math.sqrt(rest);
    const bound = rest / 2 * (high ** 2 / (1 - norm) - low ** 2) +
      (high - low) ** 2 * along * Math.sqrt(rest);
    if (norm < 0.5 && bound <= tolerance) {
      return logOfProduct(lengths, s) + Math.log1p(-leading) - (trace - leading) -
        rest * middle ** 2 / 2;
    }
    // K's eigenvalues interlace D's.
    const floor = logOfProduct(ascending.subarray(0, Math.max(0, own.length - matrix.rank)), s);
    return floor > VANISHING ? floor : undefined;
  };
}

/** det(I + sD)·det(I − X), exactly. */
export function byLoadings(matrix: ShiftMatrix): LogDeterminant {
  const { count, rank } = matrix, { lengths } = matrix.diagonals(), { layout, w } = matrix.vector();
  const loadings = withWorkspace(() => {
    const { width, crossed } = layout.plan, all = loadingsAt(layout, w, [...lengths.keys()]);
    const triangle = squareRoot(
      inverseBlock(crossed, Int32Array.from(Array(crossed.levels).keys())),
    );
    product(triangle, all.rowRange(width).copy(), all.rowRange(width));
    return all.transposed.copy().entries.slice();
  });
  return (s) =>
    withWorkspace(() => {
      const scaled = Dense.from(loadings, count, rank);
      lengths.forEach((length, g) => scale(scaled.row(g), Math.sqrt(s / (1 + s * length))));
      const triangle = addUpperProduct(Dense.identity(rank), scaled.transposed, scaled, -1);
      cholesky(triangle);
      let total = logOfProduct(lengths, s);
      for (let i = 0; i < rank; i++) total += 2 * Math.log(triangle.get(i, i));
      return total;
    });
}

export function byWholeMatrix(matrix: ShiftMatrix): LogDeterminant {
  const { own: diagonal } = matrix.diagonals(), { layout, w } = matrix.vector();
  const columns = pairColumns(layout, { left: w, right: w, diagonal }, [...diagonal.keys()]);
  return byEigenvalues(
    withWorkspace(() => symmetricEigenvalues(Dense.fromRows(columns, 0, matrix.count))),
  );
}
