import { dotByRun } from "../../numeric/matrix/vectors.ts";
import { sharedFloats, sharedIntegers } from "../../numeric/memory/shared_arrays.ts";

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
  /**
   * For each slope, what stands in its dummies in place of the root weights. In each level these are
   * orthogonal, and either as long as the root weights or zero.
   */
  readonly slopeColumns: readonly Float64Array[];
}

/** Each row's entry in an effect's dummies, and then in those of each of its slopes. */
export function entriesOf({ slopeColumns }: Effect, rootWeights: RootWeights): RootWeights[] {
  return [rootWeights, ...slopeColumns];
}

/** Groups of rows: group g is order[starts[g]] to order[starts[g + 1] − 1], or those very rows. */
export interface Runs {
  readonly starts: Int32Array;
  readonly order?: Int32Array;
}

export function newEffect(codes: Int32Array, count: number, rootWeights: RootWeights): Effect {
  const weights = sharedFloats(count), starts = runStarts(codes, count);
  if (starts && rootWeights) weights.set(dotByRun(rootWeights, rootWeights, starts));
  else if (starts) { for (let l = 0; l < count; l++) weights[l] = starts[l + 1] - starts[l]; }
  else if (rootWeights) sumByLevel(weights, rootWeights, codes, rootWeights);
  else for (let i = 0; i < codes.length; i++) weights[codes[i]]++;
  return { codes, weights, starts, slopeColumns: [] };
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

/** Where each level would begin if the rows were sorted by level. */
function startsOf(codes: Int32Array, count: number): Int32Array {
  const starts = sharedIntegers(count + 1);
  for (let i = 0; i < codes.length; i++) starts[codes[i] + 1]++;
  for (let level = 0; level < count; level++) starts[level + 1] += starts[level];
  return starts;
}

/** The rows of each level. */
export function levelRuns(effect: Effect): Runs {
  if (effect.starts) return { starts: effect.starts };
  const { codes } = effect, starts = startsOf(codes, effect.weights.length);
  const next = starts.slice(), order = sharedIntegers(codes.length);
  for (let i = 0; i < codes.length; i++) order[next[codes[i]]++] = i;
  return { starts, order };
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

/** x −= D·values. */
export function subtractLevels(
  x: Float64Array,
  values: Float64Array,
  codes: Int32Array,
  rootWeights: RootWeights,
): void {
  if (rootWeights) {
    for (let i = 0; i < x.length; i++) x[i] -= rootWeights[i] * values[codes[i]];
  } else {
    for (let i = 0; i < x.length; i++) x[i] -= values[codes[i]];
  }
}

/**
 * Projects an effect out of x, in place. The level means that it removed are added to `found`, and
 * after them each slope's coefficients.
 */
export function sweep(
  x: Float64Array,
  effect: Effect,
  rootWeights: RootWeights,
  found?: Float64Array,
): void {
  const { slopeColumns, weights } = effect;
  sweepMeans(x, effect, rootWeights, found);
  for (let j = 0; j < slopeColumns.length; j++) {
    sweepMeans(x, effect, slopeColumns[j], found?.subarray((j + 1) * weights.length));
  }
}

function sweepMeans(
  x: Float64Array,
  effect: Effect,
  rootWeights: RootWeights,
  means?: Float64Array,
): void {
  const { codes, weights, starts } = effect;
  if (starts) return sweepRuns(x, starts, weights, rootWeights, means);
  const found = new Float64Array(weights.length);
  sumByLevel(found, x, codes, rootWeights);
  for (let level = 0; level < found.length; level++) {
    found[level] /= weights[level];
    if (means) means[level] += found[level];
  }
  subtractLevels(x, found, codes, rootWeights);
}

function sweepRuns(
  x: Float64Array,
  starts: Int32Array,
  weights: Float64Array,
  rootWeights: RootWeights,
  means?: Float64Array,
): void {
  for (let level = 0; level < weights.length; level++) {
    const start = starts[level], end = starts[level + 1];
    let mean = 0;
    if (rootWeights) {
      for (let i = start; i < end; i++) mean += rootWeights[i] * x[i];
    } else {
      for (let i = start; i < end; i++) mean += x[i];
    }
    mean /= weights[level];
    if (rootWeights) {
      for (let i = start; i < end; i++) x[i] -= rootWeights[i] * mean;
    } else {
      for (let i = start; i < end; i++) x[i] -= mean;
    }
    if (means) means[level] += mean;
  }
}

let longestZeros = new Int32Array(0);

/** Not to be changed. They are never written, so they take no memory. */
function zeros(length: number): Int32Array {
  if (longestZeros.length < length) longestZeros = new Int32Array(2 * length);
  return longestZeros.subarray(0, length);
}

/**
 * An effect on a range of rows that holds whole levels, and is all rows unless they lie together.
 */
export function sliceEffect(effect: Effect, start: number, end: number): Effect {
  if (end - start === effect.codes.length) return effect;
  const first = effect.codes[start], last = effect.codes[end - 1];
  return {
    codes: first === last
      ? zeros(end - start)
      : effect.codes.subarray(start, end).map((code) => code - first),
    weights: effect.weights.subarray(first, last + 1),
    starts: effect.starts!.subarray(first, last + 2).map((row) => row - start),
    slopeColumns: effect.slopeColumns.map((column) => column.subarray(start, end)),
  };
}
