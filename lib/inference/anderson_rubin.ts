/**
 * Anderson and Rubin's (1949) test of β = b regresses y − bx on the instruments, and tests them. With
 * b = β̂ + δ, their coefficients are linear in δ and their variance is quadratic.
 */

import { LeaveoutError } from "../common/leaveout_error.ts";
import { whiten } from "../numeric/cholesky.ts";
import { fTail, invertTail } from "../numeric/distributions.ts";
import type { Matrix } from "../numeric/ml_matrix.ts";
import type { AndersonRubin } from "./results.ts";
import { type Estimates, hypothesisTest } from "./tests.ts";

type Interval = [lower: number, upper: number];

/** The instruments' coefficients for three outcomes. */
interface Regressions {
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

/** What lies in both of two sets of ordered intervals. */
function intersection(some: readonly Interval[], others: readonly Interval[]): Interval[] {
  return some.flatMap(([a, b]) =>
    others.map(([c, d]): Interval => [Math.max(a, c), Math.min(b, d)])
  )
    .filter(([lower, upper]) => lower <= upper);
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

/** The test of any value, by the calibrated test of the instruments. */
export function andersonRubin(
  { atEstimate, firstStage, aStepAway, step }: Regressions,
  estimate: number,
  level: number,
): (value: number) => AndersonRubin {
  // The kind of test, its degrees of freedom and its critical value depend on the design alone.
  const { method, df, numeratorDf: count } = hypothesisTest(atEstimate, "calibrated");
  const name = method === "HTZ" ? "CR2" : "calibrated";
  const d = atEstimate.values, e = firstStage.values;
  const [v0, v2, away] = [atEstimate, firstStage, aStepAway].map(({ variances }) =>
    variances.matrix(name)
  );
  const v1 = v2.clone().mul(step * step).add(v0).sub(away).div(2 * step);
  const variance = (delta: number): Matrix =>
    v2.clone().mul(delta).sub(v1).sub(v1).mul(delta).add(v0);

  let test: (delta: number) => { statistic: number; p: number }, set: Interval[];
  if (method === "HTZ") {
    const statistic = (delta: number): number => {
      const departures = d.map((value, j) => Float64Array.of(value - delta * e[j]));
      const wald = whiten(variance(delta), departures)?.reduce((sum, [t]) => sum + t * t, 0);
      return (wald ?? NaN) * df / (df + count - 1) / count;
    };
    const tail = (f: number): number => fTail(f, count, df);
    const critical = invertTail(tail, 1 - level, 2);
    const spread = Math.sqrt(v0.trace()) / Math.hypot(...e);
    test = (delta) => ({ statistic: statistic(delta), p: tail(statistic(delta)) });
    // Where the variance is singular, nothing speaks for the value.
    set = bySearch((delta) => statistic(delta) - critical || Number.MAX_VALUE, [step, spread]);
  } else {
    const distributions = d.map((_, j) => atEstimate.variances.distribution(name, j));
    test = (delta) => {
      const ts = variance(delta).diag().map((own, j) => (d[j] - delta * e[j]) / Math.sqrt(own));
      const ps = ts.map((t, j) => Number.isFinite(t) ? distributions[j].p(t) : NaN);
      const least = Math.min(...ps);
      return { statistic: ts[ps.indexOf(least)], p: Math.min(1, count * least) };
    };
    set = distributions.map(({ critical }, j) => {
      const coefficients = [v0, v1, v2].map((matrix) => matrix.get(j, j));
      return byQuadratic(d[j], e[j], coefficients, critical(1 - (1 - level) / count));
    }).reduce(intersection);
  }
  return (value) => {
    const found = test(value - estimate);
    if (Number.isNaN(found.p)) {
      throw new LeaveoutError(
        "undefined-variance",
        `Cannot test the value ${value}: the instruments' variance is not positive there.`,
      );
    }
    return {
      method,
      ...found,
      intervals: set.map(([lower, upper]) => [estimate + lower, estimate + upper]),
    };
  };
}
