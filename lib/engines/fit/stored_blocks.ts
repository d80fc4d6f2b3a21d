/**
 * Keeps each cluster as its cross-products, or as its rows where those are fewer numbers, and gives
 * them to the variances. The last step of the QR factorization is applied as they are read.
 */

import { deserialize, serialize } from "node:v8";
import type { Columns } from "../../numeric/columns.ts";
import { addProduct, addUpperProduct, Dense, product } from "../../numeric/dense.ts";
import { addScaled } from "../../numeric/vectors.ts";
import {
  forEachChunk,
  heap,
  sharedFloats,
  sharedIntegers,
  withWorkspace,
} from "../../numeric/workspace.ts";
import { type Plan, planFor } from "../../plan.ts";
import { noCrossedEffects } from "../../projection/effects/crossed.ts";
import type { LoadingSpace } from "../../projection/leave_out/hat.ts";
import {
  type Batch,
  type BlockSource,
  LOADINGS,
  packedLength,
  type ProductBatch,
  type RowBatch,
} from "../../projection/leave_out/source.ts";
import { type Chunk, joinChunks } from "../drivers/engine.ts";
import { differ, pick } from "../sample/streams.ts";
import { type SpillFile, spillReader, SpillStore, type StoredArray } from "./spill_store.ts";

/** Plain data, which can pass between threads. */
export interface KeptBlocks {
  readonly batches: readonly StoredBatch[];
  readonly file?: SpillFile;
  /** For each of û, y, 1 and Q's columns, its weights on the stored columns. */
  readonly transform: readonly Float64Array[];
}

const CLUSTER_NUMBERS = 2 ** 14;

export class StoredBlocks implements BlockSource {
  readonly width: number;
  readonly crossed = noCrossedEffects();
  readonly plan: Plan;
  readonly count: number;
  readonly #kept: KeptBlocks;
  readonly #read: (array: StoredArray) => Uint8Array;
  /** The labels last read, and the number of their first cluster. */
  #recent?: { first: number; labels: Chunk };

  constructor(kept: KeptBlocks, rows: number) {
    this.#kept = kept;
    this.#read = spillReader(kept.file);
    this.width = kept.transform.length - LOADINGS;
    this.count = kept.batches.reduce((total, { count }) => total + count, 0);
    this.plan = planFor({ rows, clusters: this.count, columns: this.width, isStreamed: true });
  }

  space(): LoadingSpace {
    return { width: this.width, crossed: this.crossed };
  }

  *batches(): Generator<Batch> {
    for (const batch of this.#kept.batches) {
      yield withWorkspace(() => batch.starts ? this.#rows(batch) : this.#products(batch));
    }
  }

  /** Σ (z_g′û_g)(z_g′û_g)′, from arrays of Q_g′û_g that were stored along with the blocks. */
  scoreSquares(arrays: readonly StoredArray[], contrasts: Columns): Float64Array {
    return withWorkspace(() => {
      const size = contrasts[0]?.length ?? 0, rows = Dense.fromRows(contrasts, 0, size);
      const squares = Dense.zeros(rows.rows, rows.rows);
      for (const array of size > 0 ? arrays : []) {
        withWorkspace(() => {
          const loadings = this.#floats(array);
          const scores = product(
            Dense.from(loadings, loadings.length / size, size),
            rows.transposed,
          );
          addProduct(squares, scores.transposed, scores);
        });
      }
      return squares.entries.slice();
    });
  }

  /** The values that name a cluster. */
  names(cluster: number): (number | string)[] {
    let recent = this.#recent;
    if (!recent || cluster < recent.first || cluster >= recent.first + recent.labels[0].length) {
      let first = 0;
      const batch = this.#kept.batches.find(({ count }) => (first += count) > cluster)!;
      recent = this.#recent = { first: first - batch.count, labels: this.#labels(batch) };
    }
    return recent.labels.slice(1).map((values) => values[cluster - recent.first]);
  }

  /** Each cluster's count of rows. */
  sizes(): Float64Array {
    return joinChunks(
      this.#kept.batches.map((batch) => [this.#labels(batch)[0]]),
    )[0] as Float64Array;
  }

  /** The trace of each H_gg, which is that of Q_g′Q_g. */
  leverage(): Float64Array {
    const traces = new Float64Array(this.count), { width } = this;
    let g = 0;
    for (const batch of this.batches()) {
      const { starts } = batch;
      for (let k = 0; k + 1 < starts.length; k++, g++) {
        for (let j = 0, row = starts[k]; j < width; row += LOADINGS + width - j++) {
          if ("products" in batch) traces[g] += batch.products[row + LOADINGS];
          else for (let i = starts[k]; i < starts[k + 1]; i++) traces[g] += batch.basis[j][i] ** 2;
        }
      }
    }
    return traces;
  }

  #labels({ labels }: StoredBatch): Chunk {
    return deserialize(this.#read(labels).slice());
  }

  #floats(array: StoredArray): Float64Array {
    const { buffer, length } = this.#read(array);
    return new Float64Array(buffer, 0, length / 8);
  }

  #transform(): Dense {
    const { transform } = this.#kept;
    return Dense.fromRows(transform, 0, transform[0].length);
  }

  #rows({ numbers, starts: array, count }: StoredBatch): RowBatch {
    const transform = this.#transform(),
      stored = this.#floats(numbers),
      n = stored.length / transform.columns;
    const all = sharedFloats(transform.rows * n), starts = sharedIntegers(count + 1);
    all.set(product(transform, Dense.from(stored, transform.columns, n)).entries);
    starts.set(new Int32Array(this.#read(array!).buffer, 0, count + 1));
    const [residuals, centered, constant, ...basis] = Array.from(
      { length: transform.rows },
      (_, j) => all.subarray(j * n, (j + 1) * n),
    );
    const { width, crossed, plan } = this;
    return { n, basis, starts, rootWeights: constant, residuals, centered, width, crossed, plan };
  }

  #products({ numbers, count }: StoredBatch): ProductBatch {
    const { width, crossed } = this, transform = this.#transform(), size = transform.columns;
    const stored = this.#floats(numbers),
      length = packedLength(width),
      storedLength = stored.length / count;
    const products = sharedFloats(count * length), starts = sharedIntegers(count + 1);
    const basis = transform.rowRange(LOADINGS), weights = transform.transposed.copy();
    for (let g = 0; g <= count; g++) starts[g] = g * length;
    // The clusters' matrices lie side by side, and then one under another, to share each product.
    forEachChunk(0, count, Math.ceil(CLUSTER_NUMBERS / size ** 2), (first, end) => {
      const squares = Dense.empty(size, (end - first) * size);
      unpack(stored.subarray(first * storedLength), squares);
      const half = product(basis, squares);
      const whole = product(new Dense(half.at, width * (end - first), size, size, 1), weights);
      pack(whole, end - first, products.subarray(first * length));
    });
    return { products, starts, width, crossed };
  }
}

/** Fills symmetric matrices, side by side, from their upper triangles. */
function unpack(triangles: Float64Array, out: Dense): void {
  const { rows: size, rowStep } = out, values = heap;
  for (let corner = out.at, at = 0; corner < out.at + out.columns; corner += size) {
    for (let i = 0; i < size; i++) {
      for (let j = i; j < size; j++) {
        values[corner + i * rowStep + j] = values[corner + j * rowStep + i] = triangles[at++];
      }
    }
  }
}

/** `rows` has every cluster's first row of U′[û y 1 U], then every cluster's second, and so on. */
function pack(rows: Dense, clusters: number, out: Float64Array): void {
  const width = rows.columns - LOADINGS, values = heap;
  for (let g = 0, at = 0; g < clusters; g++) {
    for (let i = 0; i < width; i++) {
      const from = rows.index(i * clusters + g, 0);
      for (let j = 0; j < LOADINGS; j++) out[at++] = values[from + j];
      for (let j = i; j < width; j++) out[at++] = values[from + LOADINGS + j];
    }
  }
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

export class BlockWriter {
  readonly store = new SpillStore();
  readonly batches: StoredBatch[] = [];
  /** The cluster that the last batch ended in, which the next may continue. */
  #open?: { readonly products: Float64Array; readonly labels: Chunk };

  /**
   * @param columns a row for each column of the design
   * @param counts how many of the data's rows each row counts for
   * @param names the values that name each row's cluster
   * @param isClustered whether rows with the same names belong together
   */
  add(columns: Dense, counts: Float64Array, names: Chunk, isClustered: boolean): void {
    const keys = [...names.keys()], starts = [0];
    for (let i = 1; i < counts.length; i++) {
      if (!isClustered || differ(keys, names, i, names, i - 1)) starts.push(i);
    }
    const sizes = new Float64Array(starts.length), firsts = names.map((each) => pick(each, starts));
    starts.push(counts.length);
    for (let g = 0; g < sizes.length; g++) {
      for (let i = starts[g]; i < starts[g + 1]; i++) sizes[g] += counts[i];
    }
    const labels = (from: number, to: number): Chunk =>
      [sizes, ...firsts].map((values) => values.slice(from, to));
    if (!isClustered) return this.#addRows(columns, starts, labels(0, sizes.length));

    const open = this.#open, last = sizes.length - 1;
    const first = open && !differ(keys, open.labels.slice(1), 0, names, 0) ? 1 : 0;
    if (first === 1) {
      addScaled(open!.products, packedProducts(columns, starts.slice(0, 2)), 1);
      (open!.labels[0] as Float64Array)[0] += sizes[0];
      if (last === 0) return;
    }
    const whole = starts.slice(first, last + 1);
    if (starts[last] - starts[first] < (last - first) * (columns.rows + 1) / 2) {
      this.finish();
      this.#addRows(columns, whole, labels(first, last));
    } else {
      const products = [[open?.products ?? new Float64Array(0)], [packedProducts(columns, whole)]];
      this.#addProducts(
        joinChunks(products)[0] as Float64Array,
        joinChunks([...open ? [open.labels] : [], labels(first, last)]),
      );
    }
    const products = packedProducts(columns, starts.slice(last));
    this.#open = { products, labels: labels(last, last + 1) };
  }

  finish(): void {
    if (this.#open) this.#addProducts(this.#open.products, this.#open.labels);
    this.#open = undefined;
  }

  #addProducts(products: Float64Array, labels: Chunk, starts?: Int32Array): void {
    const { store } = this, count = labels[0].length;
    if (count === 0) return;
    this.batches.push({
      count,
      numbers: store.add(products),
      starts: starts && store.add(starts),
      labels: store.add(serialize(labels)),
    });
  }

  #addRows(columns: Dense, starts: readonly number[], labels: Chunk): void {
    const rows = columns.columnRange(starts[0], starts.at(-1)! - starts[0]).copy();
    this.#addProducts(rows.entries, labels, Int32Array.from(starts, (row) => row - starts[0]));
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
