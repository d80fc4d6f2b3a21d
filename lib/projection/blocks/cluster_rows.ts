import { Dense } from "../../numeric/matrix/dense.ts";
import { addProduct, addUpperProduct, product } from "../../numeric/matrix/products.ts";
import { chunkRows } from "../../numeric/solvers/columns.ts";
import type { Tally } from "../../numeric/matrix/tally.ts";
import { addScaled } from "../../numeric/matrix/vectors.ts";
import { forEachChunk } from "../../numeric/memory/workspace.ts";
import { dummySums, type LocalDummies, localDummies, subtractDummies } from "../effects/dummies.ts";
import { sumByLevel } from "../effects/effect.ts";
import { type LocalWithin, localWithin, removeLocal, withinProducts } from "../effects/within.ts";
import { loadBasis } from "../hat/hat.ts";
import { loadColumns, LOADINGS, type RowBatch } from "./batch.ts";

/**
 * One large cluster's rows of U = [Q D̃], with only the levels it touches, read a chunk at a time.
 */
export class ClusterRows {
  readonly start: number;
  readonly size: number;
  readonly dummies: LocalDummies;
  readonly within?: LocalWithin;

  constructor(readonly batch: RowBatch, cluster: number, tally: Tally) {
    this.start = batch.starts[cluster];
    this.size = batch.starts[cluster + 1] - this.start;
    this.dummies = localDummies(batch.crossed.dummies, this.start, this.start + this.size, tally);
    this.within = batch.within && localWithin(batch.within, cluster, tally);
  }

  private forEachChunk(visit: (first: number, end: number) => void): void {
    forEachChunk(0, this.size, chunkRows(LOADINGS + this.batch.width), visit);
  }

  /** U′[û y 1 U]. */
  crossProducts(): Dense {
    const { batch, start, dummies } = this, dense = LOADINGS + batch.width;
    const all = Dense.zeros(dense + dummies.count, dense + dummies.count);
    this.forEachChunk((first, end) => {
      const columns = loadColumns(batch, start + first, start + end);
      addUpperProduct(all, columns, columns.transposed);
      dummies.codes.forEach((whole, e) => {
        const codes = whole.subarray(first, end),
          entries = dummies.entries[e]?.subarray(first, end);
        for (let j = 0; j < dense; j++) {
          sumByLevel(all.row(j).subarray(dense), columns.row(j), codes, entries);
        }
      });
    });
    all.part(dense, dense, dummies.count, dummies.count).assign(
      withinProducts(dummies, this.within),
    );
    return all.mirror().rowRange(LOADINGS);
  }

  /** V′[û y 1 U], for vectors V that are free of the nested effects. */
  productsWith(vectors: readonly Float64Array[]): Dense {
    const { batch, start, dummies } = this, dense = LOADINGS + batch.width;
    const out = Dense.zeros(vectors.length, dense + dummies.count);
    this.forEachChunk((first, end) => {
      const columns = loadColumns(batch, start + first, start + end);
      addProduct(out, Dense.fromRows(vectors, first, end), columns.transposed);
    });
    vectors.forEach((vector, j) => dummySums(dummies, vector, out.row(j).subarray(dense)));
    return out;
  }

  /**
   * Writes Ux to a vector of `out` for each row x of `coordinates`, which may leave out the levels.
   */
  combine(coordinates: Dense, out: readonly Float64Array[]): void {
    const { batch, start, dummies } = this, dense = Math.min(batch.width, coordinates.columns);
    out.forEach((vector, j) => {
      vector.fill(0);
      if (coordinates.columns === dense) return;
      subtractDummies(vector, dummies, coordinates.row(j).subarray(dense).map((value) => -value));
      removeLocal(vector, this.within);
    });
    this.forEachChunk((first, end) => {
      const basis = loadBasis(batch, start + first, start + end).rowRange(0, dense);
      const chunk = product(coordinates.columnRange(0, dense), basis);
      out.forEach((vector, j) => addScaled(vector.subarray(first, end), chunk.row(j), 1));
    });
  }

  /** This cluster's part of whole columns. */
  partOf(columns: readonly Float64Array[]): Float64Array[] {
    return columns.map((column) => column.subarray(this.start, this.start + this.size));
  }
}

/**
 * Copies products whose last columns are some levels' into `out`, whose last are all the levels'.
 */
export function spreadProducts(products: Dense, levels: Int32Array, out: Dense): void {
  const dense = products.columns - levels.length;
  out.assign(products.columnRange(0, Math.min(dense, out.columns)));
  if (out.columns <= dense) return;
  for (let j = 0; j < out.rows; j++) {
    for (let i = 0; i < levels.length; i++) {
      out.set(j, dense + levels[i], products.get(j, dense + i));
    }
  }
}
