import type { Layout } from "../sums/layout.ts";

/**
 * K, the G × G covariance of one contrast's leave-out shifts under independent errors: w_g′M_gh w_h
 * for w_g = M_gg⁺z_g. It is D − LL′, where D holds each w_g′w_g, and L their loadings.
 */
export interface ShiftMatrix {
  readonly count: number;
  /** The columns of L. */
  readonly rank: number;
  /** The residual degrees of freedom, which K's rank cannot exceed. */
  readonly residualFreedom: number;
  readonly trace: number;
  readonly squareTrace: number;
  /** The diagonals of K and of D. */
  diagonals(): { readonly own: Float64Array; readonly lengths: Float64Array };
  /** The w_g, which may take a pass over the clusters. */
  vector(): { readonly layout: Layout; readonly w: Float64Array };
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
