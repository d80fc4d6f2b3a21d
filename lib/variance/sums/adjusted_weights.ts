import { Dense } from "../../numeric/matrix/dense.ts";
import type { Columns } from "../../numeric/solvers/columns.ts";
import type { Part } from "../../numeric/threads/job.ts";
import { runParts, runsOf } from "../../numeric/threads/run_parts.ts";
import { sharedFloats } from "../../numeric/memory/shared_arrays.ts";
import type { Power } from "../../projection/blocks/cluster_block.ts";
import { blockCost, forEachBlock } from "../../projection/blocks/for_each_block.ts";
import type { Hat } from "../../projection/hat/hat.ts";

interface Adjustment {
  readonly hat: Hat;
  readonly contrasts: Columns;
  readonly power: Power;
  readonly out: Columns;
}

/** The contrasts as the columns of a matrix. */
export function contrastMatrix(contrasts: Columns): Dense {
  return Dense.fromRows(contrasts, 0, contrasts[0]?.length ?? 0).transposed.copy();
}

export function adjustmentPart({ hat, contrasts, power, out }: Adjustment, part: Part): void {
  forEachBlock(hat, contrastMatrix(contrasts), runsOf(part, hat.starts), (block) => {
    block.adjusted(power).writeRows(out);
  });
}

/** For each contrast, the shared column that holds M_gg^power z_g in each cluster's rows. */
export function adjustedWeights(hat: Hat, contrasts: Columns, power: Power): Float64Array[] {
  const out = contrasts.map(() => sharedFloats(hat.residuals.length));
  const input = { hat, contrasts, power, out }, cost = blockCost(hat, contrasts.length);
  runParts({ module: import.meta.url, task: adjustmentPart, input, cost });
  return out;
}

/** How many contrasts' whole columns are small beside the data. */
export function batchSize(hat: Hat): number {
  return Math.ceil(Math.max(2, hat.width / 4, 2 ** 21 / hat.residuals.length));
}

/** Maps over contrasts  a batch at a time. */
export function inBatches<T>(
  hat: Hat,
  contrasts: Columns,
  each: (batch: Columns) => ArrayLike<T>,
): T[] {
  const size = batchSize(hat);
  const results: T[] = [];
  for (let first = 0; first < contrasts.length; first += size) {
    results.push(...Array.from(each(contrasts.slice(first, first + size))));
  }
  return results;
}
