/** The numbers of a Poisson likelihood, and first guesses at its maximum. */

import { dot, scale, sum } from "../../numeric/matrix/vectors.ts";
import { sumByLevel } from "../../projection/effects/effect.ts";
import { activeEffects, type Sample } from "../../projection/sample/sample.ts";
import { type Equation, valuesOf } from "../ols.ts";

/** In the sample's order, and in units that make the mean outcome and the mean weight 1. */
export interface Counts {
  readonly y: Float64Array;
  readonly weights: Float64Array;
  /** Less log(unit), so that the coefficients are those of the outcome as it was given. */
  readonly offset: Float64Array;
  /** The outcome's mean, and the weights', as they were given. */
  readonly unit: number;
  readonly weightUnit: number;
}

export function countsOf({ order, rootWeights }: Sample, equation: Equation): Counts {
  const n = order.length, y = valuesOf(equation.outcome, order);
  const weights = rootWeights?.map((root) => root * root) ?? new Float64Array(n).fill(1);
  const weightUnit = sum(weights) / n, unit = dot(scale(weights, 1 / weightUnit), y) / n;
  const offset = equation.offset ? valuesOf(equation.offset, order) : new Float64Array(n);
  for (let i = 0, logUnit = Math.log(unit); i < n; i++) offset[i] -= logUnit;
  return { y: scale(y, 1 / unit), weights, offset, unit, weightUnit };
}

/**
 * Halfway from each outcome to a mean that has every effect's totals about right. Each level must
 * have a positive outcome.
 */
export function startingMeans({ y, weights }: Counts, sample: Sample): Float64Array {
  const means = new Float64Array(y.length).fill(1);
  for (const { codes, weights: { length } } of activeEffects(sample)) {
    const observed = new Float64Array(length), expected = new Float64Array(length);
    sumByLevel(observed, y, codes, weights);
    sumByLevel(expected, means, codes, weights);
    for (let i = 0; i < y.length; i++) means[i] *= observed[codes[i]] / expected[codes[i]];
  }
  for (let i = 0; i < y.length; i++) means[i] = (means[i] + y[i]) / 2;
  return means;
}

/** log μ in the model with only a constant and the offset. */
export function constantPredictor({ weights, offset }: Counts): Float64Array {
  const n = offset.length, predictor = new Float64Array(n);
  let top = -Infinity, total = 0;
  for (let i = 0; i < n; i++) if (offset[i] > top) top = offset[i];
  for (let i = 0; i < n; i++) {
    total += weights[i] * (offset[i] < top ? Math.exp(offset[i] - top) : 1);
  }
  for (let i = 0, constant = Math.log(n / total); i < n; i++) {
    predictor[i] = offset[i] - top + constant;
  }
  return predictor;
}
