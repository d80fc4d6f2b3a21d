import { Tally } from "../../numeric/matrix/tally.ts";
import { sharedFloats, sharedIntegers } from "../../numeric/memory/shared_arrays.ts";
import { type Effect, type RootWeights, type Runs, subtractLevels, sumByLevel } from "./effect.ts";

/** The matrix D of several effects' weighted dummies, side by side. It is never formed. */
export interface Dummies {
  /** For each effect, each row's column of D. */
  readonly codes: readonly Int32Array[];
  readonly count: number;
  readonly rootWeights: RootWeights;
}

/** Some rows of a D, with only the columns that they touch. */
export interface LocalDummies extends Dummies {
  /** Those columns' positions in the whole. */
  readonly levels: Int32Array;
}

export function levelCount(effects: readonly Effect[]): number {
  return effects.reduce((count, effect) => count + effect.weights.length, 0);
}

export function dummiesOf(effects: readonly Effect[], rootWeights: RootWeights): Dummies {
  const codes = effects.map(({ codes }, e) => {
    if (e === 0) return codes;
    const offset = levelCount(effects.slice(0, e)), moved = sharedIntegers(codes.length);
    for (let i = 0; i < codes.length; i++) moved[i] = codes[i] + offset;
    return moved;
  });
  return { codes, count: levelCount(effects), rootWeights };
}

/** The diagonal of D′D. */
export function levelWeights(effects: readonly Effect[]): Float64Array {
  const weights = sharedFloats(levelCount(effects));
  effects.forEach((effect, e) => weights.set(effect.weights, levelCount(effects.slice(0, e))));
  return weights;
}

/** `tally` is spare room, with a key for every column of the whole. */
export function localDummies(
  whole: Dummies,
  start: number,
  end: number,
  tally: Tally,
): LocalDummies {
  tally.clear();
  const codes = whole.codes.map((all) => {
    const local = new Int32Array(end - start);
    for (let i = start; i < end; i++) local[i - start] = tally.slot(all[i]);
    return local;
  });
  const levels = tally.keys.slice(0, tally.count);
  return {
    codes,
    levels,
    count: levels.length,
    rootWeights: whole.rootWeights?.subarray(start, end),
  };
}

/** D′x, added to `sums` if given. */
export function dummySums(
  dummies: Dummies,
  x: Float64Array,
  sums: Float64Array = new Float64Array(dummies.count),
): Float64Array {
  for (const codes of dummies.codes) sumByLevel(sums, x, codes, dummies.rootWeights);
  return sums;
}

/** x −= D·values. */
export function subtractDummies(x: Float64Array, dummies: Dummies, values: Float64Array): void {
  for (const codes of dummies.codes) subtractLevels(x, values, codes, dummies.rootWeights);
}

/** Fills `tally` with a run's weight in each column of D, and returns its total weight. */
export function tallyRun(
  tally: Tally,
  { codes, rootWeights }: Dummies,
  runs: Runs,
  run: number,
): number {
  const { starts, order } = runs;
  tally.clear();
  let total = 0;
  for (let at = starts[run], end = starts[run + 1]; at < end; at++) {
    const i = order ? order[at] : at, weight = rootWeights ? rootWeights[i] * rootWeights[i] : 1;
    total += weight;
    for (let e = 0; e < codes.length; e++) tally.add(codes[e][i], weight);
  }
  return total;
}

/** Adds the upper triangle of D′MD to `out`, where M removes the mean of each of the `runs`. */
export function addSweptProducts(
  out: Float64Array,
  dummies: Dummies,
  runs: Runs | undefined,
): void {
  const { codes, count, rootWeights } = dummies;
  codes.forEach((left, e) => {
    for (const right of codes.slice(e)) {
      for (let i = 0; i < left.length; i++) {
        const at = Math.min(left[i], right[i]) * count + Math.max(left[i], right[i]);
        out[at] += rootWeights ? rootWeights[i] * rootWeights[i] : 1;
      }
    }
  });
  if (runs === undefined || count === 0) return;
  const tally = new Tally(count), { keys, totals } = tally;
  for (let run = 0; run + 1 < runs.starts.length; run++) {
    const total = tallyRun(tally, dummies, runs, run);
    for (let a = 0, touched = tally.count; a < touched; a++) {
      const share = totals[a] / total, key = keys[a];
      for (let b = a; b < touched; b++) {
        out[Math.min(key, keys[b]) * count + Math.max(key, keys[b])] -= share * totals[b];
      }
    }
  }
}
