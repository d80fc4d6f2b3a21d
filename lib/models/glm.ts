/** Poisson and logit regression: E[y] = μ(Xβ + effects + offset), with the variances of the last step. */

import { entryAt } from "../numeric/block_diagonal.ts";
import { dot, range } from "../numeric/vectors.ts";
import type { Absorber } from "../projection/effects/absorber.ts";
import { sumByLevel } from "../projection/effects/effect.ts";
import type { Partition } from "../projection/sample/partition.ts";
import { activeEffects, type Sample } from "../projection/sample/sample.ts";
import type { GlmFamily, Likelihood } from "./families.ts";
import type { Equation, FittedModel, Goodness } from "./least_squares.ts";
import { linearize, valuesOf } from "./least_squares.ts";
import { constantPredictor, likelihoodOf, type NewtonStep, newtonSteps } from "./reweighting.ts";
import { boundsOf, inBoundLevels, provesNoSeparation, separatedRows } from "./separation.ts";

export interface GlmModel extends FittedModel {
  /** About how wrong, relatively, rounding may have left the results. */
  readonly precision: number;
}

/** A fit that has not ruled out separation by this step waits for a search. */
const LAST_UNPROVEN = 5;
/** A row lighter than this share of a level may be lost in the effects' normal equations. */
const LEAST_SEEN = 1e-9;

/** The fit, or else the input positions of some separated rows, which must go before there is one. */
export function fitGlm(
  family: GlmFamily,
  sample: Sample,
  equation: Equation,
  effects: readonly Partition[],
): GlmModel | Int32Array {
  const likelihood = likelihoodOf(family, sample, equation), bounds = boundsOf(likelihood);
  let mayBeSeparated = bounds.some(Boolean);
  const plainlySeparated = mayBeSeparated ? inBoundLevels(sample, bounds) : undefined;
  if (plainlySeparated?.length) return plainlySeparated;

  for (const steps = newtonSteps(sample, equation, likelihood);;) {
    const step = steps.next().value;
    mayBeSeparated &&= !(provesNoSeparation(step, bounds) && seesBounds(step, bounds));
    if (mayBeSeparated && (step.converged || step.number === LAST_UNPROVEN)) {
      const separated = separatedRows(family, sample.order.toSorted(), equation, effects);
      if (separated.length > 0) return separated;
      mayBeSeparated = false;
    }
    if (step.converged) return modelAt(step, likelihood, equation);
  }
}

/** Whether every row at a bound weighs enough for a step's residuals to be believed there. */
function seesBounds({ projection: { sample } }: NewtonStep, bounds: Int8Array): boolean {
  // The weights average about 1, or less.
  const heaviest = Math.max(1, ...activeEffects(sample).map(({ weights }) => range(weights)[1]));
  const least = Math.sqrt(LEAST_SEEN * heaviest), rootWeights = sample.rootWeights!;
  return bounds.every((bound, i) => bound === 0 || rootWeights[i] >= least);
}

function modelAt(step: NewtonStep, likelihood: Likelihood, { outcome }: Equation): GlmModel {
  const { projection, solution, predictor, change } = step;
  const { family, y, weights, unit, offset } = likelihood;
  const { order, rootWeights } = projection.sample, observed = valuesOf(outcome, order);
  const means = new Float64Array(order.length);
  // Rounding in a working residual is that of η and the offset, and of y/μ, which is near 1.
  let rawSquares = 0;
  for (let i = 0; i < means.length; i++) {
    means[i] = family.mean(predictor[i] += change[i]);
    rawSquares += (rootWeights![i] * (1 + Math.abs(predictor[i]) + Math.abs(offset[i]))) ** 2;
  }
  const working = { ...solution, outcome: { ...solution.outcome, rawSquares } };
  return {
    projection,
    linearized: linearize(projection, working, family.name),
    coefficients: solution.coefficients,
    levels: solution.levels,
    outcomeMean: unit * dot(weights, y) / y.length,
    goodness: goodnessOf(likelihood, observed, predictor, means),
    precision: precisionOf(step, likelihood, means),
    meanAt: family.mean,
    fitted: (row) => unit * means[row],
    residual: (row) => observed[row] - unit * means[row],
  };
}

/** `observed` is the outcome as it was given, and the rest are in the likelihood's units. */
function goodnessOf(
  likelihood: Likelihood,
  observed: Float64Array,
  predictor: Float64Array,
  means: Float64Array,
): Goodness {
  const { family, y, weights, unit, weightUnit } = likelihood;
  const constant = constantPredictor(likelihood);
  // Log-likelihoods: the greatest possible, and how far this model and the constant fall short of it.
  let best = 0, shortfall = 0, constantShortfall = 0, squares = 0;
  for (let i = 0; i < y.length; i++) {
    best += weights[i] * family.saturated(observed[i]);
    shortfall += weights[i] * family.halfDeviance(y[i], predictor[i]);
    constantShortfall += weights[i] * family.halfDeviance(y[i], constant[i]);
    squares += weights[i] * (y[i] - means[i]) ** 2;
  }
  return {
    r2: NaN,
    withinR2: NaN,
    rmse: unit * Math.sqrt(squares / y.length),
    deviance: 2 * Math.max(0, shortfall) * unit * weightUnit,
    logLikelihood: (best - unit * shortfall) * weightUnit,
    pseudoR2: 1 - (best - unit * shortfall) / (best - unit * constantShortfall),
  };
}

function precisionOf(step: NewtonStep, likelihood: Likelihood, means: Float64Array): number {
  const { projection, predictor, size, isDegenerate } = step, { family, y, weights } = likelihood;
  if (isDegenerate) return 1;
  const { sample, factorization: { absorber } } = projection, rootWeights = sample.rootWeights!;
  const residuals = new Float64Array(y.length), sizes = new Float64Array(y.length);
  let least = Infinity, most = 0;
  for (let i = 0; i < y.length; i++) {
    residuals[i] = family.residual(y[i], means[i], predictor[i]);
    sizes[i] = Math.abs(residuals[i]) + family.variance(means[i], predictor[i]);
    if (y[i] > 0 && y[i] < family.greatest && rootWeights[i] < least) least = rootWeights[i];
    if (rootWeights[i] > most) most = rootWeights[i];
  }
  // Rounding in the heaviest rows reaches the lightest. A row at a bound may weigh nothing.
  const magnification = Math.max(absorber ? inflationOf(absorber) : 1, most / least);

  // A level that the steps could not see is left with residuals that do not add up to zero.
  let imbalance = 0;
  for (const { codes, weights: { length } } of activeEffects(sample)) {
    const net = new Float64Array(length), gross = new Float64Array(length);
    sumByLevel(net, residuals, codes, weights);
    sumByLevel(gross, sizes, codes, weights);
    net.forEach((sum, level) => imbalance = Math.max(imbalance, Math.abs(sum) / gross[level] || 0));
  }
  return Math.max(size, Number.EPSILON * magnification, imbalance);
}

/** The effects' normal equations magnify rounding by as much as the other levels explain one. */
function inflationOf({ direct, restWeights }: Absorber): number {
  const diagonal = (level: number): number => direct ? entryAt(direct.inverse, level, level) : 0;
  return restWeights.reduce((most, weight, level) => Math.max(most, weight * diagonal(level)), 1);
}
