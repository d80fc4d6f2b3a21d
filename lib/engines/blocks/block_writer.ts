/** Keeps each cluster as its cross-products, or as its rows where those are fewer numbers. */

import { serialize } from "node:v8";
import { Dense } from "../../numeric/matrix/dense.ts";
import { addUpperProduct } from "../../numeric/matrix/products.ts";
import { addScaled } from "../../numeric/matrix/vectors.ts";
import { heap } from "../../numeric/memory/workspace.ts";
import { type Chunk, joinChunks } from "../drivers/engine.ts";
import { differ, pick } from "../sample/streams.ts";
import { type Piece, Spool } from "./spool.ts";

/** Consecutive clusters. */
export interface StoredBatch {
  readonly count: number;
  /** Each cluster's upper triangle, row after row. Or, with `starts`, each column of the rows. */
  readonly numbers: Piece;
  readonly starts?: Piece;
  /** A serialized chunk: the clusters' counts of rows, and then the values that name them. */
  readonly roster: Piece;
}

export class BlockWriter {
  readonly spool = new Spool();
  readonly batches: StoredBatch[] = [];
  /** The cluster that the last slab ended in, which the next may go on with. */
  #open?: { readonly products: Float64Array; readonly roster: Chunk };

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
    const sizes = new Float64Array(starts.length), labels = names.map((each) => pick(each, starts));
    starts.push(counts.length);
    for (let g = 0; g < sizes.length; g++) {
      for (let i = starts[g]; i < starts[g + 1]; i++) sizes[g] += counts[i];
    }
    const roster = (from: number, to: number): Chunk =>
      [sizes, ...labels].map((values) => values.slice(from, to));
    if (!isClustered) return this.#addRows(columns, starts, roster(0, sizes.length));

    const open = this.#open, last = sizes.length - 1;
    const first = open && !differ(keys, open.roster.slice(1), 0, names, 0) ? 1 : 0;
    if (first === 1) {
      addScaled(open!.products, packedProducts(columns, starts.slice(0, 2)), 1);
      (open!.roster[0] as Float64Array)[0] += sizes[0];
      if (last === 0) return;
    }
    const whole = starts.slice(first, last + 1);
    if (starts[last] - starts[first] < (last - first) * (columns.rows + 1) / 2) {
      this.finish();
      this.#addRows(columns, whole, roster(first, last));
    } else {
      const products = [[open?.products ?? new Float64Array(0)], [packedProducts(columns, whole)]];
      this.#addProducts(
        joinChunks(products)[0] as Float64Array,
        joinChunks([...open ? [open.roster] : [], roster(first, last)]),
      );
    }
    const products = packedProducts(columns, starts.slice(last));
    this.#open = { products, roster: roster(last, last + 1) };
  }

  finish(): void {
    if (this.#open) this.#addProducts(this.#open.products, this.#open.roster);
    this.#open = undefined;
  }

  #addProducts(products: Float64Array, roster: Chunk, starts?: Int32Array): void {
    const { spool } = this, count = roster[0].length;
    if (count === 0) return;
    this.batches.push({
      count,
      numbers: spool.add(products),
      starts: starts && spool.add(starts),
      roster: spool.add(serialize(roster)),
    });
  }

  #addRows(columns: Dense, starts: readonly number[], roster: Chunk): void {
    const rows = columns.columnRange(starts[0], starts.at(-1)! - starts[0]).copy();
    this.#addProducts(rows.entries, roster, Int32Array.from(starts, (row) => row - starts[0]));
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
