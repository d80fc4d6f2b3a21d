/**
 * Projects all the absorbed effects out of a column: the largest by its means, the rest by a solve.
 */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import { withCommas } from "../../common/phrases.ts";
import { Dense } from "../../numeric/dense.ts";
import { conjugateGradients, scaledSquare } from "../../numeric/krylov.ts";
import { addScaled, dot, multiplyEach, scale } from "../../numeric/vectors.ts";
import { sharedFloats, withWorkspace } from "../../numeric/workspace.ts";
import {
  addSweptProducts,
  byEffect,
  type Dummies,
  dummiesOf,
  dummySums,
  levelCount,
  levelWeights,
  subtractDummies,
} from "./dummies.ts";
import { type Effect, type RootWeights, type SlopedEffect, sweep, toOwnUnits } from "./effect.ts";
import { hasSlopes, invertLevels, pivotFloors } from "./redundant_levels.ts";

export interface Absorber {
  /** Largest first. */
  readonly effects: readonly SlopedEffect[];
  readonly leading: Effect;
  readonly rest: Dummies;
  readonly restWeights: Float64Array;
  /** The inverse of the rest's normal equations. Without it they are solved by iteration. */
  readonly direct?: { readonly inverse: Float64Array; readonly rank: number };
  readonly mostSteps: number;
}

export const MOST_STEPS = 10_000;
/** The squared share of a column that the effects may still explain when it counts as clean. */
const TOLERANCE = 1e-26;
/** A column that shrinks by more than this keeps the rounding of its old size, and goes again. */
const CANCELLED = 1e-4;
const MOST_ROUNDS = 5;

/** `effects` come largest first. */
export function iterativeAbsorber(
  effects: readonly SlopedEffect[],
  rootWeights: RootWeights,
): Absorber {
  const [leading, ...rest] = effects;
  return {
    effects,
    leading,
    rest: dummiesOf(rest, rootWeights),
    restWeights: levelWeights(rest),
    mostSteps: MOST_STEPS,
  };
}

export function directAbsorber(
  effects: readonly SlopedEffect[],
  rootWeights: RootWeights,
): Absorber {
  const absorber = iterativeAbsorber(effects, rootWeights), { leading, rest } = absorber;
  if (rest.count === 0) return absorber;
  const inverse = sharedFloats(rest.count ** 2);
  addSweptProducts(inverse, rest, leading);
  const rank = invertLevels(inverse, pivotFloors([leading], effects.slice(1)), effects);
  return { ...absorber, direct: { inverse, rank } };
}

/** The product of a square matrix, held row after row, with a vector. */
export function applySquare(matrix: Float64Array, vector: Float64Array): Float64Array {
  const size = vector.length;
  return vector.map((_, i) => dot(matrix.subarray(i * size, (i + 1) * size), vector));
}

function iterate(absorber: Absorber, sums: Float64Array, tolerance: number): Float64Array {
  const { leading, rest, restWeights, mostSteps } = absorber;
  const apply = (values: Float64Array): Float64Array =>
    sweptProduct(values, leading, rest, restWeights);
  const solution = conjugateGradients({ apply, diagonal: restWeights }, sums, tolerance, mostSteps);
  if (solution) return solution;
  throw new LeaveoutError(
    "no-convergence",
    `The solver for the absorbed effects did not converge in ${withCommas(mostSteps)} steps. ` +
      "Their levels are too weakly connected, or the weights too uneven. Keep the well-connected " +
      "part of the sample, or absorb a coarser effect.",
  );
}

/** `found` gains the coefficients of the columns of D. */
function removeEffects(
  x: Float64Array,
  square: number,
  absorber: Absorber,
  found?: Float64Array,
): void {
  const { leading, rest, restWeights, direct } = absorber;
  const nothingLeft = TOLERANCE * square;
  for (let round = 1, step: Float64Array | undefined;; round++) {
    const before = square, sums = new Float64Array(rest.count);
    square = sweepAfter(x, step, leading, rest, sums, found);
    step = undefined;
    if (square <= nothingLeft || round === MOST_ROUNDS) return;
    if (square < CANCELLED * before) continue;
    const tolerance = TOLERANCE * square;
    if (scaledSquare(sums, restWeights) <= tolerance) return;
    // Aiming lower than the check above spares another round.
    step = direct ? applySquare(direct.inverse, sums) : iterate(absorber, sums, tolerance / 4);
    if (found) addScaled(found.subarray(levelCount([leading])), step, 1);
  }
}

/**
 * Replaces x by its residual on the effects. Their coefficients are added to `found` if it is given:
 * for each effect, its levels' values at their origins, and then each variable's slopes.
 */
export function absorb(
  x: Float64Array,
  absorber: Absorber,
  found?: Float64Array,
  square: number = dot(x, x),
): void {
  const { effects } = absorber;
  if (found === undefined || !hasSlopes(effects)) return removeEffects(x, square, absorber, found);
  const coefficients = new Float64Array(found.length);
  removeEffects(x, square, absorber, coefficients);
  byEffect(effects, coefficients).forEach((own, e) => toOwnUnits(effects[e], own));
  addScaled(found, coefficients, 1);
}

/**
 * The steps of absorbing that visit every row. Below, M removes the leading effect and D holds the
 * rest. The usual panel, with the leading levels' rows together and one other effect, has each step
 * in a single visit.
 */

function isPanel({ starts, slopeColumns }: Effect, { codes }: Dummies): boolean {
  return starts !== undefined && slopeColumns.length === 0 && codes.length === 1;
}

/**
 * Replaces x by M(x − D·step), adds the new D′x to `sums`, and returns x′x. `found` gains what M
 * removed.
 */
function sweepAfter(
  x: Float64Array,
  step: Float64Array | undefined,
  leading: Effect,
  rest: Dummies,
  sums: Float64Array,
  found?: Float64Array,
): number {
  if (isPanel(leading, rest)) return sweepPanel(x, step, leading, rest, sums, found);
  if (step) subtractDummies(x, rest, step);
  sweep(x, leading, rest.rootWeights, found);
  dummySums(rest, x, sums);
  return dot(x, x);
}

function sweepPanel(
  x: Float64Array,
  step: Float64Array | undefined,
  leading: Effect,
  { codes: [codes], rootWeights }: Dummies,
  sums: Float64Array,
  found?: Float64Array,
): number {
  const starts = leading.starts!, { weights } = leading, taken = step ?? sums.slice().fill(0);
  let square = 0;
  for (let level = 0; level < weights.length; level++) {
    const start = starts[level], end = starts[level + 1];
    let mean = 0;
    if (rootWeights) {
      for (let i = start; i < end; i++) {
        mean += rootWeights[i] * (x[i] -= rootWeights[i] * taken[codes[i]]);
      }
      mean /= weights[level];
      for (let i = start; i < end; i++) {
        const value = x[i] -= rootWeights[i] * mean;
        sums[codes[i]] += rootWeights[i] * value;
        square += value * value;
      }
    } else {
      if (step) { for (let i = start; i < end; i++) mean += x[i] -= step[codes[i]]; }
      else for (let i = start; i < end; i++) mean += x[i];
      mean /= weights[level];
      for (let i = start; i < end; i++) {
        const value = x[i] -= mean;
        sums[codes[i]] += value;
        square += value * value;
      }
    }
    if (found) found[level] += mean;
  }
  return square;
}

/** D′MD·values. `diagonal` is that of D′D. */
function sweptProduct(
  values: Float64Array,
  leading: Effect,
  rest: Dummies,
  diagonal: Float64Array,
): Float64Array {
  if (isPanel(leading, rest)) return panelProduct(values, leading, rest, diagonal);
  return withWorkspace(() => {
    const spare = Dense.zeros(1, leading.codes.length).entries;
    subtractDummies(spare, rest, values);
    sweep(spare, leading, rest.rootWeights);
    return scale(dummySums(rest, spare), -1);
  });
}

function panelProduct(
  values: Float64Array,
  leading: Effect,
  { codes: [codes], rootWeights }: Dummies,
  diagonal: Float64Array,
): Float64Array {
  const starts = leading.starts!, { weights } = leading;
  const out = multiplyEach(values.slice(), diagonal);
  for (let level = 0; level < weights.length; level++) {
    const start = starts[level], end = starts[level + 1];
    let mean = 0;
    if (rootWeights) {
      for (let i = start; i < end; i++) mean += rootWeights[i] * rootWeights[i] * values[codes[i]];
      mean /= weights[level];
      for (let i = start; i < end; i++) out[codes[i]] -= rootWeights[i] * rootWeights[i] * mean;
    } else {
      for (let i = start; i < end; i++) mean += values[codes[i]];
      mean /= weights[level];
      for (let i = start; i < end; i++) out[codes[i]] -= mean;
    }
  }
  return out;
}
