/** One pass over the clusters' blocks, and what it sums. Batching, memory and threads are all here. */

import { tooLarge } from "../../common/messages.ts";
import { withCommas } from "../../common/phrases.ts";
import { addProduct, addUpperProduct, Dense } from "../../numeric/dense.ts";
import { type Part, runParts, runsOf } from "../../numeric/parallel.ts";
import { addScaled, type Columns, split } from "../../numeric/vectors.ts";
import { heap, sharedColumns, sharedFloats, withWorkspace } from "../../numeric/workspace.ts";
import { blockCost, forEachBlock } from "../../projection/leave_out/blocks.ts";
import { type Adjustment, LEAST_LOST } from "../../projection/leave_out/cluster_block.ts";
import { loadingCount } from "../../projection/leave_out/hat.ts";
import type { Batch, BlockSource } from "../../projection/leave_out/source.ts";
import { CENTERED, CONSTANT, LOADINGS, RESIDUAL } from "../../projection/leave_out/source.ts";

/** Enough to name a few, and to say that there are more. */
export const MOST_ESSENTIAL = 4;
/** The most products of one kind that a pass keeps. */
const MOST_KEPT_PRODUCTS = 2 ** 27;

/** A cluster's vectors: for each contrast z_g and the adjusted v_g, and then the one û_g. */
const KINDS = ["plain", "adjusted", "residuals"] as const;
type Kind = typeof KINDS[number];

/** A cluster's z′z (less any part of z in the null space of M_gg), z′v and v′v. */
export const ZZ = 0, ZV = 1, VV = 2;
export type Length = typeof ZZ | typeof ZV | typeof VV;

/** The layout in which a pass keeps its vectors, if at all. */
export type Keep = "nothing" | "columns" | "products";

type SumName = "scores" | "lengths" | "adjustedLoadings" | "mixedLoadings" | "explainedShifts";

/** Whatever was not asked for is empty. */
export interface Gathered {
  /** The matrices of each of the `SUMS`, row after row. */
  readonly sums: Partial<Record<SumName, Columns>>;
  /** Of whole columns only the adjusted are kept, as the others are to hand. */
  readonly vectors: Record<Kind, Columns>;
  /** For each contrast, the first few clusters without which it cannot be estimated. */
  readonly essential: number[][];
  /** The adjusted û, where a pass is made from whole columns. */
  readonly adjustedResiduals?: Float64Array;
}

interface Pass extends Pick<Gathered, "sums" | "vectors"> {
  readonly batch: Batch;
  /** The number of the batch's first cluster. */
  readonly first: number;
  readonly contrasts: Columns;
  readonly adjustment: Adjustment;
  readonly keep: Keep;
  /** The columns of U, or zero where the pass takes no loadings. */
  readonly loadings: number;
  /** As in `Gathered`, but padded with Infinity. */
  readonly essential: Columns;
}

/** The products of a few clusters, waiting to be summed together. */
class HeldClusters {
  /** A row for each cluster, with every contrast's z′z, then z′v and then v′v. */
  readonly lengths: Dense;
  /** The columns of [û y 1 U]. */
  readonly stride: number;
  count = 0;
  /** x′[û y 1 U], with a row for each vector x, which holds one cluster after another. */
  readonly #products: Dense;

  constructor(readonly contrasts: number, loadings: number) {
    const stride = this.stride = LOADINGS + loadings;
    const least = stride > 128 ? 64 : 32;
    const capacity = Math.max(least, Math.floor(2 ** 14 / (contrasts * stride)));
    // The padding keeps the rows from competing for the same cache lines.
    this.#products = Dense.zeros(2 * contrasts + 1, capacity * stride + 8);
    this.lengths = Dense.empty(capacity, 3 * contrasts);
  }

  /** Where the next cluster writes its products. */
  get nextProducts(): Dense {
    return this.#products.columnRange(this.count * this.stride, this.stride);
  }

  get nextLengths(): Dense {
    return new Dense(this.lengths.index(this.count, 0), 3, this.contrasts, this.contrasts, 1);
  }

  /** One vector's products with [û y 1 U], a row for each cluster. The one û is contrast 0. */
  products(kind: Kind, contrast: number): Dense {
    const at = this.#products.index(KINDS.indexOf(kind) * this.contrasts + contrast, 0);
    return new Dense(at, this.count, this.stride, this.stride, 1);
  }

  /** The products with one of û, y and 1, a row for each cluster and a column for each contrast. */
  scores(kind: Kind, column: number): Dense {
    const at = this.products(kind, 0).index(0, column);
    return new Dense(at, this.count, this.contrasts, this.stride, this.#products.rowStep);
  }

  clear(): void {
    this.#products.clear();
    this.count = 0;
  }
}

/** A sum over the clusters, of one or more matrices. */
interface ClusterSum {
  size(contrasts: number, loadings: number): [matrices: number, rows: number, columns: number];
  /** Adds the held clusters to the matrix at this place in the list. */
  add(sum: Dense, held: HeldClusters, place: number): void;
}

const SUMS: Record<SumName, ClusterSum> = {
  /**
   * Σ (v′û)(v′û), Σ (z′y)(v′û) and Σ (z′1)(v′û), for every pair of contrasts. Where v = M_gg⁺z, the
   * first is CR3 and the others make LCOC.
   */
  scores: {
    size: (contrasts) => [3, contrasts, contrasts],
    add(sum, held, column): void {
      const left = held.scores(column === RESIDUAL ? "adjusted" : "plain", column);
      addProduct(sum, left.transposed, held.scores("adjusted", RESIDUAL));
    },
  },
  /** For each contrast, its three lengths times each of them, and then the lengths themselves. */
  lengths: {
    size: (contrasts) => [contrasts, 4, 3],
    add(sum, { lengths, count, contrasts }, j): void {
      const own = new Dense(lengths.at + j, count, 3, lengths.rowStep, contrasts).copy();
      addProduct(sum, own.transposed, own);
      addProduct(sum.rowRange(3), Dense.ones(1, count), own);
    },
  },
  /** For each contrast, the upper triangle of (U′v)(v′U). */
  adjustedLoadings: {
    size: (contrasts, loadings) => [contrasts, loadings, loadings],
    add(sum, held, j): void {
      const adjusted = held.products("adjusted", j).columnRange(LOADINGS);
      addUpperProduct(sum, adjusted.transposed, adjusted);
    },
  },
  /** For each contrast, ([û y 1 U]′z)(v′U). */
  mixedLoadings: {
    size: (contrasts, loadings) => [contrasts, LOADINGS + loadings, loadings],
    add(sum, held, j): void {
      const adjusted = held.products("adjusted", j).columnRange(LOADINGS);
      addProduct(sum, held.products("plain", j).transposed, adjusted);
    },
  },
  /** The upper triangle of tt′, where t stacks every (z′ŷ)(v′û), every (z′1)(v′û), and U′û. */
  explainedShifts: {
    size: (contrasts, loadings) => [1, 2 * contrasts + loadings, 2 * contrasts + loadings],
    add(sum, held): void {
      const { contrasts, count } = held, stacked = Dense.empty(count, sum.rows), values = heap;
      const shifts = held.scores("adjusted", RESIDUAL), first = held.scores("plain", 0);
      for (let g = 0; g < count; g++) {
        for (let j = 0, to = stacked.index(g, 0); j < contrasts; j++, to++) {
          const plain = first.index(g, j), shift = values[shifts.index(g, j)];
          values[to] = (values[plain + CENTERED] - values[plain + RESIDUAL]) * shift;
          values[to + contrasts] = values[plain + CONSTANT] * shift;
        }
      }
      const residuals = held.products("residuals", 0).columnRange(LOADINGS);
      stacked.columnRange(2 * contrasts).assign(residuals);
      addUpperProduct(sum, stacked.transposed, stacked);
    },
  },
};

/** One thread's share of a batch's clusters. */
export function passPart(pass: Pass, part: Part): void {
  const { batch, contrasts, adjustment, keep, loadings, vectors } = pass;
  const held = new HeldClusters(contrasts.length, loadings), clusters = runsOf(part, batch.starts);
  const essential = contrasts.map((): number[] => []);
  const totals = Object.entries(pass.sums).flatMap(([name, matrices]) => {
    const { size, add } = SUMS[name as SumName], [, ...shape] = size(contrasts.length, loadings);
    return matrices.map((out, place) => ({ add, place, out, total: Dense.zeros(...shape) }));
  });

  let done = pass.first + clusters[0];
  const flush = (): void => {
    for (const { add, place, total } of totals) withWorkspace(() => add(total, held, place));
    for (const kind of keep === "products" ? KINDS : []) {
      vectors[kind].forEach((to, j) => to.set(held.products(kind, j).entries, done * held.stride));
    }
    done += held.count;
    held.clear();
  };

  forEachBlock(batch, Dense.fromRows(contrasts).transposed.copy(), clusters, (block, cluster) => {
    const adjusted = block.adjusted(adjustment), lengths = held.nextLengths;
    adjusted.writeProducts(held.nextProducts);
    adjusted.writeLengths(lengths);
    if (keep === "columns") adjusted.writeRows(vectors.adjusted);
    adjusted.lost?.forEach((lost, j) => {
      lengths.add(ZZ, j, -lost);
      if (lost > LEAST_LOST) essential[j].push(pass.first + cluster);
    });
    if (++held.count === held.lengths.rows) flush();
  });
  flush();

  part.inTurn(() => {
    for (const { out, total } of totals) addScaled(out, total.entries, 1);
    pass.essential.forEach((list, j) =>
      list.set([...list.filter(Number.isFinite), ...essential[j]].slice(0, MOST_ESSENTIAL))
    );
  });
}

/** For contrasts of unit length. */
export function passOver(
  source: BlockSource,
  contrasts: Columns,
  adjustment: Adjustment,
  keep: Keep,
  isRunning: boolean = false,
): Gathered {
  const count = contrasts.length;
  const loadings = isRunning || keep === "products" ? loadingCount(source.space()) : 0;
  const names: SumName[] = adjustment === "plain" ? ["scores"] : ["scores", "lengths"];
  if (isRunning) names.push("adjustedLoadings");
  if (isRunning && adjustment === -1) names.push("mixedLoadings", "explainedShifts");

  const sums: Gathered["sums"] = {};
  let summed = 0;
  for (const name of names) {
    const [matrices, rows, columns] = SUMS[name].size(count, loadings);
    sums[name] = split(sharedFloats(matrices * rows * columns), matrices);
    summed += matrices * rows * columns;
  }
  const essential = split(sharedFloats(count * MOST_ESSENTIAL).fill(Infinity), count);
  const vectors = roomForVectors(source, contrasts, keep);
  const pass = { sums, vectors, essential, contrasts, adjustment, keep, loadings };

  let first = 0;
  for (const batch of count > 0 ? source.batches() : []) {
    const input = { ...pass, batch, first };
    const cost = blockCost(batch, count) + batch.starts.length * summed / 10;
    runParts({ module: import.meta.url, task: passPart, input, cost, overhead: 2 * summed });
    first += batch.starts.length - 1;
  }
  return { sums, vectors, essential: essential.map((list) => [...list].filter(Number.isFinite)) };
}

function roomForVectors(source: BlockSource, contrasts: Columns, keep: Keep): Gathered["vectors"] {
  const room = (length: number): Columns => sharedColumns(contrasts.length, length);
  if (keep !== "products") {
    const adjusted = keep === "columns" ? room(source.memory!.rows.n) : [];
    return { plain: [], adjusted, residuals: [] };
  }
  const length = source.count * (LOADINGS + loadingCount(source.space()));
  if (length * contrasts.length > MOST_KEPT_PRODUCTS) {
    const record = `This needs a record of each of ${withCommas(source.count)} clusters`;
    const mend = 'Use fewer clusters or columns, or .vcov("CR1").';
    throw tooLarge(`${record}, which is over 1 GB`, mend);
  }
  return { plain: room(length), adjusted: room(length), residuals: [sharedFloats(length)] };
}
