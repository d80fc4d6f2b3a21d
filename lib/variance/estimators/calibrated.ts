/**
 * The calibrated test. Under independent normal errors of one variance, the leave-out shifts have
 * the covariance K = W′MW, which the design alone fixes. So their squares can be scaled to be
 * unbiased, and t is exactly N(0, 1) ÷ √(Σ λχ²₁) for the eigenvalues λ of K ÷ tr K.
 */

import { memoize } from "../../common/once.ts";
import { criticalValue, invertTail } from "../../numeric/distributions.ts";
import { LEAST_LOST } from "../../projection/leave_out/cluster_block.ts";
import type { ClusterDesign } from "../clusters/cluster_design.ts";
import { leaveOutShift } from "../clusters/scores.ts";
import { type LogDeterminant, shiftDeterminant } from "../determinant/log_determinant.ts";
import { WMW } from "../sums/traces.ts";
import type { Definition } from "./definition.ts";

/** A bound on the relative error of the integrand, and the share of its sum at which to stop. */
const TOLERANCE = 1e-6, NEGLIGIBLE = 1e-11;

/** a² = tr K, or NaN where that is only rounding. */
function inflation(design: ClusterDesign): number[] {
  return design.trace(WMW).map((trace) => trace > LEAST_LOST ? trace : NaN);
}

/** 1 ÷ Σ λ². They describe the design, and p does not come from them. */
function freedom(design: ClusterDesign): number[] {
  const squares = design.squareTrace(WMW);
  return inflation(design).map((trace, j) => trace ** 2 / squares[j]);
}

/**
 * (2/π) ∫ det(I + sK ÷ sin²θ)^(−½) dθ from 0 to π/2. With cosh u for 1 ÷ sin θ the integrand is
 * even and analytic, so that the trapezoid rule converges geometrically.
 */
function tail(logDeterminant: LogDeterminant, s: number): number {
  if (!(s > 0 && s < Infinity)) return s === 0 ? 1 : s > 0 ? 0 : NaN;
  const peak = logDeterminant(s, TOLERANCE) / 2;
  const step = Math.min(0.2, 0.6 / Math.sqrt(Math.abs(peak)));
  if (Math.exp(-peak) === 0) return 0;
  let sum = 0.5;
  for (let u = step, term = 1; term > NEGLIGIBLE * sum; u += step) {
    // A small term may be rough, and an error in its logarithm multiplies it.
    const stretch = Math.cosh(u), tolerance = Math.log1p(TOLERANCE / term);
    sum += term = Math.exp(peak - logDeterminant(s * stretch ** 2, tolerance) / 2) / stretch;
  }
  return Math.min(1, 2 / Math.PI * step * sum * Math.exp(-peak));
}

export const calibrated: Definition = {
  /** Σ s_g² ÷ a². In a matrix, CR3 with each row and column divided by its own a. */
  variance(clusters) {
    const a = inflation(clusters.design).map(Math.sqrt);
    return clusters.sumOfSquares(leaveOutShift).divRowVector(a).divColumnVector(a);
  },
  freedom,
  distribution({ design }, j) {
    const trace = inflation(design)[j], found = new Map<number, number>();
    if (Number.isNaN(trace)) return { p: () => NaN, critical: () => NaN };
    const logDeterminant = shiftDeterminant(design, j);
    const p = (t: number): number => tail(logDeterminant, t * t / trace);
    const search = (level: number): number =>
      invertTail(p, 1 - level, criticalValue(level, design.passes.source.count - 1));
    return { p, critical: (level) => memoize(found, level, () => search(level)) };
  },
  restsOn: leaveOutShift,
};
