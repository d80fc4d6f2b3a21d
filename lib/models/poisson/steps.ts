/**
 * Newton's method for the Poisson likelihood. With η = log μ, each step regresses the working
 * outcome η + (y − μ)/μ on the design, with weights μ, and the fitted values are the next η.
 */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import { addScaled } from "../../numeric/matrix/vectors.ts";
import type { Solution } from "../../projection/least_squares/solution.ts";
import { project, type Projection } from "../../projection/projection.ts";
import { reweightedSample, type Sample } from "../../projection/sample/sample.ts";
import type { Equation } from "../ols.ts";
import { constantPredictor, type Counts, startingMeans } from "./counts.ts";

/** One regression. The next step takes over its arrays. */
export interface Step {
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
): Generator<Step, never> {
  const n = sample.order.length, weights = new Float64Array(n), working = new Float64Array(n);
  const outcomes = [{ name, write: (_: Int32Array, out: Float64Array) => out.set(working) }];
  let predictor = startingMeans(counts, sample);
  for (let i = 0; i < n; i++) predictor[i] = Math.log(predictor[i]);

  for (let number = 1, last: Step | undefined; number <= MOST_STEPS; number++) {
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
