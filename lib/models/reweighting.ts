/**
 * Iteratively reweighted least squares (Nelder and Wedderburn, 1972), which is Newton's method for
 * a family's likelihood. Each step regresses the working outcome η + (y − μ) ÷ v on the design, with
 * the variances v as weights, and the fitted values are the next η.
 */

import { LeaveoutError } from "../common/messages.ts";
import { addScaled, dot, range, scale, sum } from "../numeric/vectors.ts";
import { sumByLevel } from "../projection/effects/effect.ts";
import type { Solution } from "../projection/least_squares/solution.ts";
import { project, type Projection } from "../projection/projection.ts";
import { activeEffects, reweightedSample, type Sample } from "../projection/sample/sample.ts";
import type { GlmFamily, Likelihood } from "./families.ts";
import { type Equation, valuesOf } from "./least_squares.ts";

/** One regression. The next step takes over its arrays. */
export interface NewtonStep {
  /** From 1. */
  readonly number: number;
  readonly projection: Projection;
  readonly solution: Solution;
  /** The η that it began from, and what it would add. */
  readonly predictor: Float64Array;
  readonly change: Float64Array;
  /** The greatest change, which is the relative error of its weights. */
  readonly size: number;
  readonly converged: boolean;
  /** Whether some column is told from the others only by rows too light to be seen. */
  readonly isDegenerate: boolean;
}

const MOST_STEPS = 200;
/** The size of a last step. The estimates are right to its square, and the variances to itself. */
const TOLERANCE = 1e-9;
/** Steps smaller than this that no longer shrink are rounding. */
const MOST_ROUNDING = 1e-6;
/**
 * A row's variance counts as at least this share of its residual, and at least this much, so that
 * nothing overflows. The weights steer the steps, and do not move the point where they end.
 */
const LEAST_OF_RESIDUAL = 1e-10, LEAST_VARIANCE = 1e-100;
const GREATEST_MEAN = 1e100;
const MOST_HALVINGS = 60;
/**
 * A step reuses the last one's basis, whose rounding would swamp a row lighter than this. The steps
 * would then settle on a wrong answer, so the columns are read afresh.
 */
const LEAST_REWEIGHTED = 1e-7;

export function likelihoodOf(family: GlmFamily, sample: Sample, equation: Equation): Likelihood {
  const { order, rootWeights } = sample, n = order.length, y = valuesOf(equation.outcome, order);
  const weights = rootWeights?.map((root) => root * root) ?? new Float64Array(n).fill(1);
  const weightUnit = sum(weights) / n;
  scale(weights, 1 / weightUnit);
  const unit = family.greatest === Infinity ? dot(weights, y) / n : 1;
  const offset = equation.offset ? valuesOf(equation.offset, order) : new Float64Array(n);
  for (let i = 0, logUnit = Math.log(unit); i < n; i++) offset[i] -= logUnit;
  return { family, y: scale(y, 1 / unit), weights, offset, unit, weightUnit };
}

/** η in the model with only a constant and the offset. */
export function constantPredictor(likelihood: Likelihood): Float64Array {
  const constant = likelihood.family.constant(likelihood);
  return likelihood.offset.map((own) => own + constant);
}

/** The steps, to be left at one that has converged. They throw if none does. */
export function* newtonSteps(
  sample: Sample,
  { columns, intercept, outcome: { name } }: Equation,
  likelihood: Likelihood,
): Generator<NewtonStep, never> {
  const n = sample.order.length, weights = new Float64Array(n), working = new Float64Array(n);
  const outcomes = [{ name, write: (_: Int32Array, out: Float64Array) => out.set(working) }];
  let predictor = startingPredictor(likelihood, sample);

  for (let number = 1, last: NewtonStep | undefined; number <= MOST_STEPS; number++) {
    linearizeAt(likelihood, predictor, weights, working);
    const canReuse: boolean = last !== undefined && range(weights)[0] >= LEAST_REWEIGHTED;
    const fresh: [Projection, Solution[]] | undefined = canReuse
      ? undefined
      : project(reweightedSample(sample, weights), columns, intercept, outcomes);
    const isDegenerate: boolean = fresh !== undefined && last !== undefined &&
      String(fresh[0].factorization.kept) !== String(last.projection.factorization.kept);
    const [projection, [solution]] = fresh && !isDegenerate
      ? fresh
      : last!.projection.reweighted(weights, outcomes);

    const { rootWeights } = projection.sample, change = working;
    const size = toChange(likelihood, predictor, working, solution.residuals, rootWeights!);
    const stalled = last !== undefined && size < MOST_ROUNDING && size > last.size / 2;
    const converged: boolean = size < TOLERANCE || stalled;
    yield last = { number, projection, solution, predictor, change, size, converged, isDegenerate };

    if (number === 1) {
      // The start is no fit of the model, so the first step is measured from the simplest one.
      const simplest = projection.constant === "none"
        ? likelihood.offset.slice()
        : constantPredictor(likelihood);
      addScaled(addScaled(change, predictor, 1), simplest, -1);
      predictor = simplest;
    }
    advance(likelihood, predictor, change);
  }
  throw notConverged(likelihood.family, `its means still changed after ${MOST_STEPS} steps`);
}

/**
 * Halfway from each outcome to ½, or where it has no bound, to a mean that has every effect's totals
 * about right. Each level must then have a positive outcome.
 */
function startingPredictor({ family, y, weights }: Likelihood, sample: Sample): Float64Array {
  const isBounded = family.greatest < Infinity;
  const means = new Float64Array(y.length).fill(isBounded ? family.greatest / 2 : 1);
  for (const { codes, weights: { length } } of isBounded ? [] : activeEffects(sample)) {
    const observed = new Float64Array(length), expected = new Float64Array(length);
    sumByLevel(observed, y, codes, weights);
    sumByLevel(expected, means, codes, weights);
    for (let i = 0; i < y.length; i++) means[i] *= observed[codes[i]] / expected[codes[i]];
  }
  for (let i = 0; i < y.length; i++) means[i] = family.link((means[i] + y[i]) / 2);
  return means;
}

/** Writes the weights and the working outcome, less the offset, of a step from η. */
function linearizeAt(
  { family, y, weights: own, offset }: Likelihood,
  predictor: Float64Array,
  weights: Float64Array,
  working: Float64Array,
): void {
  for (let i = 0; i < y.length; i++) {
    const eta = predictor[i], mean = family.mean(eta), residual = family.residual(y[i], mean, eta);
    if (!(mean < GREATEST_MEAN)) throw notConverged(family, "its means overflow");
    const least = Math.max(LEAST_OF_RESIDUAL * Math.abs(residual), LEAST_VARIANCE);
    const variance = Math.max(family.variance(mean, eta), least);
    weights[i] = own[i] * variance;
    working[i] = eta - offset[i] + residual / variance;
  }
}

/** Turns the working outcome into the change in η, and returns the step's size. */
function toChange(
  { offset }: Likelihood,
  predictor: Float64Array,
  working: Float64Array,
  residuals: Float64Array,
  rootWeights: Float64Array,
): number {
  let size = 0;
  for (let i = 0; i < working.length; i++) {
    // A huge working outcome leaves its own rounding in the change.
    const allowance = 1 + 1e-4 * Math.abs(working[i]);
    working[i] += offset[i] - predictor[i] - residuals[i] / rootWeights[i];
    size = Math.max(size, Math.abs(working[i]) / allowance);
  }
  return size;
}

/** Moves η by `change`, halved until the likelihood rises. */
function advance(likelihood: Likelihood, predictor: Float64Array, change: Float64Array): void {
  // A Newton step is sure to gain if no row's variance can grow more than e-fold on the way.
  const [least, most] = range(change);
  const reach = likelihood.family.greatest < Infinity ? Math.max(most, -least) : most;
  let share = 1;
  for (let halvings = 0; share * reach > 1 && halvings < MOST_HALVINGS; halvings++, share /= 2) {
    if (gain(likelihood, predictor, change, share) > 0) break;
  }
  addScaled(predictor, change, share);
}

/** The rise in log-likelihood when η moves by this share of `change`. */
function gain(
  { family: { cumulant }, y, weights }: Likelihood,
  predictor: Float64Array,
  change: Float64Array,
  share: number,
): number {
  let total = 0;
  for (let i = 0; i < y.length; i++) {
    const move = share * change[i];
    total += weights[i] * (y[i] * move - (cumulant(predictor[i] + move) - cumulant(predictor[i])));
  }
  return total;
}

function notConverged({ name, greatest }: GlmFamily, cause: string): LeaveoutError {
  const units = greatest < Infinity
    ? "a log of odds"
    : 'a logarithm, as in .offset("log(population)")';
  return new LeaveoutError(
    "no-convergence",
    `The ${name} fit did not converge: ${cause}. Look for outliers in the regressors, and check ` +
      `that the offset is ${units}.`,
  );
}
