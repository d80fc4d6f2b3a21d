/**
 * An effect's slopes. Inside each level they are made orthogonal to the constant and to one another,
 * so that each is removed as a mean is, and a calendar year costs no digits.
 */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import { multiplyEach } from "../../numeric/matrix/vectors.ts";
import { sharedFloats } from "../../numeric/memory/shared_arrays.ts";
import { type Effect, type RootWeights, sumByLevel, sweep } from "./effect.ts";

/** A number that has its own coefficient in each level. */
export interface SlopeVariable {
  readonly name: string;
  readonly values: Float64Array;
}

/** A variable over the sample's rows, and how it lies in each level. */
export interface Slope extends SlopeVariable {
  /** Each level's first value, from which the slope is measured under any weights. */
  readonly origins: Float64Array;
  /** Each level's standard deviation, or zero if that may be rounding. */
  readonly spreads: Float64Array;
  /** The variable less its origin, as multiples of the constant's and the earlier slopes' columns… */
  readonly earlier: Float64Array;
  /** …and of its own. That is zero in a level where the others explain it, which has no slope. */
  readonly own: Float64Array;
}

export interface SlopedEffect extends Effect {
  readonly slopes: readonly Slope[];
}

/** As for a regressor: the least share that must be left, of a variable's spread and of its size. */
const LEAST_SHARE = 1e-10, ROUNDING = 1e-13;
/** Beyond these sizes, squares leave the doubles. */
const LEAST_SIZE = 1e-100, GREATEST_SIZE = 1e100;

function checkRange({ name, values }: SlopeVariable): void {
  let size = 0;
  for (let i = 0; i < values.length; i++) size = Math.max(size, Math.abs(values[i]));
  if (size === 0 || (size > LEAST_SIZE && size < GREATEST_SIZE)) return;
  throw new LeaveoutError(
    "out-of-range",
    `The values of "${name}" are too ${size < 1 ? "small" : "large"} for a slope in them to be ` +
      "absorbed. Change their units.",
  );
}

/** Each level's root mean square of a weighted column. */
function levelLengths({ codes, weights }: Effect, column: Float64Array): Float64Array {
  const squares = new Float64Array(weights.length);
  sumByLevel(squares, column, codes, column);
  return squares.map((square, level) => Math.sqrt(square / weights[level]));
}

function withSlope(
  effect: SlopedEffect,
  { name, values }: SlopeVariable,
  rootWeights: RootWeights,
): SlopedEffect {
  const { codes, weights, slopes, slopeColumns } = effect, levels = weights.length;
  const [origins, spreads, own] = [0, 1, 2].map(() => sharedFloats(levels));
  const column = sharedFloats(codes.length), earlier = sharedFloats(levels * (1 + slopes.length));
  for (let i = codes.length - 1; i >= 0; i--) origins[codes[i]] = values[i];
  for (let i = 0; i < codes.length; i++) column[i] = values[i] - origins[codes[i]];
  if (rootWeights) multiplyEach(column, rootWeights);

  sweep(column, { ...effect, slopeColumns: [] }, rootWeights, earlier);
  const centered = levelLengths(effect, column);
  // The second round removes what rounding left of the first.
  for (let round = 0; round < 2; round++) sweep(column, effect, rootWeights, earlier);
  levelLengths(effect, column).forEach((left, level) => {
    const rounding = ROUNDING * Math.abs(origins[level] + earlier[level]);
    if (centered[level] > rounding) spreads[level] = centered[level];
    if (left > Math.max(rounding, LEAST_SHARE * centered[level])) own[level] = left;
  });
  for (let i = 0; i < codes.length; i++) column[i] = own[codes[i]] && column[i] / own[codes[i]];
  return {
    ...effect,
    slopeColumns: [...slopeColumns, column],
    slopes: [...slopes, { name, values, origins, spreads, earlier, own }],
  };
}

/** The variables are in the sample's order. */
export function withSlopes(
  effect: Effect,
  variables: readonly SlopeVariable[],
  rootWeights: RootWeights,
): SlopedEffect {
  variables.forEach(checkRange);
  return variables.reduce<SlopedEffect>(
    (sloped, variable) => withSlope(sloped, variable, rootWeights),
    { ...effect, slopes: [] },
  );
}

/** The rank of one effect's columns. */
export function ownRank({ weights, slopes }: SlopedEffect): number {
  return slopes.reduce((rank, { own }) => rank + own.filter(Boolean).length, weights.length);
}

/**
 * Turns the coefficients of an effect's columns, in place, into each level's value at its origins
 * and its slopes in the variables' own units.
 */
export function toOwnUnits({ weights, slopes }: SlopedEffect, coefficients: Float64Array): void {
  const levels = weights.length;
  for (let j = slopes.length; j > 0; j--) {
    const { own, earlier } = slopes[j - 1];
    for (let level = 0; level < levels; level++) {
      const at = j * levels + level;
      const slope = coefficients[at] = own[level] && coefficients[at] / own[level];
      for (let i = level; i < at; i += levels) coefficients[i] -= slope * earlier[i];
    }
  }
}
