/** Arithmetic on whole arrays. */

import { sharedFloats, sharedIntegers } from "./workspace.ts";

export type Columns = readonly Float64Array[];

/** 0, 1, …, count − 1. */
export function indices(count: number): Int32Array {
  const all = sharedIntegers(count);
  for (let i = 0; i < count; i++) all[i] = i;
  return all;
}

export function unitVector(length: number, place: number): Float64Array {
  return new Float64Array(length).fill(1, place, place + 1);
}

/** The items, `size` at a time. */
export function batchesOf<T>(items: readonly T[], size: number): T[][] {
  const length = Math.ceil(items.length / size);
  return Array.from({ length }, (_, i) => items.slice(i * size, (i + 1) * size));
}

/** Equal parts of an array. */
export function split(values: Float64Array, count: number): Float64Array[] {
  const length = values.length / count;
  return Array.from({ length: count }, (_, i) => values.subarray(i * length, (i + 1) * length));
}

// The loops are unrolled partly because V8 inlines a shorter one where it then runs far slower.

export function dot(x: Float64Array, y: Float64Array): number {
  // Four sums, so that one addition need not wait for the last.
  let a = 0, b = 0, c = 0, d = 0, i = 0;
  for (; i < x.length % 4; i++) a += x[i] * y[i];
  for (; i < x.length; i += 4) {
    a += x[i] * y[i];
    b += x[i + 1] * y[i + 1];
    c += x[i + 2] * y[i + 2];
    d += x[i + 3] * y[i + 3];
  }
  return a + b + c + d;
}

export function sum(values: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) total += values[i];
  return total;
}

/** out += factor·values. */
export function addScaled(out: Float64Array, values: Float64Array, factor: number): Float64Array {
  let i = out.length % 4;
  for (let k = 0; k < i; k++) out[k] += factor * values[k];
  for (; i < out.length; i += 4) {
    out[i] += factor * values[i];
    out[i + 1] += factor * values[i + 1];
    out[i + 2] += factor * values[i + 2];
    out[i + 3] += factor * values[i + 3];
  }
  return out;
}

/** out *= factor. */
export function scale(out: Float64Array, factor: number): Float64Array {
  let i = out.length % 4;
  for (let k = 0; k < i; k++) out[k] *= factor;
  for (; i < out.length; i += 4) {
    out[i] *= factor;
    out[i + 1] *= factor;
    out[i + 2] *= factor;
    out[i + 3] *= factor;
  }
  return out;
}

/** out *= factors, entry by entry. */
export function multiplyEach(out: Float64Array, factors: Float64Array): Float64Array {
  let i = out.length % 4;
  for (let k = 0; k < i; k++) out[k] *= factors[k];
  for (; i < out.length; i += 4) {
    out[i] *= factors[i];
    out[i + 1] *= factors[i + 1];
    out[i + 2] *= factors[i + 2];
    out[i + 3] *= factors[i + 3];
  }
  return out;
}

/** The values at some positions, by default in a new shared array. */
export function gather(
  values: Float64Array,
  rows: Int32Array,
  out: Float64Array = sharedFloats(rows.length),
): Float64Array {
  if (rows.length % 2) out[0] = values[rows[0]];
  for (let i = rows.length % 2; i < rows.length; i += 2) {
    out[i] = values[rows[i]];
    out[i + 1] = values[rows[i + 1]];
  }
  return out;
}

/** The values at some positions, such as each row's level, with NaN for the position -1. */
export function valuesAt(values: Float64Array, positions: Int32Array): Float64Array {
  const out = new Float64Array(positions.length);
  for (let i = 0; i < out.length; i++) out[i] = positions[i] < 0 ? NaN : values[positions[i]];
  return out;
}

/** Writes each value to its place, unless that is −1. Scattered writes wait less than reads do. */
export function scatter(values: Float64Array, places: Int32Array, out: Float64Array): void {
  if (places.length % 2 && places[0] >= 0) out[places[0]] = values[0];
  for (let i = places.length % 2; i < places.length; i += 2) {
    if (places[i] >= 0) out[places[i]] = values[i];
    if (places[i + 1] >= 0) out[places[i + 1]] = values[i + 1];
  }
}

/** a·b over each run of entries from starts[g] to starts[g + 1]. */
export function dotByRun(a: Float64Array, b: Float64Array, starts: Int32Array): Float64Array {
  const sums = new Float64Array(starts.length - 1);
  for (let g = 0; g < sums.length; g++) {
    let total = 0;
    for (let i = starts[g], end = starts[g + 1]; i < end; i++) total += a[i] * b[i];
    sums[g] = total;
  }
  return sums;
}

/** Writes to `out` each run of entries times its own factor. */
export function scaleByRun(
  out: Float64Array,
  values: Float64Array,
  factors: Float64Array,
  starts: Int32Array,
): Float64Array {
  for (let g = 0; g < factors.length; g++) {
    for (let i = starts[g], end = starts[g + 1]; i < end; i++) out[i] = factors[g] * values[i];
  }
  return out;
}

export function range(values: Float64Array): [least: number, greatest: number] {
  let least = Infinity, greatest = -Infinity;
  for (let i = 0; i < values.length; i++) {
    if (values[i] < least) least = values[i];
    if (values[i] > greatest) greatest = values[i];
  }
  return [least, greatest];
}

/** Groups of rows: group g is order[starts[g]] to order[starts[g + 1] − 1], or those very rows. */
export interface Runs {
  readonly starts: Int32Array;
  readonly order?: Int32Array;
}

/** The rows that have each code, by a counting sort. */
export function rowsByCode(codes: Int32Array, count: number): Required<Runs> {
  const starts = sharedIntegers(count + 1), order = sharedIntegers(codes.length);
  for (let i = 0; i < codes.length; i++) starts[codes[i] + 1]++;
  for (let level = 0; level < count; level++) starts[level + 1] += starts[level];
  const next = starts.slice();
  for (let i = 0; i < codes.length; i++) order[next[codes[i]]++] = i;
  return { starts, order };
}

/** The first place from `low` whose value is at least `least`, or else `high`. The values ascend. */
export function lowerBound(values: Int32Array, least: number, low: number, high: number): number {
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] < least) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Splits a double into halves whose products are exact. */
const SPLITTER = 2 ** 27 + 1;

function upperHalf(value: number): number {
  const scaled = SPLITTER * value;
  return scaled - (scaled - value);
}

/** sums += factor·values, with the rounding of each product and each addition kept in `errors`. */
export function addScaledExactly(
  sums: Float64Array,
  errors: Float64Array,
  values: Float64Array,
  factor: number,
): void {
  const a = upperHalf(factor), b = factor - a;
  for (let i = 0; i < sums.length; i++) {
    const c = upperHalf(values[i]), d = values[i] - c, term = factor * values[i];
    const total = sums[i] + term, taken = total - sums[i];
    errors[i] += (a * c - term + a * d + b * c + b * d) +
      (sums[i] - (total - taken) + (term - taken));
    sums[i] = total;
  }
}
