/**
 * Anderson and Rubin's (1949) test of β = b regresses y − bx on the instruments, and tests them.
 * With b = β̂ + δ, their coefficients are linear in δ and their variance is quadratic, so three
 * regressions give all the values that the test accepts.
 */

import type { Stages } from "../models/instruments.ts";
import { whiten } from "../numeric/cholesky.ts";
import { bisect, fTail, invertTail } from "../numeric/distributions.ts";
import type { Matrix } from "../numeric/ml_matrix.ts";
import type { ClusterDesign } from "../variance/clusters/cluster_design.ts";
import { isPerfectFit, type LinearizedFit, type Way } from "../variance/clusters/linearized_fit.ts";
import { ObservedScores, type ResidualScore, residualScore } from "../variance/clusters/scores.ts";
import { calibrated } from "../variance/estimators/calibrated.ts";
import { cr2 } from "../variance/estimators/cr2.ts";
import { calibratedParts } from "../variance/estimators/two_way.ts";
import { scoreSums } from "../variance/sums/column_sums.ts";
import type { Variances } from "../variance/variances.ts";
import type { HypothesisTest } from "./results.ts";

type Interval = [lower: number, upper: number];

/** The points at which the search for the set looks, on each of its scales. */
const POINTS = 400;

/** Another outcome's scores on a design, whose own work is not done again. */
class OtherScores extends ObservedScores {
  constructor(design: ClusterDesign, readonly other: LinearizedFit) {
    super(design);
  }

  override get byWay(): readonly OtherScores[] {
    return this.design.ways.map((design) => new OtherScores(design, this.other));
  }

  override sumOfSquares(score: ResidualScore, way: Way = this.design.way ?? "first"): Matrix {
    const { design, design: { contrasts }, other } = this;
    if (score === residualScore) return design.matrix(other.scoreSquares!(contrasts, way));
    const { rows: { basis, starts }, leaveOut } = design.passes.source.memory!;
    const own = other.blocks(way)!.memory!.rows.residuals;
    const { residuals } = leaveOut()(score, { residuals: [own] });
    return design.matrix(scoreSums(basis, residuals, { starts }, contrasts));
  }
}

/**
 * The values of β that are not rejected. `test` is that of any one value, on these variances, since
 * its kind, its degrees of freedom and its critical values depend on the design alone.
 */
export function acceptedValues(
  { method, df, numeratorDf: count }: HypothesisTest,
  { design, observed, fit: { clustering } }: Variances,
  regress: Stages["regress"],
  estimate: number,
  level: number,
): Interval[] {
  // u = y − β̂x, then x, and then u − step·x, for a step that makes its two parts alike in size.
  const u = regress([1, -estimate]), x = regress([0, 1]);
  const xSquares = x.linearized[isPerfectFit(x.linearized) ? "outcomeSquares" : "residualSquares"];
  const step = Math.sqrt(u.linearized.residualSquares / xSquares) || 1;
  const [d, e] = [u, x].map(({ terms }) => terms.map((own, j) => own.estimate / design.norms[j]));
  const [ofU, ofX, ofAway] = [u, x, regress([1, -estimate - step])].map(({ linearized }) => {
    const scores = new OtherScores(design, linearized);
    if (clustering === "two-way") return calibratedParts(scores);
    return [(method === "HTZ" ? cr2 : calibrated).variance(scores)];
  });
  // Each of the test's variances is V₀ − 2δV₁ + δ²V₂. Only two-way clusters have more than one.
  const quadratics = ofU.map((v0, part) => {
    const v2 = ofX[part];
    return [v0, v2.clone().mul(step * step).add(v0).sub(ofAway[part]).div(2 * step), v2];
  });

  let set: Interval[];
  if (method === "HTZ") {
    const [[v0, v1, v2]] = quadratics;
    const critical = invertTail((f) => fTail(f, count, df), 1 - level, 2);
    const excess = (delta: number): number => {
      const variance = v2.clone().mul(delta).sub(v1).sub(v1).mul(delta).add(v0);
      const departures = d.map((value, j) => Float64Array.of(value - delta * e[j]));
      const wald = whiten(variance, departures)?.reduce((sum, [t]) => sum + t * t, 0);
      // Where the variance is singular, nothing speaks for the value.
      return wald === undefined
        ? Number.MAX_VALUE
        : wald * df / (df + count - 1) / count - critical;
    };
    set = bySearch(excess, [step, Math.sqrt(v0.trace()) / Math.hypot(...e)]);
  } else {
    // Every instrument must accept a value, under any one of the variances.
    set = design.each((j) => {
      const ways = observed.byWay.map((way) =>
        calibrated.distribution!(way, j).critical(1 - (1 - level) / count)
      );
      const criticals = [...ways, Math.min(...ways)];
      const own = quadratics.map((matrices) => matrices.map((matrix) => matrix.get(j, j)));
      return union(own.flatMap((parts, k) => byQuadratic(d[j], e[j], parts, criticals[k])));
    }).reduce(intersection);
  }
  return set.map(([lower, upper]) => [estimate + lower, estimate + upper]);
}

function union(intervals: readonly Interval[]): Interval[] {
  const joined: Interval[] = [];
  for (const [lower, upper] of intervals.toSorted(([a], [b]) => a < b ? -1 : 1)) {
    const last = joined.at(-1);
    if (last && lower <= last[1]) last[1] = Math.max(last[1], upper);
    else joined.push([lower, upper]);
  }
  return joined;
}

/** What lies in both of two sets of ordered intervals. */
function intersection(some: readonly Interval[], others: readonly Interval[]): Interval[] {
  return some
    .flatMap(([a, b]) => others.map(([c, d]): Interval => [Math.max(a, c), Math.min(b, d)]))
    .filter(([lower, upper]) => lower <= upper);
}

/** The δ with (d − δe)² ≤ c²(V₀ − 2δV₁ + δ²V₂): an interval, two rays or the whole line. */
function byQuadratic(d: number, e: number, [v0, v1, v2]: number[], c: number): Interval[] {
  const square = e * e - c * c * v2, half = d * e - c * c * v1, constant = d * d - c * c * v0;
  const discriminant = half * half - square * constant;
  if (Number.isNaN(discriminant)) return [];
  if (discriminant <= 0) return square > 0 ? [] : [[-Infinity, Infinity]];
  // The form of the roots in which nothing cancels.
  const far = half + (half < 0 ? -1 : 1) * Math.sqrt(discriminant);
  const [lower, upper] = [far / square, constant / far].sort((a, b) => a - b);
  return square >= 0 ? [[lower, upper]] : [[-Infinity, lower], [upper, Infinity]];
}

/** The δ at which `excess` is not above zero. It has one limit at both infinities. */
function bySearch(excess: (delta: number) => number, scales: readonly number[]): Interval[] {
  const angles = Array.from({ length: POINTS + 1 }, (_, i) => (i / POINTS - 0.5) * Math.PI);
  const grid = [...new Set(scales.flatMap((size) => angles.map((angle) => size * Math.tan(angle))))]
    .sort((a, b) => a - b);
  // A dip or a peak between two points could hide a piece of the set, or a gap in it.
  const values = grid.map(excess);
  const turns = grid.flatMap((_, i) => {
    const sign = values[i] > 0 ? 1 : -1;
    const isTurn = sign * values[i] < sign * values[i - 1] &&
      sign * values[i] < sign * values[i + 1];
    return isTurn ? lowest((delta) => sign * excess(delta), grid[i - 1], grid[i + 1]) : [];
  });
  const points = [...grid, ...turns].sort((a, b) => a - b);
  const accepted = points.map((delta) => excess(delta) <= 0);
  const edges = points.slice(1).flatMap((high, i) =>
    accepted[i] === accepted[i + 1]
      ? []
      : bisect((delta) => excess(delta) <= 0 === accepted[i], points[i], high)
  );
  const ends = [...accepted[0] ? [-Infinity] : [], ...edges, ...accepted.at(-1) ? [Infinity] : []];
  return Array.from({ length: ends.length / 2 }, (_, i) => [ends[2 * i], ends[2 * i + 1]]);
}

/** The least of a function between two points, by thirds. */
function lowest(f: (x: number) => number, low: number, high: number): number {
  for (let step = 0; step < 60; step++) {
    const third = (high - low) / 3;
    if (f(low + third) < f(high - third)) high -= third;
    else low += third;
  }
  return low;
}
