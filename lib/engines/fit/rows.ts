/**
 * The sample as weighted rows in cluster order: the data's own, or a few that stand for each cell.
 */

import type { Chunk } from "../drivers/engine.ts";
import type { Passes } from "../sample/passes.ts";
import type { Plan } from "../sample/plan.ts";
import { remembered, type Stream } from "../sample/streams.ts";

export interface Rows {
  /** Chunks of the keys, and then the columns below. */
  readonly stream: Stream;
  /** What has been subtracted from each number already. */
  readonly shifts: readonly number[];
}

/**
 * Columns by their place after the keys. A row counts for some of the data's rows, and its numbers
 * are to be multiplied by its root weight. One whose root is 0 is a cell's spread about its mean,
 * which is weighted already, and in which the constant and every dummy are 0.
 */
export const COUNT = 0, ROOT = 1, NUMBERS = 2;

export function columnAfterKeys({ keys }: Plan, chunk: Chunk, place: number): Float64Array {
  return chunk[keys.length + place] as Float64Array;
}

/** Without clusters, a row's last column is its position, where the source has one. */
export function streamedRows(plan: Plan, passes: Passes, order: readonly number[]): Rows {
  const { weight, numbers, clusters, source, keys } = plan;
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
  return { stream: remembered(stream), shifts: numbers.map(() => 0) };
}
