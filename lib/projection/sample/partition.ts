/** Columns and groupings of the input's rows: sorting by them, numbering them, and dropping singletons. */

import { gather, type Runs } from "../../numeric/vectors.ts";
import { sharedIntegers } from "../../numeric/workspace.ts";
import type { SlopeVariable } from "../effects/effect.ts";

/** A column of numbers, by input row. */
export interface Source {
  readonly name: string;
  /** All of it, if it need not be computed. */
  readonly stored?: Float64Array;
  write(rows: Int32Array, out: Float64Array): void;
}

export type Sources = readonly Source[];

export function sourceOf(name: string, values: Float64Array): Source {
  return { name, write: (rows, out) => gather(values, rows, out) };
}

/** A level in [0, count) for each input row. */
export interface Partition {
  readonly codes: Int32Array;
  readonly count: number;
  /** A level as users know it. */
  label?(code: number): string;
}

/** An effect as it is given, by input row. */
export interface GivenEffect extends Partition {
  readonly slopes?: readonly SlopeVariable[];
}

/** Whether, on these rows, each level of `fine` lies inside one level of `coarse`. */
export function refines(fine: Partition, coarse: Partition, rows: Int32Array): boolean {
  if (fine.codes === coarse.codes) return true;
  const home = new Int32Array(fine.count).fill(-1);
  for (let i = 0; i < rows.length; i++) {
    const level = fine.codes[rows[i]], outer = coarse.codes[rows[i]];
    if (home[level] < 0) home[level] = outer;
    else if (home[level] !== outer) return false;
  }
  return true;
}

/** How many of these rows each level has. */
export function levelSizes({ codes, count }: Partition, rows: Int32Array): Int32Array {
  const sizes = new Int32Array(count);
  for (let i = 0; i < rows.length; i++) sizes[codes[rows[i]]]++;
  return sizes;
}

/** The rows level by level, otherwise in their order, and where each level with any begins. */
export function sortBy(partition: Partition, rows: Int32Array): Required<Runs> {
  const next = levelSizes(partition, rows), { codes } = partition;
  const starts = sharedIntegers(next.length + 1), order = new Int32Array(rows.length);
  let used = 0;
  for (let level = 0; level < next.length; level++) {
    if (next[level] === 0) continue;
    starts[used + 1] = starts[used] + next[level];
    next[level] = starts[used++];
  }
  for (let i = 0; i < rows.length; i++) order[next[codes[rows[i]]]++] = rows[i];
  return { order, starts: starts.subarray(0, used + 1) };
}

/** Each of `count` input rows' place in an order, or −1. */
export function placesIn(order: Int32Array, count: number): Int32Array {
  const places = new Int32Array(count).fill(-1);
  for (let i = 0; i < order.length; i++) places[order[i]] = i;
  return places;
}

/** These rows' levels, numbered as they first appear, and each old level's new number or −1. */
export function renumber(given: Partition, rows: Int32Array): Partition & { numbers: Int32Array } {
  const numbers = new Int32Array(given.count).fill(-1), codes = sharedIntegers(rows.length);
  // Two loops, so that the scattered reads of the first do not wait on one another.
  fetchCodes(given.codes, rows, codes);
  return { codes, count: numberInPlace(codes, numbers), numbers };
}

function fetchCodes(codes: Int32Array, rows: Int32Array, out: Int32Array): void {
  for (let i = 0; i < rows.length; i++) out[i] = codes[rows[i]];
}

function numberInPlace(codes: Int32Array, numbers: Int32Array): number {
  let count = 0;
  for (let i = 0; i < codes.length; i++) {
    const old = codes[i];
    codes[i] = numbers[old] < 0 ? numbers[old] = count++ : numbers[old];
  }
  return count;
}

/** The rows that remain after dropping, again and again, those alone in a level of an effect. */
export function withoutSingletons(rows: Int32Array, effects: readonly Partition[]): Int32Array {
  const sizes = effects.map((effect) => levelSizes(effect, rows));
  if (!sizes.some((counts) => counts.includes(1))) return rows;

  // The exclusive-or of a level's rows names the last one left, so a long chain costs one pass.
  const members = effects.map(({ codes, count }) => {
    const combined = new Int32Array(count);
    for (let i = 0; i < rows.length; i++) combined[codes[rows[i]]] ^= rows[i];
    return combined;
  });
  const alone: number[] = [], dropped = new Uint8Array(effects[0].codes.length);
  sizes.forEach((counts, e) =>
    counts.forEach((size, level) => size === 1 && alone.push(members[e][level]))
  );
  let remaining = rows.length;
  for (let row; (row = alone.pop()) !== undefined;) {
    if (dropped[row]) continue;
    dropped[row] = 1;
    remaining--;
    for (let e = 0; e < effects.length; e++) {
      const level = effects[e].codes[row];
      members[e][level] ^= row;
      if (--sizes[e][level] === 1) alone.push(members[e][level]);
    }
  }
  const kept = new Int32Array(remaining);
  for (let i = 0, at = 0; i < rows.length; i++) if (!dropped[rows[i]]) kept[at++] = rows[i];
  return kept;
}
