/** The design over a stream of rows, weighted and with the nested effects absorbed, in batches. */

import type { Dense } from "../../numeric/dense.ts";
import { dot } from "../../numeric/vectors.ts";
import { absorb, newAbsorber } from "../../projection/effects/absorber.ts";
import { levelCount } from "../../projection/effects/dummies.ts";
import { newEffect, subtractLevels, withSlopes } from "../../projection/effects/effect.ts";
import { effectRanks } from "../../projection/leave_out/ranks.ts";
import { arrangeSample } from "../../projection/sample/sample.ts";
import type { Chunk } from "../drivers/engine.ts";
import { keysAround, type LevelCounts, type SortOrder } from "../sample/count_levels.ts";
import type { KeySet, ModelSql } from "../sample/model_sql.ts";
import type { CheckedPasses } from "../sample/passes.ts";
import {
  type ChunkStream,
  LevelCoder,
  skipSingletons,
  sliceChunk,
  wholeRuns,
} from "../sample/streams.ts";
import type { EngineColumn, EngineDesign } from "./design.ts";

/** The sample as weighted rows in cluster order: the data's own, or a few that stand for each cell. */
export interface WeightedRows {
  /** Chunks of the keys, and then the columns below. */
  readonly stream: ChunkStream;
  /** What has been subtracted from each number already. */
  readonly shifts: readonly number[];
}

/**
 * The columns after the keys: how many of the data's rows a row stands for, the square root of its
 * weight, and its numeric terms. A root of 0 marks a row of deviations from a cell's mean, which is
 * weighted already, and in which the constant and every dummy are 0.
 */
export const COUNT = 0, ROOT = 1, NUMBERS = 2;

export function columnAfterKeys({ keys }: ModelSql, chunk: Chunk, place: number): Float64Array {
  return chunk[keys.length + place] as Float64Array;
}

/** Without clusters, a row's last column is its position, where the source has one. */
export function streamedRows(
  modelSql: ModelSql,
  passes: CheckedPasses,
  order: readonly number[],
): WeightedRows {
  const { weight, numbers, clusters, source, keys } = modelSql;
  const numbered = clusters.length === 0 ? source.numbered : undefined;
  const values = [
    ...weight ? [`sqrt(${weight.sql})`] : [],
    ...numbers.map(({ sql }) => sql),
    ...numbered ? [numbered.position] : [],
  ];
  async function* stream(): AsyncGenerator<Chunk> {
    for await (const chunk of passes.rows("Fitting", values, order, numbered?.from)) {
      // Each count is 1, and so is each root if there are no weights.
      yield weight ? chunk : chunk.toSpliced(keys.length, 0, chunk[keys.length]);
    }
  }
  return { stream, shifts: numbers.map(() => 0) };
}

/** All that is settled before the numbers are read. */
export interface EngineFitContext {
  readonly modelSql: ModelSql;
  readonly sortOrder: SortOrder;
  readonly levelCounts: LevelCounts;
  readonly design: EngineDesign;
}

/** Some consecutive rows, few enough for the workspace. */
interface DesignBatch {
  readonly rows: Chunk;
  readonly length: number;
  /** Fills a matrix that has a row for each of `allColumns`. */
  write(out: Dense): Dense;
}

/** What a pass learns before the nested effects are taken out. */
export interface ColumnTotals {
  /** Each column's sum of squares. The constant's is the total weight. */
  readonly squares: Float64Array;
  /** The weighted sum of the outcome, less its shift. */
  outcome: number;
  rows: number;
  nestedRank: number;
  isRankExact: boolean;
}

const BATCH_NUMBERS = 2 ** 19, LEAST_BATCH_ROWS = 2048;

const CONSTANT: EngineColumn = { name: "the weights", dummies: [], shift: 0 };

export function allColumns({ levels, regressors, outcome }: EngineDesign): EngineColumn[] {
  return [...levels, ...regressors, outcome, CONSTANT];
}

export function emptyTotals(design: EngineDesign): ColumnTotals {
  const squares = new Float64Array(allColumns(design).length);
  return { squares, outcome: 0, rows: 0, nestedRank: 0, isRankExact: true };
}

type Writer = (column: EngineColumn, start: number, out: Float64Array) => void;

/** Makes a function that writes a column's weighted values, from some row of the batch on. */
export function writerOf(
  { modelSql, levelCounts }: EngineFitContext,
  shifts: readonly number[],
  batch: Chunk,
): Writer {
  const roots = columnAfterKeys(modelSql, batch, ROOT), coded = new Map<KeySet, Int32Array>();
  return ({ number, shift, dummies }, start, out) => {
    if (number === undefined) out.set(roots.subarray(start, start + out.length));
    else {
      const values = columnAfterKeys(modelSql, batch, NUMBERS + number),
        offset = shifts[number] - shift;
      for (let i = 0; i < out.length; i++) {
        const root = roots[start + i], value = values[start + i];
        out[i] = root > 0 ? (value + offset) * root : value;
      }
    }
    for (const { grouping, level } of dummies) {
      const codes = coded.get(grouping) ?? levelCounts.counted.get(grouping)!.coder.codes(batch);
      coded.set(grouping, codes);
      for (let i = 0; i < out.length; i++) if (codes[start + i] !== level) out[i] = 0;
    }
  };
}

/** Each batch must be written exactly once, for `totals` to be right. */
export async function* designBatches(
  context: EngineFitContext,
  rows: WeightedRows,
  totals: ColumnTotals,
): AsyncGenerator<DesignBatch> {
  const { modelSql, sortOrder, levelCounts, design } = context, columns = allColumns(design);
  const step = Math.max(LEAST_BATCH_ROWS, Math.floor(BATCH_NUMBERS / columns.length));
  const kept = skipSingletons(rows.stream(), modelSql.keys.length + COUNT, levelCounts.singletons);
  for await (const batch of wholeRuns(kept, keysAround(design.absorbed, sortOrder), step)) {
    const { length } = batch[0], writeColumn = writerOf(context, rows.shifts, batch);
    const roots = columnAfterKeys(modelSql, batch, ROOT);
    const absorbNested = nestedAbsorber(context, batch, writeColumn, totals);
    for (const count of columnAfterKeys(modelSql, batch, COUNT)) totals.rows += count;
    const even = Math.ceil(length / Math.max(1, Math.floor(length / step)));
    for (let start = 0; start < length; start += even) {
      const end = Math.min(length, start + even);
      const write = (out: Dense): Dense => {
        columns.forEach((column, j) => {
          const values = out.row(j);
          writeColumn(column, start, values);
          totals.squares[j] += dot(values, values);
          if (column === design.outcome) totals.outcome += dot(values, roots.subarray(start, end));
          absorbNested?.(j, start, values);
        });
        return out;
      };
      yield { rows: sliceChunk(batch, start, end), length: end - start, write };
    }
  }
}

/**
 * Finds each column's coefficients on the absorbed effects over a batch of whole levels, and makes a
 * function that takes them out of some of its rows. So no more than one column is ever held whole.
 */
function nestedAbsorber(
  { modelSql, design, sortOrder }: EngineFitContext,
  batch: Chunk,
  writeColumn: Writer,
  totals: ColumnTotals,
): ((column: number, start: number, values: Float64Array) => void) | undefined {
  if (design.absorbed.length === 0) return undefined;
  const roots = columnAfterKeys(modelSql, batch, ROOT), whole = new Float64Array(roots.length);
  const partitionOf = ({ keys }: KeySet) => {
    const coder = new LevelCoder(keys);
    return { codes: coder.codes(batch), count: coder.count };
  };
  const partitions = design.absorbed.map(partitionOf).sort((a, b) => b.count - a.count);
  if (partitions.length === 1) totals.nestedRank += partitions[0].count;
  else {
    const rows = Int32Array.from(roots, (_, row) => row),
      clusters = partitionOf(sortOrder.outer!);
    const { nested, exact } = effectRanks(
      arrangeSample(rows, partitions, [clusters], undefined),
    );
    totals.nestedRank += nested;
    totals.isRankExact &&= exact;
  }

  const effects = partitions.map(({ codes, count }) =>
    withSlopes(newEffect(codes, count, roots), [], roots)
  );
  const absorber = newAbsorber(effects, roots);
  const coefficients = allColumns(design).map((column) => {
    const found = new Float64Array(levelCount(effects));
    writeColumn(column, 0, whole);
    // A column that overflows is refused by name once the pass has ended.
    if (Number.isFinite(dot(whole, whole))) absorb([whole], absorber, [found]);
    return effects.map((_, e) => found.subarray(levelCount(effects.slice(0, e))));
  });
  return (column, start, values) => {
    const end = start + values.length, some = roots.subarray(start, end);
    effects.forEach(({ codes }, e) =>
      subtractLevels(values, coefficients[column][e], codes.subarray(start, end), some)
    );
  };
}
