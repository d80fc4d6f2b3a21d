/**
 * The Anderson-Rubin test of β = b regresses y − bx on the instruments, and tests them. With
 * b = β̂ + δ, their coefficients are linear in δ and their variance is quadratic.
 */

import { LeaveoutError } from "../common/leaveout_error.ts";
import { whiten } from "../numeric/cholesky.ts";
import type { Matrix } from "../numeric/ml_matrix.ts";
import { fTail, invertTail } from "../numeric/distributions.ts";
import type { AndersonRubin } from "./results.ts";
import { type Estimates, hypothesisTest, testEstimator } from "./tests.ts";

type Interval = [lower: number, upper: number];

/** The instruments' coefficients for three outcomes. */
export interface Regressions {
  /** u = y − β̂x. */
  readonly atEstimate: Estimates;
  /** x. */
  readonly firstStage: Estimates;
  /** u − step·x, for a step that makes the two parts alike in size. */
  readonly aStepAway: Estimates;
  readonly step: number;
}

/** The points at which the search for the set looks, on each of its scales. */
const POINTS = 400;

/** The δ with (d − δe)² ≤ c²(V₀ − 2δV₁ + δ²V₂): an interval, two rays or the whole line. */
function byQuadratic(d: number, e: number, [v0, v1, v2]: number[], c: number): Interval[] {
  const square = e * e - c * c * v2, half = d * e - c * c * v1, constant = d * d - c * c * v0;
  const discriminant = half * half - square * constant;
  if (discriminant <= 0) return square > 0 ? [] : [[-Infinity, Infinity]];
  // The form of the roots in which nothing cancels.
  const far = half + (half < 0 ? -1 : 1) * Math.sqrt(discriminant);
  const [lower, upper] = [far / square, constant / far].sort((a, b) => a - b);
  return square >= 0 ? [[lower, upper]] : [[-Infinity, lower], [upper, Infinity]];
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

/** The δ at which `excess` is not above zero. It has one limit at both infinities. */
function bySearch(excess: (delta: number) => number, scales: readonly number[]): Interval[] {
  const angles = Array.from({ length: POINTS + 1 }, (_, i) => (i / POINTS - 0.5) * Math.PI);
  const grid = [...new Set(scales.flatMap((size) => angles.map((angle) => size * Math.tan(angle))))]
    .sort((a, b) => a - b);
  // A dip or a peak between two points could hide a piece of the set, or a gap in it.
  const values = grid.map(excess),
    turns = grid.flatMap((_, i) => {
      const sign = values[i] > 0 ? 1 : -1;
      const isTurn = sign * values[i] < sign * values[i - 1] &&
        sign * values[i] < sign * values[i + 1];
      return isTurn ? lowest((delta) => sign * excess(delta), grid[i - 1], grid[i + 1]) : [];
    });
  const points = [...grid, ...turns].sort((a, b) => a - b),
    accepted = points.map((delta) => excess(delta) <= 0);
  const edges = points.slice(1).flatMap((high, i) => {
    if (accepted[i] === accepted[i + 1]) return [];
    let low = points[i];
    for (let middle; (middle = (low + high) / 2) > low && middle < high;) {
      if (excess(middle) <= 0 === accepted[i]) low = middle;
      else high = middle;
    }
    return low;
  });
  const ends = [...accepted[0] ? [-Infinity] : [], ...edges, ...accepted.at(-1) ? [Infinity] : []];
  return Array.from({ length: ends.length / 2 }, (_, i) => [ends[2 * i], ends[2 * i + 1]]);
}

/** The test of any value, by the calibrated test for one instrument, and by HTZ for several. */
export function andersonRubin(
  { atEstimate, firstStage, aStepAway, step }: Regressions,
  estimate: number,
  level: number,
): (value: number) => AndersonRubin {
  const count = atEstimate.terms.length, name = testEstimator("calibrated", count);
  // The degrees of freedom and the critical value depend on the design alone.
  const { df } = hypothesisTest(atEstimate, name), d = atEstimate.values, e = firstStage.values;
  const [v0, v2, away] = [atEstimate, firstStage, aStepAway].map(({ variances }) =>
    variances.matrix(name)
  );
  const v1 = v2.clone().mul(step * step).add(v0).sub(away).div(2 * step);
  const variance = (delta: number): Matrix =>
    v2.clone().mul(delta).sub(v1).sub(v1).mul(delta).add(v0);
  const standardized = (delta: number): number[] =>
    whiten(variance(delta), d.map((value, j) => Float64Array.of(value - delta * e[j])))?.map((
      [value],
    ) => value) ?? [NaN];

  let statistic: (delta: number) => number, tail: (statistic: number) => number, set: Interval[];
  if (count === 1) {
    const { p, critical } = atEstimate.variances.distribution(name, 0);
    [statistic, tail] = [(delta) => standardized(delta)[0], p];
    set = byQuadratic(d[0], e[0], [v0, v1, v2].map((matrix) => matrix.get(0, 0)), critical(level));
  } else {
    const shrink = df / (df + count - 1) / count;
    statistic = (delta) =>
      shrink * standardized(delta).reduce((sum, value) => sum + value * value, 0);
    tail = (f) => fTail(f, count, df);
    const critical = invertTail(tail, 1 - level, 2),
      spread = Math.sqrt(v0.trace()) / Math.hypot(...e);
    // Where the variance is singular, nothing speaks for the value.
    set = bySearch((delta) => statistic(delta) - critical || Number.MAX_VALUE, [step, spread]);
  }
  return (value) => {
    const found = statistic(value - estimate);
    if (Number.isNaN(found)) {
      throw new LeaveoutError(
        "undefined-variance",
        `Cannot test the value ${value}: the instruments' variance is not positive there.`,
      );
    }
    return {
      statistic: found,
      p: tail(found),
      intervals: set.map(([lower, upper]) => [estimate + lower, estimate + upper]),
    };
  };
}
