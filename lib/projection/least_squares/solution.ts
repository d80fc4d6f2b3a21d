/** From the columns as they were factorized, back to the columns as they were given. */

import { addScaled, type Columns } from "../../numeric/vectors.ts";
import { levelCount } from "../effects/dummies.ts";
import { type Effect, type RootWeights, sweep } from "../effects/effect.ts";
import { type Sample, splitEffects, totalWeight } from "../sample/sample.ts";
import type { Factorization, Projected } from "./factorization.ts";
import { type Constant, shiftAndWeight } from "./prepare_columns.ts";

/** The least-squares fit of one outcome. */
export interface Solution {
  /** One for each kept column. */
  readonly coefficients: Float64Array;
  /** Weighted. */
  readonly residuals: Float64Array;
  readonly outcome: Outcome;
  /** The outcome's sum of squares after the effects are projected out. */
  readonly withinSquares: number;
  /** The active effects' levels and slopes, largest effect first, as `absorb` lays them out. */
  readonly levels: Float64Array;
}

/** For each kept column, the c with z = Qc, where its coefficient is z′y. */
export function contrastsOf(
  { inverse, shifts, substitutions }: Pick<Factorization, "inverse" | "shifts" | "substitutions">,
  constant: Constant,
): Columns {
  const contrasts = [...inverse];
  const add = (to: number, from: number, multiple: number): void => {
    if (contrasts[to] === inverse[to]) contrasts[to] = inverse[to].slice();
    addScaled(contrasts[to], inverse[from], multiple);
  };
  if (constant === "intercept") shifts.forEach((shift, j) => j > 0 && add(0, j, -shift));
  for (const { column, other, multiple } of substitutions) add(other, column, multiple);
  return contrasts;
}

/** What the constant gains when the outcome and the columns get their shifts back. */
export function constantShift(
  outcomeShift: number,
  shifts: Factorization["shifts"],
  coefficients: Float64Array,
): number {
  return shifts.reduce((sum, shift, j) => sum - shift * coefficients[j], outcomeShift);
}

/** Takes over the arrays of `projected`. */
export function solutionOf(factorization: Factorization, projected: Projected): Solution {
  const { sample, constant, shifts, substitutions, absorber } = factorization;
  const { values, residuals, withinSquares, levels, coefficients: found } = projected;
  const coefficients = found.slice();

  const shift = constantShift(projected.shift, shifts, found);
  if (constant === "intercept") coefficients[0] += shift;
  factorization.levels.forEach((ofColumn, j) => addScaled(levels, ofColumn, -found[j]));
  absorber?.leading.weights.forEach((_, level) => levels[level] += shift);
  for (const { column, other, multiple } of substitutions) {
    coefficients[other] += multiple * found[column];
  }
  return { coefficients, residuals, outcome: splitOutcome(values, sample), withinSquares, levels };
}

/** The outcome, split so that its level costs no digits in products with it. */
interface Outcome {
  /** The weighted outcome, less its mean and then the largest nested effect. */
  readonly centered: Float64Array;
  readonly mean: number;
  readonly nested?: { readonly effect: Effect; readonly found: Float64Array };
  /** The weighted sums of squares about the mean and about zero. */
  readonly totalSquares: number;
  readonly rawSquares: number;
}

/** Σ w(y − origin). */
function totalFrom(origin: number, y: Float64Array, rootWeights: RootWeights): number {
  let total = 0;
  if (rootWeights) {
    for (let i = 0; i < y.length; i++) total += rootWeights[i] * rootWeights[i] * (y[i] - origin);
  } else {
    for (let i = 0; i < y.length; i++) total += y[i] - origin;
  }
  return total;
}

/** Overwrites y. */
function splitOutcome(y: Float64Array, sample: Sample): Outcome {
  const { rootWeights } = sample, weight = totalWeight(sample);
  const [effect] = splitEffects(sample).nested;
  const mean = y[0] + totalFrom(y[0], y, rootWeights) / weight;
  const totalSquares = shiftAndWeight(y, mean, rootWeights);
  const nested = effect && { effect, found: new Float64Array(levelCount([effect])) };
  if (nested) sweep(y, nested.effect, nested.found);
  return { centered: y, mean, nested, totalSquares, rawSquares: totalSquares + weight * mean ** 2 };
}

/** One row's outcome, as it was given. */
export function outcomeAt(outcome: Outcome, rootWeights: RootWeights, row: number): number {
  const { centered, mean, nested } = outcome, rootWeight = rootWeights?.[row] ?? 1;
  if (nested === undefined) return centered[row] / rootWeight + mean;
  const { effect: { codes, weights, slopes }, found } = nested;
  let weighted = centered[row];
  for (let j = 0; j < slopes.length; j++) {
    weighted += slopes[j].column[row] * found[(j + 1) * weights.length + codes[row]];
  }
  return weighted / rootWeight + found[codes[row]] + mean;
}
