/** log det(I + sK) without K itself: from its diagonal, from a few exact values, or from its leading eigenvalues. */

import type { Dense } from "../../numeric/dense.ts";
import { leadingEigenvalues } from "../../numeric/eigen.ts";
import { addScaled, dot, range, sum } from "../../numeric/vectors.ts";

/**
 * K, the G × G covariance of one contrast's leave-out shifts under independent errors: w_g′M_gh w_h
 * for w_g = M_gg⁺z_g. It is D − LL′, where D holds each w_g′w_g, and L their loadings.
 */
export interface ShiftMatrix {
  readonly count: number;
  /** The residual degrees of freedom, which K's rank cannot exceed. */
  readonly residualFreedom: number;
  readonly trace: number;
  readonly squareTrace: number;
  /** The diagonals of K and of D. */
  diagonals(): { readonly own: Float64Array; readonly lengths: Float64Array };
  whole(): Dense;
  /** L, or nothing where K is the quicker to factor. */
  loadings(): Dense | undefined;
  /** K times each row. */
  times(rows: Dense): Dense;
}

/** log det(I + sK), to within a tolerance. */
export type LogDeterminant = (s: number, tolerance: number) => number;

/** For a matrix with these eigenvalues, and `more` further ones of the size `rest`. */
export function byEigenvalues(
  values: ArrayLike<number>,
  more: number = 0,
  rest: number = 0,
): LogDeterminant {
  const positive = Array.from(values).filter((value) => value > 0);
  return (s) =>
    positive.reduce((sum, value) => sum + Math.log1p(s * value), more * Math.log1p(s * rest));
}

/** Σ log(1 + s·value), with few logarithms. */
export function logOfProduct(values: Float64Array, s: number): number {
  let total = 0, running = 1;
  for (let g = 0; g < values.length; g++) {
    if ((running *= 1 + s * values[g]) < 1e100) continue;
    total += Math.log(running);
    running = 1;
  }
  return total + Math.log(running);
}

/** Past this, det^−½ is zero in double precision, and a lower bound is as good as the value. */
const VANISHING = 1490;

/**
 * det(I + sK) = det(I + sD)·det(I − X), where X = L′(I/s + D)⁻¹L. At low leverage X is small but
 * along the contrast itself, so that direction is taken exactly and the rest to second order. This
 * needs no loadings. Gives undefined where a bound on the neglected terms passes the tolerance.
 */
export function byExpansion(
  matrix: ShiftMatrix,
): (s: number, tolerance: number) => number | undefined {
  const { own, lengths } = matrix.diagonals();
  const through = addScaled(lengths.slice(), own, -1), along = dot(own, own);
  const rest = Math.max(0, matrix.squareTrace - along + dot(through, through) - along ** 2);
  const [least, greatest] = range(lengths), typical = dot(lengths, lengths) / sum(lengths);
  return (s, tolerance) => {
    let leading = 0, trace = 0;
    for (let g = 0; g < own.length; g++) {
      const share = s / (1 + s * lengths[g]);
      leading += share * own[g] * own[g];
      trace += share * through[g];
    }
    const [high, middle, low] = [least, typical, greatest].map((length) => s / (1 + s * length));
    const norm = leading + high * Math.sqrt(rest);
    const bound =
      rest / 2 * Math.max(high ** 2 / (1 - norm) - middle ** 2, middle ** 2 - low ** 2) +
      (high - low) ** 2 * along * Math.sqrt(rest);
    if (norm < 0.5 && bound <= tolerance) {
      return logOfProduct(lengths, s) + Math.log1p(-leading) - (trace - leading) -
        rest * middle ** 2 / 2;
    }
    // No eigenvalue of I − X is under 1 ÷ (1 + s·greatest), and the logarithm is concave.
    const floor = logOfProduct(lengths, s) - trace / (low * greatest) * Math.log1p(s * greatest);
    return floor > VANISHING ? floor : undefined;
  };
}

/**
 * Eigenvalues that are matched in two moments move a p of 0.001 by under 1%, where the greatest of
 * them times the sum of their squares, as shares of the trace, is below this…
 */
const HARMLESS = 1000 ** -1.5;
/** …which it is for all but this many, or else they are so alike that two moments describe them. */
const LEADING = 32;

/** For any number of clusters. The leading eigenvalues are found, and the rest count as equal. */
export function byLeadingEigenvalues(matrix: ShiftMatrix): LogDeterminant {
  const { trace, squareTrace, count } = matrix, freedom = trace ** 2 / squareTrace;
  const equal = byEigenvalues([], freedom, trace / freedom);
  if (freedom ** -1.5 <= HARMLESS) return equal;
  // No eigenvalue of K is above the greatest of D.
  const { own, lengths } = matrix.diagonals(), greatest = range(lengths)[1] / trace;
  if (greatest / freedom <= HARMLESS) return equal;
  // Where K is nearly diagonal, only what lies off the diagonal is matched in two moments.
  const ownFreedom = trace ** 2 / dot(own, own),
    ownEqual = byEigenvalues([], ownFreedom, trace / ownFreedom);
  if (3 * greatest * (1 / freedom - 1 / ownFreedom) <= HARMLESS && freedom > LEADING) {
    return (s) => logOfProduct(own, s) + equal(s, 0) - ownEqual(s, 0);
  }
  const leading = leadingEigenvalues(matrix.times, lengths, Math.min(LEADING, count));
  const total = trace - sum(leading);
  if (!(total > 1e-12 * trace) || count <= LEADING) return byEigenvalues(leading);
  // The difference cancels where the rest hardly count, and then its bounds decide.
  const mean = (squareTrace - dot(leading, leading)) / total;
  const each = Math.max(
    total / (count - leading.length),
    Math.min(mean, total, lengths.toSorted().at(-LEADING)!),
  );
  return byEigenvalues(leading, total / each, each);
}
