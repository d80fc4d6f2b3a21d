/** One absorbed effect with its slopes, and how it is projected out of a column. */

import { LeaveoutError } from "../../common/messages.ts";
import { multiplyEach, rowsByCode, type Runs } from "../../numeric/vectors.ts";
import { sharedColumns, sharedFloats, sharedIntegers } from "../../numeric/workspace.ts";

/** The square root of each row's weight; absent without weights. */
export type RootWeights = Float64Array | undefined;

/** An absorbed effect over the sample's rows. */
export interface Effect {
  /** Each row's level. Levels are numbered as they first appear, and all are used. */
  readonly codes: Int32Array;
  /** Each level's total weight. */
  readonly weights: Float64Array;
  /** Where each level's rows begin, if they lie together. */
  readonly starts?: Int32Array;
  /** Each row's entry in its level's dummy, which is its root weight, and then in each slope's. */
  readonly entries: readonly RootWeights[];
  readonly slopes: readonly Slope[];
}

/** A slice is some levels whose rows lie together, and so need no codes. */
export type EffectOrSlice = Effect | Required<Pick<Effect, "weights" | "starts" | "entries">>;

/** The variables are in the sample's order. */
export function newEffect(
  codes: Int32Array,
  count: number,
  rootWeights: RootWeights,
  variables: readonly SlopeVariable[] = [],
): Effect {
  const weights = sharedFloats(count), starts = runStarts(codes, count);
  if (rootWeights) sumByLevel(weights, rootWeights, codes, rootWeights);
  else if (starts) { for (let l = 0; l < count; l++) weights[l] = starts[l + 1] - starts[l]; }
  else for (let i = 0; i < codes.length; i++) weights[codes[i]]++;
  const plain: Effect = { codes, weights, starts, entries: [rootWeights], slopes: [] };
  return variables.reduce(withSlope, plain);
}

/** Where each level's rows begin, if they lie together. */
function runStarts(codes: Int32Array, count: number): Int32Array | undefined {
  const starts = sharedIntegers(count + 1);
  for (let i = 0, last = 0; i < codes.length; last = codes[i++]) {
    if (codes[i] < last) return undefined;
    starts[codes[i] + 1] = i + 1;
  }
  return starts;
}

/** The rows of each level. */
export function levelRuns(effect: EffectOrSlice): Runs {
  const { starts, weights } = effect;
  return starts ? { starts } : rowsByCode((effect as Effect).codes, weights.length);
}

/** sums += D′x, where D holds the weighted dummies of `codes`. */
export function sumByLevel(
  sums: Float64Array,
  x: Float64Array,
  codes: Int32Array,
  rootWeights: RootWeights,
): void {
  if (rootWeights) {
    for (let i = 0; i < x.length; i++) sums[codes[i]] += rootWeights[i] * x[i];
  } else {
    for (let i = 0; i < x.length; i++) sums[codes[i]] += x[i];
  }
}

/** x −= D·values. It returns the new x′x. */
export function subtractLevels(
  x: Float64Array,
  values: Float64Array,
  codes: Int32Array,
  rootWeights: RootWeights,
): number {
  let square = 0;
  if (rootWeights) {
    for (let i = 0; i < x.length; i++) square += (x[i] -= rootWeights[i] * values[codes[i]]) ** 2;
  } else {
    for (let i = 0; i < x.length; i++) square += (x[i] -= values[codes[i]]) ** 2;
  }
  return square;
}

/**
 * Projects an effect out of x, in place, and returns the new x′x. The level means that it removed are
 * added to `found`, and after them each slope's coefficients.
 */
export function sweep(x: Float64Array, effect: EffectOrSlice, found?: Float64Array): number {
  const { entries, weights, starts } = effect;
  let square = 0;
  for (let j = 0; j < entries.length; j++) {
    const means = found?.subarray(j * weights.length);
    square = starts
      ? sweepRuns(x, starts, weights, entries[j], means)
      : sweepScattered(x, effect as Effect, entries[j], means);
  }
  return square;
}

function sweepScattered(
  x: Float64Array,
  { codes, weights }: Effect,
  rootWeights: RootWeights,
  means?: Float64Array,
): number {
  const found = new Float64Array(weights.length);
  sumByLevel(found, x, codes, rootWeights);
  for (let level = 0; level < found.length; level++) {
    found[level] /= weights[level];
    if (means) means[level] += found[level];
  }
  return subtractLevels(x, found, codes, rootWeights);
}

function sweepRuns(
  x: Float64Array,
  starts: Int32Array,
  weights: Float64Array,
  rootWeights: RootWeights,
  means?: Float64Array,
): number {
  let square = 0;
  for (let level = 0; level < weights.length; level++) {
    const start = starts[level], end = starts[level + 1];
    let mean = 0;
    if (rootWeights) {
      for (let i = start; i < end; i++) mean += rootWeights[i] * x[i];
      mean /= weights[level];
      for (let i = start; i < end; i++) square += (x[i] -= rootWeights[i] * mean) ** 2;
    } else {
      for (let i = start; i < end; i++) mean += x[i];
      mean /= weights[level];
      for (let i = start; i < end; i++) square += (x[i] -= mean) ** 2;
    }
    if (means) means[level] += mean;
  }
  return square;
}

/** An effect on a range of rows that holds whole levels, and is all rows unless they lie together. */
export function sliceEffect(effect: Effect, start: number, end: number): EffectOrSlice {
  if (end - start === effect.codes.length) return effect;
  const first = effect.codes[start], last = effect.codes[end - 1];
  return {
    weights: effect.weights.subarray(first, last + 1),
    starts: effect.starts!.subarray(first, last + 2).map((row) => row - start),
    entries: effect.entries.map((entries) => entries?.subarray(start, end)),
  };
}

// An effect's slopes. Inside each level they are made orthogonal to the constant and to one another,
// so that each is removed as a mean is, and a calendar year costs no digits.

/** A number that has its own coefficient in each level. */
export interface SlopeVariable {
  readonly name: string;
  readonly values: Float64Array;
}

/** A variable over the sample's rows, and how it lies in each level. */
interface Slope extends SlopeVariable {
  /** What stands in its dummies. In each level it is as long as the root weights, or zero. */
  readonly column: Float64Array;
  /** Each level's first value, from which the slope is measured under any weights. */
  readonly origins: Float64Array;
  /** Each level's standard deviation, or zero if that may be rounding. */
  readonly spreads: Float64Array;
  /** The variable less its origin, as multiples of the constant's and the earlier slopes' columns… */
  readonly earlier: Float64Array;
  /** …and of its own. That is zero in a level where the others explain it, which has no slope. */
  readonly own: Float64Array;
  /** The levels in which it may have a part of its own, but one too small to tell from rounding. */
  readonly blurred: number;
}

/** As for a regressor: the least share that must be left, of a variable's spread and of its size. */
const LEAST_SHARE = 1e-10, ROUNDING = 1e-13;
/** Beyond these sizes, squares leave the doubles. */
const LEAST_SIZE = 1e-100, GREATEST_SIZE = 1e100;

function checkRange(name: string, values: Float64Array): void {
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

function withSlope(effect: Effect, { name, values }: SlopeVariable): Effect {
  checkRange(name, values);
  const { codes, weights, slopes, entries } = effect, [rootWeights] = entries;
  const levels = weights.length;
  const [origins, spreads, own] = sharedColumns(3, levels);
  const column = sharedFloats(codes.length), earlier = sharedFloats(levels * (1 + slopes.length));
  for (let i = codes.length - 1; i >= 0; i--) origins[codes[i]] = values[i];
  for (let i = 0; i < codes.length; i++) column[i] = values[i] - origins[codes[i]];
  if (rootWeights) multiplyEach(column, rootWeights);

  sweep(column, withoutSlopes(effect), earlier);
  const centered = levelLengths(effect, column);
  // The second round removes what rounding left of the first.
  for (let round = 0; round < 2; round++) sweep(column, effect, earlier);
  let blurred = 0;
  levelLengths(effect, column).forEach((left, level) => {
    const rounding = ROUNDING * Math.abs(origins[level] + earlier[level]);
    if (centered[level] > rounding) spreads[level] = centered[level];
    if (left > Math.max(rounding, LEAST_SHARE * centered[level])) own[level] = left;
    else if (spreads[level] > 0 && left > ROUNDING * centered[level]) blurred++;
  });
  for (let i = 0; i < codes.length; i++) column[i] = own[codes[i]] && column[i] / own[codes[i]];
  const slope = { name, values, column, origins, spreads, earlier, own, blurred };
  return { ...effect, entries: [...entries, column], slopes: [...slopes, slope] };
}

export function withoutSlopes<Kind extends Effect>(effect: Kind): Kind {
  return { ...effect, entries: effect.entries.slice(0, 1), slopes: [] };
}

export function hasSlopes(effects: readonly Effect[]): boolean {
  return effects.some(({ slopes }) => slopes.length > 0);
}

/** The rank of one effect's columns. */
export function ownRank({ weights, slopes }: Effect): number {
  return slopes.reduce((rank, { own }) => rank + own.filter(Boolean).length, weights.length);
}

/**
 * Turns the coefficients of an effect's columns, in place, into each level's value at its origins
 * and its slopes in the variables' own units.
 */
export function toOwnUnits({ weights, slopes }: Effect, coefficients: Float64Array): void {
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
