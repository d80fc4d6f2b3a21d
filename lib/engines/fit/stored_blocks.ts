/**
 * Keeps each cluster as its cross-products, or as its rows where those are fewer numbers, and gives
 * them to the variances. The last step of the QR factorization is applied as they are read.
 */

import { deserialize, serialize } from "node:v8";
import type { Watcher } from "../../common/interrupt.ts";
import { addProduct, addUpperProduct, Dense, product } from "../../numeric/dense.ts";
import { addScaled, type Columns, split, sum } from "../../numeric/vectors.ts";
import {
  forEachScoped,
  heap,
  sharedCopy,
  sharedFloats,
  sharedIntegers,
  withWorkspace,
} from "../../numeric/workspace.ts";
import { type Plan, planFor } from "../../plan.ts";
import { type LoadingSpace, noCrossedEffects } from "../../projection/leave_out/hat.ts";
import {
  type Batch,
  type BlockSource,
  LOADINGS,
  type ProductBatch,
  type RowBatch,
} from "../../projection/leave_out/source.ts";
import { type Chunk, joinChunks } from "../drivers/engine.ts";
import type { EngineSample } from "../sample/count_levels.ts";
import { differ, pick, sliceChunk } from "../sample/streams.ts";
import { afterKeys } from "./design.ts";
import type { SpillReader, SpillStore, StoredArray } from "./spill_store.ts";

/** Plain data, which can pass between threads. */
export interface KeptBlocks {
  readonly batches: readonly StoredBatch[];
  /** For each of û, y, 1 and Q's columns, its weights on the stored columns. */
  readonly transform: readonly Float64Array[];
}

/** Consecutive clusters. */
interface StoredBatch {
  readonly count: number;
  /** Each cluster's upper triangle, row after row. Or, with `starts`, each column of the rows. */
  readonly numbers: StoredArray;
  readonly starts?: StoredArray;
  /** A serialized chunk: the clusters' counts of rows, and then the values that name them. */
  readonly labels: StoredArray;
}

export class StoredBlocks implements BlockSource {
  readonly width: number;
  readonly crossed = noCrossedEffects();
  readonly plan: Plan;
  readonly count: number;
  /** The labels last read, and the number of their first cluster. */
  #recent?: { first: number; labels: Chunk };

  constructor(
    private readonly kept: KeptBlocks,
    private readonly read: SpillReader,
    private readonly watch: Watcher,
    rows: number,
  ) {
    this.width = kept.transform.length - LOADINGS;
    this.count = kept.batches.reduce((total, { count }) => total + count, 0);
    this.plan = planFor({ rows, clusters: this.count, columns: this.width, isStreamed: true });
  }

  space(): LoadingSpace {
    return { width: this.width, crossed: this.crossed };
  }

  /** A pass over many clusters is long, and shows its progress. */
  *batches(): Generator<Batch> {
    const progress = this.watch("Leaving clusters out", this.count);
    let done = 0;
    try {
      for (const stored of this.kept.batches) {
        yield this.#batch(stored);
        progress.update(done += stored.count);
      }
    } finally {
      progress.finish();
    }
  }

  /** Σ (z_g′û_g)(z_g′û_g)′, from arrays of Q_g′û_g that were stored along with the blocks. */
  scoreSquares(arrays: readonly StoredArray[], contrasts: Columns): Float64Array {
    return withWorkspace(() => {
      const rows = Dense.fromRows(contrasts), size = rows.columns;
      const squares = Dense.zeros(rows.rows, rows.rows);
      forEachScoped(size > 0 ? arrays : [], (array) => {
        const stored = this.#floats(array), count = stored.length / size;
        const scores = product(Dense.from(stored, count, size), rows.transposed);
        addProduct(squares, scores.transposed, scores);
      });
      return squares.entries.slice();
    });
  }

  /** The values that name a cluster. */
  names(cluster: number): (number | string)[] {
    let recent = this.#recent;
    if (!recent || cluster < recent.first || cluster >= recent.first + recent.labels[0].length) {
      let first = 0;
      const batch = this.kept.batches.find(({ count }) => (first += count) > cluster)!;
      recent = this.#recent = { first: first - batch.count, labels: this.#labels(batch) };
    }
    return recent.labels.slice(1).map((values) => values[cluster - recent.first]);
  }

  /** Each cluster's count of rows. */
  sizes(): Float64Array {
    const [sizes] = joinChunks(this.kept.batches.map((batch) => this.#labels(batch).slice(0, 1)));
    return sizes as Float64Array;
  }

  /** The trace of each H_gg, which is that of Q_g′Q_g. */
  leverage(): Float64Array {
    const traces = new Float64Array(this.count), { width } = this;
    let g = 0;
    for (const stored of this.kept.batches) {
      const batch = this.#batch(stored), { starts } = batch;
      for (let k = 0; k + 1 < starts.length; k++, g++) {
        for (let j = 0, row = starts[k]; j < width; row += LOADINGS + width + 1, j++) {
          if ("products" in batch) traces[g] += batch.products[row + LOADINGS];
          else for (let i = starts[k]; i < starts[k + 1]; i++) traces[g] += batch.basis[j][i] ** 2;
        }
      }
    }
    return traces;
  }

  #labels({ labels }: StoredBatch): Chunk {
    return deserialize(this.read(labels).slice());
  }

  #floats(array: StoredArray): Float64Array {
    const { buffer, length } = this.read(array);
    return new Float64Array(buffer, 0, length / 8);
  }

  #batch(stored: StoredBatch): Batch {
    return withWorkspace(() => {
      const matrix = Dense.fromRows(this.kept.transform);
      return stored.starts ? this.#rows(stored, matrix) : this.#products(stored, matrix);
    });
  }

  #rows({ numbers, starts: array, count }: StoredBatch, transform: Dense): RowBatch {
    const stored = this.#floats(numbers), n = stored.length / transform.columns;
    const all = sharedCopy(product(transform, Dense.from(stored, transform.columns, n)).entries);
    const starts = sharedIntegers(count + 1);
    starts.set(new Int32Array(this.read(array!).buffer, 0, count + 1));
    const [residuals, centered, constant, ...basis] = split(all, transform.rows);
    const { width, crossed, plan } = this;
    return { n, basis, starts, rootWeights: constant, residuals, centered, width, crossed, plan };
  }

  #products({ numbers, count }: StoredBatch, transform: Dense): ProductBatch {
    const { width, crossed } = this, stored = this.#floats(numbers), size = transform.columns;
    const length = width * (LOADINGS + width), products = sharedFloats(count * length);
    const basis = transform.rowRange(LOADINGS), weights = transform.transposed.copy();
    const square = Dense.empty(size, size), half = Dense.empty(width, size);
    const whole = Dense.empty(width, LOADINGS + width), starts = sharedIntegers(count + 1);
    const values = heap;
    for (let g = 0, from = 0; g < count; starts[++g] = g * length) {
      for (let i = 0; i < size; i++) {
        for (let j = i, row = square.index(i, 0); j < size; j++) values[row + j] = stored[from++];
      }
      product(product(basis, square.mirror(), half), weights, whole);
      products.set(whole.entries, starts[g]);
    }
    return { products, starts, width, crossed };
  }
}

/** Stores the clusters of one pass, in place of those of the last. */
export class BlockWriter {
  readonly #batches: StoredBatch[] = [];
  /** The cluster that the last batch ended in, which the next may continue. */
  #open?: { readonly products: Float64Array; readonly labels: Chunk };
  #rows = 0;

  constructor(private readonly store: SpillStore, private readonly sample: EngineSample) {
    store.rollBack();
  }

  /** `columns` has a row for each column of the design, and `chunk` is what they were made from. */
  add(columns: Dense, chunk: Chunk): void {
    const { outer, modelSql } = this.sample, [counts, , ...numbers] = afterKeys(this.sample, chunk);
    if (outer === undefined) {
      const positions = numbers[modelSql.numbers.length] ?? counts.map(() => this.#rows++);
      return this.#addRows(columns, [...counts.keys(), counts.length], [counts, positions]);
    }
    const names = outer.keys.map((key) => chunk[key]), keys = [...names.keys()], starts = [0];
    for (let i = 1; i < counts.length; i++) {
      if (differ(keys, names, i, names, i - 1)) starts.push(i);
    }
    const sizes = starts.map((start, g) => sum(counts.subarray(start, starts[g + 1])));
    const labels = [new Float64Array(sizes), ...pick(names, starts)], last = starts.length - 1;
    starts.push(counts.length);

    const open = this.#open, goesOn = open && !differ(keys, open.labels.slice(1), 0, names, 0);
    if (goesOn) {
      addScaled(open.products, packedProducts(columns, starts.slice(0, 2)), 1);
      (open.labels[0] as Float64Array)[0] += sizes[0];
      if (last === 0) return;
    }
    this.finish();
    const first = goesOn ? 1 : 0, whole = starts.slice(first, last + 1);
    if (starts[last] - starts[first] < (last - first) * (columns.rows + 1) / 2) {
      this.#addRows(columns, whole, sliceChunk(labels, first, last));
    } else if (last > first) {
      this.#addBatch(packedProducts(columns, whole), sliceChunk(labels, first, last));
    }
    const products = packedProducts(columns, starts.slice(last));
    this.#open = { products, labels: pick(labels, [last]) };
  }

  /** Takes the last cluster as complete. */
  finish(): StoredBatch[] {
    if (this.#open) this.#addBatch(this.#open.products, this.#open.labels);
    this.#open = undefined;
    return this.#batches;
  }

  #addRows(columns: Dense, starts: readonly number[], labels: Chunk): void {
    const rows = columns.columnRange(starts[0], starts.at(-1)! - starts[0]).copy();
    this.#addBatch(rows.entries, labels, Int32Array.from(starts, (row) => row - starts[0]));
  }

  #addBatch(numbers: Float64Array, labels: Chunk, starts?: Int32Array): void {
    this.#batches.push({
      count: labels[0].length,
      numbers: this.store.add(numbers),
      starts: starts && this.store.add(starts),
      labels: this.store.add(serialize(labels)),
    });
  }
}

function packedProducts(columns: Dense, starts: readonly number[]): Float64Array {
  const width = columns.rows, square = Dense.empty(width, width);
  const packed = new Float64Array((starts.length - 1) * width * (width + 1) / 2);
  for (let g = 0, at = 0; g + 1 < starts.length; g++) {
    const rows = columns.columnRange(starts[g], starts[g + 1] - starts[g]);
    addUpperProduct(square.clear(), rows, rows.transposed);
    const values = heap;
    for (let i = 0; i < width; i++) {
      for (let j = square.index(i, i), end = j + width - i; j < end; j++) packed[at++] = values[j];
    }
  }
  return packed;
}
