import { stirlingError } from "../numeric/distributions.ts";
import type { Goodness } from "./least_squares.ts";
import { constantPredictor, type Counts } from "./reweighting.ts";

/** The log-likelihood of y at μ = y, with Γ(y + 1) for y!. */
function saturated(y: number): number {
  return y === 0 ? 0 : -Math.log(2 * Math.PI * y) / 2 - stirlingError(y);
}

const OF_SMALL_COUNTS = Float64Array.from({ length: 256 }, (_, y) => saturated(y));

/** `observed` is the outcome as it was given, and the rest are in the units of `counts`. */
export function poissonGoodness(
  counts: Counts,
  observed: Float64Array,
  predictor: Float64Array,
  means: Float64Array,
): Goodness {
  const { y, weights, unit, weightUnit } = counts,
    n = y.length,
    constant = constantPredictor(counts);
  // Log-likelihoods: the greatest possible, and how far this model and the constant fall short of it.
  let best = 0, shortfall = 0, constantShortfall = 0, squares = 0;
  for (let i = 0; i < n; i++) {
    const logY = y[i] > 0 ? Math.log(y[i]) : 0, count = observed[i];
    best += weights[i] * (count === (count & 255) ? OF_SMALL_COUNTS[count] : saturated(count));
    shortfall += weights[i] * (y[i] * (logY - predictor[i]) - (y[i] - means[i]));
    // The constant's means add up to the outcomes.
    constantShortfall += weights[i] * y[i] * (logY - constant[i]);
    squares += weights[i] * (y[i] - means[i]) ** 2;
  }
  return {
    r2: NaN,
    withinR2: NaN,
    rmse: unit * Math.sqrt(squares / n),
    deviance: 2 * Math.max(0, shortfall) * unit * weightUnit,
    pseudoR2: 1 - (best - unit * shortfall) / (best - unit * constantShortfall),
  };
}
