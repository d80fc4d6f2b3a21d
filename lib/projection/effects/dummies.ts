/** Several effects' dummies as one sparse matrix D, which is never formed, and its products. */

import type { Tally } from "../../numeric/sparse.ts";
import type { SparseRows } from "../../numeric/sparse_cholesky.ts";
import { type Runs, sum } from "../../numeric/vectors.ts";
import { sharedFloats, sharedIntegers } from "../../numeric/workspace.ts";
import type { Effect, EffectOrSlice, RootWeights } from "./effect.ts";
import { subtractLevels, sumByLevel } from "./effect.ts";

/** Effects' weighted dummies side by side, with an entry in each row for each effect and slope. */
export type Dummies = SparseRows;

/** Some rows of a D, with only the columns that they touch. */
export interface LocalDummies extends Dummies {
  /** Those columns' positions in the whole. */
  readonly levels: Int32Array;
}

/** The columns of D: a level counts once for its effect, and once for each slope. */
export function levelCount(effects: readonly EffectOrSlice[]): number {
  return sum(effects.map(({ weights, entries }) => weights.length * entries.length));
}

/** Each effect's own part of an array with a number for each column of D. */
export function byEffect(effects: readonly Effect[], values: Float64Array): Float64Array[] {
  let end = 0;
  return effects.map((effect) => values.subarray(end, end += levelCount([effect])));
}

function moved(codes: Int32Array, offset: number): Int32Array {
  if (offset === 0) return codes;
  const out = sharedIntegers(codes.length);
  for (let i = 0; i < codes.length; i++) out[i] = codes[i] + offset;
  return out;
}

export function dummiesOf(effects: readonly Effect[]): Dummies {
  const codes: Int32Array[] = [];
  let count = 0;
  for (const effect of effects) {
    for (let j = 0; j < effect.entries.length; j++, count += effect.weights.length) {
      codes.push(moved(effect.codes, count));
    }
  }
  return { codes, entries: effects.flatMap(({ entries }) => entries), count };
}

/** The diagonal of D′D, but for a column of zeros, which has its level's weight too. */
export function levelWeights(effects: readonly Effect[]): Float64Array {
  const all = sharedFloats(levelCount(effects));
  byEffect(effects, all).forEach((own, e) => {
    const { weights } = effects[e];
    for (let at = 0; at < own.length; at += weights.length) own.set(weights, at);
  });
  return all;
}

/** Some rows of D, with all its columns. */
export function sliceDummies(whole: Dummies, start: number, end: number): Dummies {
  const codes = whole.codes.map((all) => all.subarray(start, end));
  const entries = whole.entries.map((all) => all?.subarray(start, end));
  return { codes, entries, count: whole.count };
}

/** `tally` is spare room, with a key for every column of the whole. */
export function localDummies(whole: Dummies, from: number, to: number, tally: Tally): LocalDummies {
  tally.clear();
  const codes = whole.codes.map((all) => {
    const local = new Int32Array(to - from);
    for (let i = from; i < to; i++) local[i - from] = tally.slot(all[i]);
    return local;
  });
  const entries = whole.entries.map((entries) => entries?.subarray(from, to));
  return { codes, entries, count: tally.count, levels: tally.keys.slice(0, tally.count) };
}

/** D′x, added to `sums` if given. */
export function dummySums(
  dummies: Dummies,
  x: Float64Array,
  sums: Float64Array = new Float64Array(dummies.count),
): Float64Array {
  dummies.codes.forEach((codes, e) => sumByLevel(sums, x, codes, dummies.entries[e]));
  return sums;
}

/** x −= D·values. */
export function subtractDummies(x: Float64Array, dummies: Dummies, values: Float64Array): void {
  dummies.codes.forEach((codes, e) => subtractLevels(x, values, codes, dummies.entries[e]));
}

/** Fills `tally` with D′u over one run's rows. Without a `u`, that is a column of ones. */
export function tallyRun(
  tally: Tally,
  { codes, entries }: Dummies,
  u: RootWeights,
  { starts, order }: Runs,
  run: number,
): void {
  tally.clear();
  for (let e = 0; e < codes.length; e++) {
    const columns = codes[e], own = entries[e];
    for (let at = starts[run], end = starts[run + 1]; at < end; at++) {
      const i = order ? order[at] : at;
      tally.add(columns[i], (own ? own[i] : 1) * (u ? u[i] : 1));
    }
  }
}
