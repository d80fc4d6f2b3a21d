import { dot } from "../../numeric/matrix/vectors.ts";
import { levelCount } from "../effects/dummies.ts";
import { type Effect, type RootWeights, sweep } from "../effects/effect.ts";
import { shiftAndWeight } from "./prepare_columns.ts";

/** The outcome, split so that its level costs no digits in products with it. */
export interface Outcome {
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
export function splitOutcome(
  y: Float64Array,
  rootWeights: RootWeights,
  largestNested: Effect | undefined,
): Outcome {
  const weight = rootWeights ? dot(rootWeights, rootWeights) : y.length;
  const mean = y[0] + totalFrom(y[0], y, rootWeights) / weight;
  const totalSquares = shiftAndWeight(y, mean, rootWeights);
  const nested = largestNested &&
    { effect: largestNested, found: new Float64Array(levelCount([largestNested])) };
  if (nested) sweep(y, nested.effect, rootWeights, nested.found);
  return { centered: y, mean, nested, totalSquares, rawSquares: totalSquares + weight * mean ** 2 };
}

/** One row's outcome, as it was given. */
export function outcomeAt(
  { centered, mean, nested }: Outcome,
  rootWeights: RootWeights,
  row: number,
): number {
  const rootWeight = rootWeights?.[row] ?? 1;
  if (nested === undefined) return centered[row] / rootWeight + mean;
  const { effect: { codes, weights, slopeColumns }, found } = nested;
  let weighted = centered[row];
  for (let j = 0; j < slopeColumns.length; j++) {
    weighted += slopeColumns[j][row] * found[(j + 1) * weights.length + codes[row]];
  }
  return weighted / rootWeight + found[codes[row]] + mean;
}
