/** The design over a stream of rows, weighted and free of the nested effects, a slab at a time. */

import type { Dense } from "../../numeric/matrix/dense.ts";
import { dot } from "../../numeric/matrix/vectors.ts";
import { absorb, directAbsorber, iterativeAbsorber } from "../../projection/effects/absorber.ts";
import { levelCount } from "../../projection/effects/dummies.ts";
import { newEffect, subtractLevels } from "../../projection/effects/effect.ts";
import { withSlopes } from "../../projection/effects/slopes.ts";
import { effectRanks } from "../../projection/hat/ranks.ts";
import { arrangeSample } from "../../projection/sample/sample.ts";
import type { Chunk } from "../drivers/engine.ts";
import { type Arrangement, keysAround } from "../sample/arrangement.ts";
import type { Census } from "../sample/census.ts";
import { Dictionary } from "../sample/dictionary.ts";
import type { Grouping, Plan } from "../sample/plan.ts";
import { sliceChunk, wholeRuns, without } from "../sample/streams.ts";
import type { Column, EngineDesign } from "./design.ts";
import { columnAfterKeys, COUNT, NUMBERS, ROOT, type Rows } from "./rows.ts";

/** All that is settled before the numbers are read. */
export interface Setting {
  readonly plan: Plan;
  readonly arrangement: Arrangement;
  readonly census: Census;
  readonly design: EngineDesign;
}

/** Some consecutive rows, few enough for the workspace. */
export interface Slab {
  readonly rows: Chunk;
  readonly length: number;
  /** Fills a matrix that has a row for each of `columnsOf`. */
  write(out: Dense): Dense;
}

/** What a pass learns before the nested effects are taken out. */
export interface Totals {
  /** Each column's sum of squares. The constant's is the total weight. */
  readonly squares: Float64Array;
  /** The weighted sum of the outcome, less its shift. */
  outcome: number;
  rows: number;
  nestedRank: number;
  isRankExact: boolean;
}

const SLAB_NUMBERS = 2 ** 19, LEAST_SLAB_ROWS = 2048;
/** Up to this many levels in a batch, inverting costs less than iterating. */
const MOST_INVERTED = 200;

const CONSTANT: Column = { name: "the weights", dummies: [], shift: 0 };

export function columnsOf({ levels, regressors, outcome }: EngineDesign): Column[] {
  return [...levels, ...regressors, outcome, CONSTANT];
}

export function emptyTotals(design: EngineDesign): Totals {
  const squares = new Float64Array(columnsOf(design).length);
  return { squares, outcome: 0, rows: 0, nestedRank: 0, isRankExact: true };
}

type Writer = (column: Column, start: number, out: Float64Array) => void;

/** Makes a function that writes a column's weighted values, from some row of the batch on. */
export function writerOf(
  { plan, census }: Setting,
  shifts: readonly number[],
  batch: Chunk,
): Writer {
  const roots = columnAfterKeys(plan, batch, ROOT), coded = new Map<Grouping, Int32Array>();
  return ({ number, shift, dummies }, start, out) => {
    if (number === undefined) out.set(roots.subarray(start, start + out.length));
    else {
      const values = columnAfterKeys(plan, batch, NUMBERS + number),
        offset = shifts[number] - shift;
      for (let i = 0; i < out.length; i++) {
        const root = roots[start + i], value = values[start + i];
        out[i] = root > 0 ? (value + offset) * root : value;
      }
    }
    for (const { grouping, level } of dummies) {
      const codes = coded.get(grouping) ?? census.counted.get(grouping)!.dictionary.codes(batch);
      coded.set(grouping, codes);
      for (let i = 0; i < out.length; i++) if (codes[start + i] !== level) out[i] = 0;
    }
  };
}

/** Each slab must be written once, for `totals` to be right. */
export async function* slabsOf(setting: Setting, rows: Rows, totals: Totals): AsyncGenerator<Slab> {
  const { plan, arrangement, census, design } = setting, columns = columnsOf(design);
  const step = Math.max(LEAST_SLAB_ROWS, Math.floor(SLAB_NUMBERS / columns.length));
  const kept = without(rows.stream(), plan.keys.length + COUNT, census.singletons);
  for await (const batch of wholeRuns(kept, keysAround(design.swept, arrangement), step)) {
    const { length } = batch[0], writeColumn = writerOf(setting, rows.shifts, batch);
    const roots = columnAfterKeys(plan, batch, ROOT);
    const sweep = sweeperOf(setting, batch, writeColumn, totals);
    for (const count of columnAfterKeys(plan, batch, COUNT)) totals.rows += count;
    const even = Math.ceil(length / Math.max(1, Math.floor(length / step)));
    for (let start = 0; start < length; start += even) {
      const end = Math.min(length, start + even);
      const write = (out: Dense): Dense => {
        columns.forEach((column, j) => {
          const values = out.row(j);
          writeColumn(column, start, values);
          totals.squares[j] += dot(values, values);
          if (column === design.outcome) totals.outcome += dot(values, roots.subarray(start, end));
          sweep?.(j, start, values);
        });
        return out;
      };
      yield { rows: sliceChunk(batch, start, end), length: end - start, write };
    }
  }
}

/**
 * Finds each column's coefficients on the swept effects over a batch of whole levels, and makes a
 * function that takes them out of some of its rows. So no more than one column is ever held whole.
 */
function sweeperOf(
  { plan, design, arrangement }: Setting,
  batch: Chunk,
  writeColumn: Writer,
  totals: Totals,
): ((column: number, start: number, values: Float64Array) => void) | undefined {
  if (design.swept.length === 0) return undefined;
  const roots = columnAfterKeys(plan, batch, ROOT), whole = new Float64Array(roots.length);
  const partitionOf = ({ keys }: Grouping) => {
    const dictionary = new Dictionary(keys);
    return { codes: dictionary.codes(batch), count: dictionary.count };
  };
  const partitions = design.swept.map(partitionOf).sort((a, b) => b.count - a.count);
  if (partitions.length === 1) totals.nestedRank += partitions[0].count;
  else {
    const rows = Int32Array.from(roots, (_, row) => row),
      clusters = partitionOf(arrangement.outer!);
    const { nested, exact } = effectRanks(
      arrangeSample(rows, partitions, [clusters], undefined),
      noHat,
    );
    totals.nestedRank += nested;
    totals.isRankExact &&= exact;
  }

  const effects = partitions.map(({ codes, count }) =>
    withSlopes(newEffect(codes, count, roots), [], roots)
  );
  const isSmall = levelCount(effects.slice(1)) <= MOST_INVERTED;
  const absorber = (isSmall ? directAbsorber : iterativeAbsorber)(effects, roots);
  const coefficients = columnsOf(design).map((column) => {
    const found = new Float64Array(levelCount(effects));
    writeColumn(column, 0, whole);
    // A column that overflows is refused by name once the pass has ended.
    if (Number.isFinite(dot(whole, whole))) absorb(whole, absorber, found);
    return effects.map((_, e) => found.subarray(levelCount(effects.slice(0, e))));
  });
  return (column, start, values) => {
    const end = start + values.length, some = roots.subarray(start, end);
    effects.forEach(({ codes }, e) =>
      subtractLevels(values, coefficients[column][e], codes.subarray(start, end), some)
    );
  };
}

function noHat(): never {
  throw new Error("Nested effects alone need no hat matrix for their rank.");
}
