/**
 * Newton's method for the Poisson likelihood. With η = log μ, each step regresses the working
 * outcome η + (y − μ)/μ on the design, with weights μ, and the fitted values are the next η.
 */

import { LeaveoutError } from "../common/leaveout_error.ts";
import { addScaled, dot, scale, sum } from "../numeric/vectors.ts";
import type { Absorber } from "../projection/effects/absorber.ts";
import { sumByLevel } from "../projection/effects/effect.ts";
import type { Solution } from "../projection/least_squares/solution.ts";
import { project, type Projection } from "../projection/projection.ts";
import { activeEffects, reweightedSample, type Sample } from "../projection/sample/sample.ts";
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
}

const MOST_STEPS = 200;
/** The size of a last step. The estimates are right to its square, and the variances to itself. */
const TOLERANCE = 1e-9;
/** Steps smaller than this that no longer shrink are rounding. */
const MOST_ROUNDING = 1e-6;
/**
 * A row weighs as if μ were at least this share of its outcome, and of the mean outcome, so that
 * nothing overflows. The weights steer the steps, and do not move the point where they end.
 */
const LEAST_OF_OWN = 1e-10, LEAST_OF_MEAN = 1e-100;
const GREATEST_MEAN = 1e100;
const MOST_HALVINGS = 60;

/** The rise in log-likelihood, Σ w(yη − μ), when η moves by this share of `change`. */
function gain(
  { y, weights }: Counts,
  predictor: Float64Array,
  change: Float64Array,
  share: number,
): number {
  let total = 0;
  for (let i = 0; i < y.length; i++) {
    const move = share * change[i];
    total += weights[i] * (y[i] * move - (Math.exp(predictor[i] + move) - Math.exp(predictor[i])));
  }
  return total;
}

/** Moves η by `change`, halved until the likelihood rises. */
function advance(counts: Counts, predictor: Float64Array, change: Float64Array): Float64Array {
  let greatest = 0, share = 1;
  for (let i = 0; i < change.length; i++) if (change[i] > greatest) greatest = change[i];
  // A Newton step that raises no η by more than 1 is sure to gain.
  for (let halvings = 0; share * greatest > 1 && halvings < MOST_HALVINGS; halvings++, share /= 2) {
    if (gain(counts, predictor, change, share) > 0) break;
  }
  return addScaled(predictor, change, share);
}

/** Writes the weights and the working outcome, less the offset, of a step from η. */
function linearizeAt(
  { y, weights: own, offset }: Counts,
  predictor: Float64Array,
  weights: Float64Array,
  working: Float64Array,
): void {
  for (let i = 0; i < y.length; i++) {
    const mean = Math.exp(predictor[i]);
    if (!(mean < GREATEST_MEAN)) throw notConverged("its means overflow");
    const curvature = Math.max(mean, LEAST_OF_OWN * y[i], LEAST_OF_MEAN);
    weights[i] = own[i] * curvature;
    working[i] = predictor[i] - offset[i] + (y[i] - mean) / curvature;
  }
}

/** Turns the working outcome into the change in η, and returns the step's size. */
function toChange(
  { offset }: Counts,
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

function notConverged(cause: string): LeaveoutError {
  return new LeaveoutError(
    "no-convergence",
    `The Poisson fit did not converge: ${cause}. Look for outliers in the regressors, and check ` +
      'that the offset is a logarithm, as in .offset("log(population)").',
  );
}

/** The steps, to be left at one that has converged. They throw if none does. */
export function* newtonSteps(
  sample: Sample,
  { columns, intercept, outcome: { name } }: Equation,
  counts: Counts,
): Generator<NewtonStep, never> {
  const n = sample.order.length, weights = new Float64Array(n), working = new Float64Array(n);
  const outcomes = [{ name, write: (_: Int32Array, out: Float64Array) => out.set(working) }];
  let predictor = startingMeans(counts, sample);
  for (let i = 0; i < n; i++) predictor[i] = Math.log(predictor[i]);

  for (let number = 1, last: NewtonStep | undefined; number <= MOST_STEPS; number++) {
    linearizeAt(counts, predictor, weights, working);
    const [projection, [solution]] = last?.projection.reweighted(weights, outcomes) ??
      project(reweightedSample(sample, weights), columns, intercept, outcomes);
    const { rootWeights } = projection.sample;
    const size = toChange(counts, predictor, working, solution.residuals, rootWeights!);
    const stalled = last !== undefined && size < MOST_ROUNDING && size > last.size / 2;
    const converged: boolean = size < TOLERANCE || stalled;
    yield last = { number, projection, solution, predictor, change: working, size, converged };

    if (number === 1) {
      // The start is no fit of the model, so the first step is measured from the simplest one.
      const simplest = projection.constant === "none"
        ? counts.offset.slice()
        : constantPredictor(counts);
      addScaled(addScaled(working, predictor, 1), simplest, -1);
      predictor = simplest;
    }
    advance(counts, predictor, working);
  }
  throw notConverged(`its means still changed after ${MOST_STEPS} steps`);
}

/** The numbers of a Poisson likelihood, and first guesses at its maximum. */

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
function startingMeans({ y, weights }: Counts, sample: Sample): Float64Array {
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

/** How far a step can be believed, when its weights are very uneven. */

/** A row lighter than this share of a level may be lost in the effects' normal equations. */
const LEAST_SEEN = 1e-9;

/** Whether every zero weighs enough for a step's residuals to be believed there. */
export function seesZeros({ projection: { sample } }: NewtonStep, y: Float64Array): boolean {
  // The weights average about 1.
  let heaviest = 1;
  for (const { weights } of activeEffects(sample)) {
    heaviest = weights.reduce((most, weight) => Math.max(most, weight), heaviest);
  }
  const least = Math.sqrt(LEAST_SEEN * heaviest), rootWeights = sample.rootWeights!;
  for (let i = 0; i < y.length; i++) if (y[i] === 0 && rootWeights[i] < least) return false;
  return true;
}

/** The effects' normal equations magnify rounding by as much as the other levels explain one. */
function inflationOf({ direct, restWeights }: Absorber): number {
  const diagonal = (level: number): number =>
    direct?.inverse[level * (restWeights.length + 1)] ?? 0;
  return restWeights.reduce((most, weight, level) => Math.max(most, weight * diagonal(level)), 1);
}

/** Rounding in the heaviest rows reaches the lightest. A zero may weigh nothing at no cost. */
function spreadOf(rootWeights: Float64Array, y: Float64Array): number {
  let least = Infinity, most = 0;
  for (let i = 0; i < y.length; i++) {
    if (y[i] > 0 && rootWeights[i] < least) least = rootWeights[i];
    if (rootWeights[i] > most) most = rootWeights[i];
  }
  return most / least;
}

/** About how wrong, relatively, the variances of a last step may be. */
export function precisionOf({ projection, size }: NewtonStep, y: Float64Array): number {
  const { sample, factorization: { absorber } } = projection;
  const magnification = Math.max(
    absorber ? inflationOf(absorber) : 1,
    spreadOf(sample.rootWeights!, y),
  );
  return Math.max(size, Number.EPSILON * magnification);
}
