/** One pass over the clusters' blocks, and what it sums. Batching, memory and threads are all here. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import { withCommas } from "../../common/phrases.ts";
import type { Columns } from "../../numeric/columns.ts";
import { addProduct, addUpperProduct, Dense } from "../../numeric/dense.ts";
import type { Part } from "../../numeric/job.ts";
import { runParts, runsOf } from "../../numeric/parallel.ts";
import { addScaled, sum } from "../../numeric/vectors.ts";
import { heap, sharedFloats, withWorkspace } from "../../numeric/workspace.ts";
import type { Plan } from "../../plan.ts";
import { blockCost, forEachBlock } from "../../projection/leave_out/blocks.ts";
import { type Adjustment, LEAST_LOST } from "../../projection/leave_out/cluster_block.ts";
import { loadingCount } from "../../projection/leave_out/hat.ts";
import {
  type Batch,
  type BlockSource,
  CENTERED,
  CONSTANT,
  LOADINGS,
  RESIDUAL,
} from "../../projection/leave_out/source.ts";

/** Enough to name a few, and to say that there are more. */
export const MOST_ESSENTIAL = 4;
/** The most products of one kind that a pass keeps. */
const MOST_KEPT_PRODUCTS = 2 ** 27;

/** For each contrast a block gives the products of z_g and of the adjusted v_g, and last of û_g. */
const KINDS = ["plain", "adjusted", "residuals"] as const;
type Kind = typeof KINDS[number];

interface Shape {
  readonly contrasts: number;
  /** The columns of U, or zero where the pass takes no loadings. */
  readonly loadings: number;
}

/** What a pass is to gather: sums over the clusters, and perhaps each cluster's vectors. */
interface Gathering {
  readonly sums?: readonly SumName[];
  readonly keep?: Plan["vectors"];
}

/** Whatever was not asked for is empty. */
export interface Gathered {
  readonly sums: Partial<Record<SumName, Float64Array>>;
  /** For each contrast, the adjusted v as a whole column. */
  readonly columns: Columns;
  /** For each contrast, every cluster's z′[û y 1 U] and v′[û y 1 U]; and the same for û alone. */
  readonly products: Record<Kind, Columns>;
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

/** The products of a few clusters, waiting to be summed together. */
class HeldClusters {
  /** z′z (less any part in the null space of M_gg), z′v and v′v, each for all the contrasts. */
  readonly lengths: Dense;
  /** The columns of [û y 1 U]. */
  readonly stride: number;
  count = 0;
  /** x′[û y 1 U], with a row for each vector x, which holds one cluster after another. */
  readonly #products: Dense;

  constructor(readonly shape: Shape) {
    const { contrasts, loadings } = shape, stride = this.stride = LOADINGS + loadings;
    const least = stride > 128 ? 64 : 32;
    const capacity = Math.max(least, Math.floor(2 ** 14 / (contrasts * stride)));
    // The padding keeps the rows from competing for the same cache lines.
    this.#products = Dense.zeros(2 * contrasts + 1, capacity * stride + 8);
    this.lengths = Dense.empty(capacity, 3 * contrasts);
  }

  get isFull(): boolean {
    return this.count === this.lengths.rows;
  }

  /** Where the next cluster writes its products. */
  get nextProducts(): Dense {
    return this.#products.columnRange(this.count * this.stride, this.stride);
  }

  get nextLengths(): Dense {
    const { contrasts } = this.shape;
    return new Dense(this.lengths.index(this.count, 0), 3, contrasts, contrasts, 1);
  }

  #at(kind: Kind, contrast: number, column: number): number {
    return this.#products.index(KINDS.indexOf(kind) * this.shape.contrasts + contrast, column);
  }

  /** The products with û, y or 1, with a column for each contrast. */
  scores(kind: Kind, column: number): Dense {
    const { count, shape, stride } = this;
    return new Dense(
      this.#at(kind, 0, column),
      count,
      shape.contrasts,
      stride,
      this.#products.rowStep,
    );
  }

  /** One vector's products, from a column of [û y 1 U] on. There is one û, as contrast 0. */
  products(kind: Kind, contrast: number, first: number): Dense {
    const { count, stride } = this;
    return new Dense(this.#at(kind, contrast, first), count, stride - first, stride, 1);
  }

  clear(): void {
    this.#products.clear();
    this.count = 0;
  }
}

/** A sum over the clusters: a stack of matrices, each held row after row. */
interface RunningSum {
  readonly readsLoadings: boolean;
  size(shape: Shape): [matrices: number, rows: number, columns: number];
  /** Adds the held clusters to the matrix at this place in the stack. */
  add(sum: Dense, place: number, held: HeldClusters): void;
}

/**
 * Σ (v′û)(v′û), Σ (z′y)(v′û) and Σ (z′1)(v′û), for every pair of contrasts. Where v = M_gg⁺z, the
 * first is CR3 and the others make LCOC.
 */
const scores: RunningSum = {
  readsLoadings: false,
  size: ({ contrasts }) => [LOADINGS, contrasts, contrasts],
  add(sum, column, held): void {
    const left = held.scores(column === RESIDUAL ? "adjusted" : "plain", column);
    addProduct(sum, left.transposed, held.scores("adjusted", RESIDUAL));
  },
};

/** For each contrast, its three lengths times each of them, and then the lengths themselves. */
const lengths: RunningSum = {
  readsLoadings: false,
  size: ({ contrasts }) => [contrasts, 4, 3],
  add(sum, contrast, { lengths, count, shape }): void {
    const own = new Dense(lengths.at + contrast, count, 3, lengths.rowStep, shape.contrasts).copy();
    addProduct(sum, own.transposed, own);
    const ones = Dense.empty(1, count);
    ones.entries.fill(1);
    addProduct(sum.rowRange(3), ones, own);
  },
};

/** For each contrast, ([û y 1 U]′z)(v′U). */
const mixedLoadings: RunningSum = {
  readsLoadings: true,
  size: ({ contrasts, loadings }) => [contrasts, LOADINGS + loadings, loadings],
  add(sum, contrast, held): void {
    const plain = held.products("plain", contrast, 0).transposed;
    addProduct(sum, plain, held.products("adjusted", contrast, LOADINGS));
  },
};

/** For each contrast, the upper triangle of (U′v)(v′U). */
const adjustedLoadings: RunningSum = {
  readsLoadings: true,
  size: ({ contrasts, loadings }) => [contrasts, loadings, loadings],
  add(sum, contrast, held): void {
    const adjusted = held.products("adjusted", contrast, LOADINGS);
    addUpperProduct(sum, adjusted.transposed, adjusted);
  },
};

/** The upper triangle of tt′, where t stacks every (z′ŷ)(v′û), every (z′1)(v′û), and U′û. */
const explainedShifts: RunningSum = {
  readsLoadings: true,
  size: ({ contrasts, loadings }) => [1, 2 * contrasts + loadings, 2 * contrasts + loadings],
  add(sum, _, held): void {
    const { contrasts } = held.shape, stacked = Dense.empty(held.count, sum.rows);
    const shifts = held.scores("adjusted", RESIDUAL);
    const first = held.scores("plain", 0);
    const values = heap, { columnStep } = shifts;
    for (let g = 0; g < held.count; g++) {
      let plain = first.index(g, 0), shift = shifts.index(g, 0);
      for (let to = stacked.index(g, 0), end = to + contrasts; to < end; to++) {
        values[to] = (values[plain + CENTERED] - values[plain + RESIDUAL]) * values[shift];
        values[to + contrasts] = values[plain + CONSTANT] * values[shift];
        plain += columnStep, shift += columnStep;
      }
    }
    stacked.columnRange(2 * contrasts).assign(held.products("residuals", 0, LOADINGS));
    addUpperProduct(sum, stacked.transposed, stacked);
  },
};

const RUNNING_SUMS = { scores, lengths, mixedLoadings, adjustedLoadings, explainedShifts };
export type SumName = keyof typeof RUNNING_SUMS;

/** The contrasts as the columns of a matrix. */
export function contrastMatrix(contrasts: Columns): Dense {
  return Dense.fromRows(contrasts, 0, contrasts[0]?.length ?? 0).transposed.copy();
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
    for (const kind of KINDS) {
      pass.products[kind].forEach((to, j) =>
        to.set(held.products(kind, j, 0).entries, done * held.stride)
      );
    }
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
  { sums: names = [], keep }: Gathering,
): Gathered {
  const count = contrasts.length;
  const loads = keep === "products" || names.some((name) => RUNNING_SUMS[name].readsLoadings);
  const shape = { contrasts: count, loadings: loads ? loadingCount(source.space()) : 0 };
  const arrays = (many: number, length: number): Columns =>
    Array.from({ length: length && many }, () => sharedFloats(length));
  const each = keep === "products" ? source.count * (LOADINGS + shape.loadings) : 0;
  if (each * count > MOST_KEPT_PRODUCTS) {
    throw new LeaveoutError(
      "too-large",
      `This needs a record of each of ${withCommas(source.count)} clusters, which is over 1 GB. ` +
        'Use fewer clusters or columns, or .vcov("CR1").',
    );
  }
  const sizes = names.map((name) => RUNNING_SUMS[name].size(shape).reduce((a, b) => a * b));
  const gathered = {
    sums: Object.fromEntries(names.map((name, i) => [name, sharedFloats(sizes[i])])),
    columns: arrays(count, keep === "columns" ? source.memory!.rows.n : 0),
    products: {
      plain: arrays(count, each),
      adjusted: arrays(count, each),
      residuals: arrays(1, each),
    },
  };
  const essential = sharedFloats(count * MOST_ESSENTIAL), summed = sum(sizes);
  let first = 0;
  for (const batch of count > 0 ? source.batches() : []) {
    const input = { ...gathered, essential, batch, first, contrasts, adjustment, shape };
    const cost = blockCost(batch, count) + batch.starts.length * summed / 10;
    runParts({ module: import.meta.url, task: passPart, input, cost, overhead: 2 * summed });
    first += batch.starts.length - 1;
  }
  const listed = contrasts.map((
    _,
    j,
  ) => [...essential.subarray(j * MOST_ESSENTIAL, (j + 1) * MOST_ESSENTIAL)]);
  return { ...gathered, essential: listed.map((list) => list.filter(Boolean).map((g) => g - 1)) };
}
