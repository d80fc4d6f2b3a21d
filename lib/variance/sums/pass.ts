/** One pass over the clusters' blocks. Batching, memory and threads are all here. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import { withCommas } from "../../common/phrases.ts";
import type { Columns } from "../../numeric/columns.ts";
import { Dense } from "../../numeric/dense.ts";
import type { Part } from "../../numeric/job.ts";
import { runParts, runsOf } from "../../numeric/parallel.ts";
import { addScaled } from "../../numeric/vectors.ts";
import { sharedFloats, withWorkspace } from "../../numeric/workspace.ts";
import { blockCost, forEachBlock } from "../../projection/leave_out/blocks.ts";
import type { Adjustment } from "../../projection/leave_out/cluster_block.ts";
import { loadingCount } from "../../projection/leave_out/hat.ts";
import {
  type Batch,
  type BlockSource,
  isUnclustered,
  LOADINGS,
} from "../../projection/leave_out/source.ts";
import { HeldClusters, type Kind, KINDS, type Shape } from "./held_clusters.ts";
import { RUNNING_SUMS, type SumName } from "./running_sums.ts";

/** A unit z with a greater square than this in a block's null space depends on that cluster. */
export const LEAST_LOST = 1e-12;
/** Enough to name a few, and to say that there are more. */
export const MOST_ESSENTIAL = 4;
/** The most products that are kept of one kind. */
const MOST_KEPT = 2 ** 27;

/** What a pass is to gather. The last three are kept cluster by cluster. */
export interface Gathering {
  readonly sums?: readonly SumName[];
  /** The adjusted vectors as whole columns, which needs the rows. */
  readonly columns?: boolean;
  readonly products?: boolean;
  readonly lengths?: boolean;
}

/** Whatever was not asked for is empty. */
export interface Gathered {
  readonly sums: Partial<Record<SumName, Float64Array>>;
  readonly columns: Columns;
  /** For each contrast, every cluster's z′[û y 1 U] and v′[û y 1 U]; and the same for û alone. */
  readonly products: Record<Kind, Columns>;
  /** Every cluster's lengths, laid out as in `HeldClusters`. */
  readonly lengths: Float64Array;
  /** For each contrast, the first few clusters without which it cannot be estimated. */
  readonly essential: number[][];
}

interface Pass extends Omit<Gathered, "essential"> {
  readonly batch: Batch;
  /** The number of the batch's first cluster. */
  readonly first: number;
  readonly contrasts: Columns;
  readonly adjustment: Adjustment;
  readonly shape: Shape;
  /** For each contrast, one more than each essential cluster's number, and then zeros. */
  readonly essential: Float64Array;
}

/** The contrasts as the columns of a matrix. */
export function contrastMatrix(contrasts: Columns): Dense {
  return Dense.fromRows(contrasts, 0, contrasts[0]?.length ?? 0).transposed.copy();
}

/** Copies out what is kept of the held clusters, the first of which has this number. */
function keep({ products, lengths }: Pass, held: HeldClusters, first: number): void {
  for (const kind of KINDS) {
    products[kind].forEach((to, j) =>
      to.set(held.products(kind, j, 0).entries, first * held.stride)
    );
  }
  const own = held.lengths.rowRange(0, held.count);
  if (lengths.length > 0) lengths.set(own.entries, first * own.columns);
}

export function passPart(pass: Pass, part: Part): void {
  const { batch, contrasts, adjustment, shape, columns } = pass, held = new HeldClusters(shape);
  const essential = contrasts.map((): number[] => []), clusters = runsOf(part, batch.starts);
  const totals = (Object.keys(pass.sums) as SumName[]).map((name) => {
    const [matrices, rows, columns] = RUNNING_SUMS[name].size(shape);
    return { name, matrices, rows, total: Dense.zeros(matrices * rows, columns) };
  });

  let done = pass.first + clusters[0];
  const flush = (): void => {
    for (const { name, matrices, rows, total } of totals) {
      for (let i = 0; i < matrices; i++) {
        withWorkspace(() => RUNNING_SUMS[name].add(total.rowRange(i * rows, rows), i, held));
      }
    }
    keep(pass, held, done);
    done += held.count;
    held.clear();
  };

  forEachBlock(batch, contrastMatrix(contrasts), clusters, (block, cluster) => {
    const adjusted = block.adjusted(adjustment), lengths = held.nextLengths;
    adjusted.writeProducts(held.nextProducts);
    adjusted.writeLengths(lengths);
    if (columns.length > 0) adjusted.writeRows(columns);
    adjusted.lost?.forEach((lost, j) => {
      lengths.add(0, j, -lost);
      if (lost > LEAST_LOST) essential[j].push(pass.first + cluster + 1);
    });
    held.count++;
    if (held.isFull) flush();
  });
  flush();

  part.inTurn(() => {
    for (const { name, total } of totals) addScaled(pass.sums[name]!, total.entries, 1);
    essential.forEach((found, j) => {
      const list = pass.essential.subarray(j * MOST_ESSENTIAL, (j + 1) * MOST_ESSENTIAL);
      list.set([...list.filter(Boolean), ...found].slice(0, MOST_ESSENTIAL));
    });
  });
}

/** For contrasts of unit length. */
export function passOver(
  source: BlockSource,
  contrasts: Columns,
  adjustment: Adjustment,
  wanted: Gathering,
): Gathered {
  const count = contrasts.length, { sums: names = [] } = wanted;
  const loads = wanted.products || names.some((name) => RUNNING_SUMS[name].readsLoadings);
  const shape = {
    contrasts: count,
    loadings: loads ? loadingCount(source) : 0,
    isUnclustered: isUnclustered(source),
  };
  const arrays = (many: number, length: number | false | undefined): Columns =>
    length ? Array.from({ length: many }, () => sharedFloats(length)) : [];
  const each = wanted.products && source.count * (LOADINGS + shape.loadings);
  if (each && each * count > MOST_KEPT) {
    throw new LeaveoutError(
      "too-large",
      `This needs a record of each of ${
        withCommas(source.count)
      } clusters, which is over 1 GB. Use ` +
        'fewer clusters or columns, or .vcov("CR1").',
    );
  }
  const sizes = names.map((name) => RUNNING_SUMS[name].size(shape).reduce((a, b) => a * b));
  const gathered = {
    sums: Object.fromEntries(names.map((name, i) => [name, sharedFloats(sizes[i])])),
    columns: arrays(count, wanted.columns && source.rows!.n),
    products: {
      plain: arrays(count, each),
      adjusted: arrays(count, each),
      residuals: arrays(1, each),
    },
    lengths: sharedFloats(wanted.lengths ? 3 * count * source.count : 0),
  };
  const essential = sharedFloats(count * MOST_ESSENTIAL), summed = sizes.reduce((a, b) => a + b, 0);

  let first = 0;
  for (const batch of count > 0 ? source.batches() : []) {
    const input = { ...gathered, essential, batch, first, contrasts, adjustment, shape };
    const cost = blockCost(batch, count) + batch.starts.length * summed / 10;
    runParts({ module: import.meta.url, task: passPart, input, cost, overhead: 2 * summed });
    first += batch.starts.length - 1;
  }
  const listed = (
    j: number,
  ): number[] => [...essential.subarray(j * MOST_ESSENTIAL, (j + 1) * MOST_ESSENTIAL)];
  return {
    ...gathered,
    essential: contrasts.map((_, j) => listed(j).filter(Boolean).map((g) => g - 1)),
  };
}
