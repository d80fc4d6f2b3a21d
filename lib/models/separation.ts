/**
 * Rows are separated (Correia, Guimarães and Zylkin) when a combination of the regressors and the
 * effects is negative on them, zero on every other row, and they all have an outcome of zero. Adding
 * ever more of it sends their means to zero and raises the likelihood, which so has no maximum.
 *
 * Neither answer is a guess from small means. Rows are dropped only with such a combination in
 * hand, and the search ends with a proof that there is none.
 */

import { addScaled } from "../numeric/vectors.ts";
import { Random } from "../numeric/random.ts";
import { sumByLevel } from "../projection/effects/effect.ts";
import { effectsAt } from "../projection/least_squares/effect_predictor.ts";
import type { Source } from "../projection/least_squares/prepare_columns.ts";
import type { Solution } from "../projection/least_squares/solution.ts";
import { project, type Projection } from "../projection/projection.ts";
import type { Partition } from "../projection/sample/partition.ts";
import { arrangeSample, type GivenEffect, type Sample } from "../projection/sample/sample.ts";
import { type Equation, valuesOf } from "./least_squares.ts";
import { countsOf, type NewtonStep, newtonSteps } from "./reweighting.ts";

/** A working residual tends to −1 on a zero that is not separated. This near 0, it proves nothing. */
const PROOF_MARGIN = 0.01;
/** As shares of a combination's size: what counts as zero, and what is enough to drop a row. */
const ZERO = 1e-14, CLEAR = 1e-5;
/** A generous bound on the relative rounding in a fitted value. */
const ROUNDING = 1e-13;
/** Most designs have their proof before this step. */
const FIRST_TRIED = 3;

/** The input positions of the rows in levels of an effect where every outcome is zero. */
export function inZeroLevels({ order, effects }: Sample, y: Float64Array): Int32Array {
  let isFound: Uint8Array | undefined;
  for (const { codes, weights } of effects) {
    const totals = new Float64Array(weights.length);
    sumByLevel(totals, y, codes, undefined);
    if (!totals.includes(0)) continue;
    isFound ??= new Uint8Array(y.length);
    for (let i = 0; i < y.length; i++) if (totals[codes[i]] === 0) isFound[i] = 1;
  }
  return isFound ? order.filter((_, i) => isFound[i]) : new Int32Array(0);
}

/**
 * A step's residuals are orthogonal to every combination. If they are negative on all the zeros, no
 * combination can be negative on some of those and zero elsewhere.
 */
export function provesNoSeparation({ projection, solution }: NewtonStep, y: Float64Array): boolean {
  const { residuals } = solution, rootWeights = projection.sample.rootWeights!;
  for (let i = 0; i < y.length; i++) {
    if (y[i] === 0 && !(residuals[i] < -PROOF_MARGIN * rootWeights[i])) return false;
  }
  return true;
}

/** A column from its values by input row. */
function sourceOf(name: string, values: Float64Array): Source {
  return { name, write: (rows, out) => rows.forEach((row, i) => out[i] = values[row]) };
}

/**
 * The rows that a combination near `direction` separates. Taking away its fit on the rows held at
 * zero makes it exactly zero there. Rows where it is then not negative are held too, until none is.
 */
function separatedNear(
  direction: Float64Array,
  positives: Int32Array,
  zeros: Int32Array,
  { columns, intercept }: Equation,
  effects: readonly Partition[],
): Int32Array {
  const noise = new Random(1).normals(new Float64Array(direction.length));
  const outcomes = [sourceOf("direction", direction), sourceOf("noise", noise)];
  for (let held = positives, free = zeros;;) {
    const sample = arrangeSample(held, effects, [], undefined);
    const [projection, solutions] = project(sample, columns, intercept, outcomes);
    const [fit, ofNoise] = solutions.map((solution) =>
      extrapolate(projection, solution, effects, free)
    );
    const left = (i: number): number => direction[free[i]] - fit.values[i];
    const isNegative = (i: number): boolean => left(i) < -ZERO * (1 + fit.magnitudes[i]);
    // The fit of noise shows how far the extrapolation magnifies rounding.
    const doubt = (i: number): number =>
      ROUNDING * (fit.magnitudes[i] + 100 * Math.abs(ofNoise.values[i]));
    const clear = free.filter((_, i) => left(i) < -CLEAR - doubt(i));
    const others = free.filter((_, i) => !isNegative(i));
    if (others.length === 0 || clear.length === 0) return clear;
    held = Int32Array.from([...held, ...others]);
    free = free.filter((_, i) => isNegative(i));
  }
}

/**
 * Some separated rows, or none if there are none. Each level must have a positive outcome.
 *
 * Only which outcomes are zero matters, so the search fits 0 and 1 with no weights and no offset,
 * which is well scaled. Its steps turn toward a separating combination, if there is one.
 */
export function separatedRows(
  rows: Int32Array,
  equation: Equation,
  effects: readonly Partition[],
): Int32Array {
  const y = valuesOf(equation.outcome, rows), inputRows = rows[rows.length - 1] + 1;
  const positives = rows.filter((_, i) => y[i] > 0), zeros = rows.filter((_, i) => y[i] === 0);
  const isPositive = new Float64Array(inputRows), direction = new Float64Array(inputRows);
  for (const row of positives) isPositive[row] = 1;
  const { columns, intercept, outcome } = equation;
  const plain = { columns, intercept, outcome: sourceOf(outcome.name, isPositive) };
  const sample = arrangeSample(rows, effects, [], undefined), counts = countsOf(sample, plain);

  for (const step of newtonSteps(sample, plain, counts)) {
    if (provesNoSeparation(step, counts.y) || step.converged) break;
    if (step.number < FIRST_TRIED) continue;
    const { change } = step,
      size = change.reduce((most, value) => Math.max(most, Math.abs(value)), 1);
    sample.order.forEach((row, i) => direction[row] = change[i] / size);
    const found = separatedNear(direction, positives, zeros, plain, effects);
    if (found.length > 0) return found;
  }
  return new Int32Array(0);
}

/** A fit's values on rows outside its sample, and the size of the terms that cancel in each. */
function extrapolate(
  { sample, columns, factorization: { kept } }: Projection,
  { coefficients, levels }: Solution,
  effects: readonly GivenEffect[],
  rows: Int32Array,
): { values: Float64Array; magnitudes: Float64Array } {
  const values = effectsAt(sample, levels, effects, rows), magnitudes = values.map(Math.abs);
  kept.forEach((j, k) => {
    const column = valuesOf(columns[j], rows);
    addScaled(values, column, coefficients[k]);
    addScaled(magnitudes, column.map(Math.abs), Math.abs(coefficients[k]));
  });
  return { values, magnitudes };
}
