/**
 * The blocks that a pass kept, as the variances read them. The last step to Q is taken on the way.
 */

import { deserialize } from "node:v8";
import { Dense } from "../../numeric/matrix/dense.ts";
import { addProduct, product } from "../../numeric/matrix/products.ts";
import { dot } from "../../numeric/matrix/vectors.ts";
import { sharedFloats, sharedIntegers } from "../../numeric/memory/shared_arrays.ts";
import { forEachChunk, heap, withWorkspace } from "../../numeric/memory/workspace.ts";
import type { Columns } from "../../numeric/solvers/columns.ts";
import {
  type Batch,
  type BlockSource,
  LOADINGS,
  packedLength,
  type ProductBatch,
  type RowBatch,
} from "../../projection/blocks/batch.ts";
import { newCrossed } from "../../projection/effects/crossed.ts";
import type { Chunk } from "../drivers/engine.ts";
import type { StoredBatch } from "./block_writer.ts";
import { type Piece, type SpoolFile, spoolReader } from "./spool.ts";

/** Plain data, which can pass between threads. */
export interface KeptBlocks {
  readonly batches: readonly StoredBatch[];
  readonly file?: SpoolFile;
  /** For each of û, y, 1 and Q's columns, its weights on the columns that were kept. */
  readonly recipes: readonly Float64Array[];
}

const CLUSTER_NUMBERS = 2 ** 14;

export class StoredBlocks implements BlockSource {
  readonly width: number;
  readonly crossed = newCrossed([], [], undefined, undefined, undefined);
  readonly count: number;
  readonly #kept: KeptBlocks;
  readonly #read: (piece: Piece) => Uint8Array;
  /** The roster last read, and the number of its first cluster. */
  #recent?: { first: number; roster: Chunk };

  constructor(kept: KeptBlocks) {
    this.#kept = kept;
    this.#read = spoolReader(kept.file);
    this.width = kept.recipes.length - LOADINGS;
    this.count = kept.batches.reduce((total, { count }) => total + count, 0);
  }

  *batches(): Generator<Batch> {
    for (const batch of this.#kept.batches) {
      yield withWorkspace(() => batch.starts ? this.#rows(batch) : this.#products(batch));
    }
  }

  /**
   * Σ (z_g′û_g)(z_g′û_g)′, from pieces that were kept along with the blocks and hold each Q_g′û_g.
   */
  scoreSquares(pieces: readonly Piece[], contrasts: Columns): Float64Array {
    return withWorkspace(() => {
      const size = contrasts[0]?.length ?? 0, rows = Dense.fromRows(contrasts, 0, size);
      const squares = Dense.zeros(rows.rows, rows.rows);
      for (const piece of size > 0 ? pieces : []) {
        withWorkspace(() => {
          const loadings = this.#floats(piece);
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
    if (!recent || cluster < recent.first || cluster >= recent.first + recent.roster[0].length) {
      let first = 0;
      const batch = this.#kept.batches.find(({ count }) => (first += count) > cluster)!;
      recent = this.#recent = { first: first - batch.count, roster: this.#roster(batch) };
    }
    return recent.roster.slice(1).map((values) => values[cluster - recent.first]);
  }

  /** Each cluster's count of rows. */
  sizes(): Float64Array {
    return this.#eachCluster((batch, out) => out.set(this.#roster(batch)[0] as Float64Array));
  }

  /** The trace of each H_gg. */
  leverage(): Float64Array {
    const { width } = this;
    const traceWeights = withWorkspace(() => {
      const basis = this.#recipes().rowRange(LOADINGS), square = product(basis.transposed, basis);
      const rows = square.toRows().map((row, i) => row.map((x, j) => i === j ? x : 2 * x).slice(i));
      return Float64Array.from(rows.flatMap((row) => [...row]));
    });
    return this.#eachCluster((batch, out) => {
      if (batch.starts === undefined) {
        const packed = this.#floats(batch.numbers), { length } = traceWeights;
        out.set(
          out.map((_, g) => dot(traceWeights, packed.subarray(g * length, (g + 1) * length))),
        );
        return;
      }
      const { basis, starts } = withWorkspace(() => this.#rows(batch));
      for (let j = 0; j < width; j++) {
        for (let g = 0; g < out.length; g++) {
          for (let i = starts[g]; i < starts[g + 1]; i++) out[g] += basis[j][i] ** 2;
        }
      }
    });
  }

  #eachCluster(fill: (batch: StoredBatch, out: Float64Array) => void): Float64Array {
    const out = new Float64Array(this.count);
    let first = 0;
    for (const batch of this.#kept.batches) fill(batch, out.subarray(first, first += batch.count));
    return out;
  }

  #roster({ roster }: StoredBatch): Chunk {
    return deserialize(this.#read(roster).slice());
  }

  #floats(piece: Piece): Float64Array {
    const { buffer, length } = this.#read(piece);
    return new Float64Array(buffer, 0, length / 8);
  }

  #recipes(): Dense {
    const { recipes } = this.#kept;
    return Dense.fromRows(recipes, 0, recipes[0].length);
  }

  #rows({ numbers, starts: piece, count }: StoredBatch): RowBatch {
    const recipes = this.#recipes(),
      stored = this.#floats(numbers),
      n = stored.length / recipes.columns;
    const all = sharedFloats(recipes.rows * n), starts = sharedIntegers(count + 1);
    all.set(product(recipes, Dense.from(stored, recipes.columns, n)).entries);
    starts.set(new Int32Array(this.#read(piece!).buffer, 0, count + 1));
    const [residuals, centered, constant, ...basis] = Array.from(
      { length: recipes.rows },
      (_, j) => all.subarray(j * n, (j + 1) * n),
    );
    const crossed = newCrossed([], [], undefined, constant, undefined);
    return { n, basis, starts, crossed, width: this.width, residuals, centered };
  }

  #products({ numbers, count }: StoredBatch): ProductBatch {
    const { width, crossed } = this, recipes = this.#recipes(), size = recipes.columns;
    const stored = this.#floats(numbers),
      length = packedLength(width),
      storedLength = stored.length / count;
    const products = sharedFloats(count * length), starts = sharedIntegers(count + 1);
    const basis = recipes.rowRange(LOADINGS), weights = recipes.transposed.copy();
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
