/**
 * Rows are separated (Albert and Anderson, 1984; Correia, Guimarães and Zylkin, 2019) when their
 * outcomes are at a bound, zero or a logit's 1, and some combination of the regressors and effects
 * points toward that bound on each of them and is zero on every other row. Adding ever more of it
 * sends their means to their outcomes and raises the likelihood, which so has no maximum.
 *
 * Neither answer is a guess from extreme means. Rows are dropped only with such a combination in
 * hand, and the search ends with a proof that there is none.
 */

import { Random } from "../numeric/random.ts";
import { addScaled, range } from "../numeric/vectors.ts";
import { effectsAt } from "../projection/least_squares/fitted_effects.ts";
import type { Solution } from "../projection/least_squares/solution.ts";
import { project, type Projection } from "../projection/projection.ts";
import { type GivenEffect, type Partition, sourceOf } from "../projection/sample/partition.ts";
import { arrangeSample, type Sample } from "../projection/sample/sample.ts";
import type { GlmFamily, Likelihood } from "./families.ts";
import { type Equation, valuesOf } from "./least_squares.ts";
import { likelihoodOf, type NewtonStep, newtonSteps } from "./reweighting.ts";

/**
 * Without separation, a working residual at a bound tends to 1 or more in size. One below this
 * proves nothing.
 */
const PROOF_MARGIN = 0.01;
/** As shares of a combination's size: what counts as zero, and what is enough to drop a row. */
const ZERO = 1e-14, CLEAR = 1e-5;
/** A generous bound on the relative rounding in a fitted value. */
const ROUNDING = 1e-13;
/** Most designs have their proof before this step. */
const FIRST_TRIED = 3;

/** −1 for an outcome of zero, 1 for the family's greatest, and 0 in between. */
export function boundsOf({ family, y }: Pick<Likelihood, "family" | "y">): Int8Array {
  const bounds = new Int8Array(y.length);
  for (let i = 0; i < y.length; i++) bounds[i] = y[i] === 0 ? -1 : Number(y[i] === family.greatest);
  return bounds;
}

/** The input positions of the rows in levels of an effect where every outcome is at one bound. */
export function inBoundLevels({ order, effects }: Sample, bounds: Int8Array): Int32Array {
  const isFound = new Uint8Array(bounds.length);
  for (const { codes, weights: { length } } of effects) {
    const rows = new Int32Array(length), totals = new Int32Array(length);
    for (let i = 0; i < bounds.length; i++) {
      rows[codes[i]]++;
      totals[codes[i]] += bounds[i];
    }
    for (let i = 0; i < bounds.length; i++) {
      if (Math.abs(totals[codes[i]]) === rows[codes[i]]) isFound[i] = 1;
    }
  }
  return isFound.includes(1) ? order.filter((_, i) => isFound[i]) : new Int32Array(0);
}

/**
 * A step's residuals are orthogonal to every combination. If on each row at a bound they point
 * toward it, no combination can do so on some of those rows and be zero elsewhere.
 */
export function provesNoSeparation(step: NewtonStep, bounds: Int8Array): boolean {
  const { residuals } = step.solution, roots = step.projection.sample.rootWeights!;
  return bounds.every((bound, i) => bound === 0 || bound * residuals[i] > PROOF_MARGIN * roots[i]);
}

/**
 * Some separated rows, or none if there are none. No level may be all at one bound.
 *
 * Only which outcomes are at a bound matters, so the search takes ½ for every other, with no weights
 * and no offset, which is well scaled. Its steps turn toward a separating combination, if any.
 */
export function separatedRows(
  family: GlmFamily,
  rows: Int32Array,
  { columns, intercept, outcome }: Equation,
  effects: readonly Partition[],
): Int32Array {
  const length = rows[rows.length - 1] + 1, boundAt = new Int8Array(length);
  boundsOf({ family, y: valuesOf(outcome, rows) }).forEach((bound, i) => boundAt[rows[i]] = bound);
  const y = Float64Array.from(boundAt, (bound) => (1 + bound) / 2);
  const plain = { columns, intercept, outcome: sourceOf(outcome.name, y) };
  const sample = arrangeSample(rows, effects, [], undefined);
  const likelihood = likelihoodOf(family, sample, plain), bounds = boundsOf(likelihood);
  const direction = new Float64Array(length);

  for (const step of newtonSteps(sample, plain, likelihood)) {
    if (provesNoSeparation(step, bounds) || step.converged) break;
    if (step.number < FIRST_TRIED) continue;
    const size = Math.max(1, ...range(step.change).map(Math.abs));
    sample.order.forEach((row, i) => direction[row] = step.change[i] / size);
    const found = separatedNear(direction, rows, boundAt, plain, effects);
    if (found.length > 0) return found;
  }
  return new Int32Array(0);
}

/**
 * The rows that a combination near `direction` separates. Taking away its fit on the rows held at
 * zero makes it exactly zero there. Rows where it then fails to point toward the bound are held too,
 * until none does.
 */
function separatedNear(
  direction: Float64Array,
  rows: Int32Array,
  boundAt: Int8Array,
  { columns, intercept }: Equation,
  effects: readonly Partition[],
): Int32Array {
  const noise = new Random(1).normals(new Float64Array(direction.length));
  const outcomes = [sourceOf("direction", direction), sourceOf("noise", noise)];
  const fitsOn = (held: Int32Array, free: Int32Array): ReturnType<typeof extrapolate>[] => {
    const none = new Float64Array(free.length);
    if (held.length === 0) return outcomes.map(() => ({ values: none, magnitudes: none }));
    const sample = arrangeSample(held, effects, [], undefined);
    const [projection, solutions] = project(sample, columns, intercept, outcomes);
    return solutions.map((solution) => extrapolate(projection, solution, effects, free));
  };
  let held = rows.filter((row) => boundAt[row] === 0), free = rows.filter((row) => boundAt[row]);
  for (;;) {
    const [fit, ofNoise] = fitsOn(held, free);
    const toward = (i: number): number => boundAt[free[i]] * (direction[free[i]] - fit.values[i]);
    const points = (i: number): boolean => toward(i) > ZERO * (1 + fit.magnitudes[i]);
    // The fit of noise shows how far the extrapolation magnifies rounding.
    const doubt = (i: number): number =>
      ROUNDING * (fit.magnitudes[i] + 100 * Math.abs(ofNoise.values[i]));
    const clear = free.filter((_, i) => toward(i) > CLEAR + doubt(i));
    const others = free.filter((_, i) => !points(i));
    if (others.length === 0 || clear.length === 0) return clear;
    held = Int32Array.from([...held, ...others]);
    free = free.filter((_, i) => points(i));
  }
}

/** A fit's values on rows outside its sample, and the size of the terms that cancel in each. */
function extrapolate(
  { sample, columns, factorization: { kept } }: Projection,
  { coefficients, levels }: Solution,
  effects: readonly GivenEffect[],
  rows: Int32Array,
): { values: Float64Array; magnitudes: Float64Array } {
  // Any coefficient will do for a level that the sample lacks, so it takes the first row's.
  const known = effects.map((effect, e) => {
    const { numbers } = sample.effects[e], first = effect.codes[sample.order[0]];
    return { ...effect, codes: effect.codes.map((code) => numbers[code] >= 0 ? code : first) };
  });
  const values = effectsAt(sample, levels, known, rows), magnitudes = values.map(Math.abs);
  kept.forEach((j, k) => {
    const column = valuesOf(columns[j], rows);
    addScaled(values, column, coefficients[k]);
    addScaled(magnitudes, column.map(Math.abs), Math.abs(coefficients[k]));
  });
  return { values, magnitudes };
}
