/** Consecutive clusters, as plain data from which their blocks can be made on any thread. */

import { Dense } from "../../numeric/dense.ts";
import type { Pattern } from "../../numeric/sparse.ts";
import { heap } from "../../numeric/workspace.ts";
import { type Hat, loadBasis, type LoadingSpace } from "./hat.ts";

/** The columns that stand before U's when a cluster's rows or products are loaded. */
export const RESIDUAL = 0, CENTERED = 1, CONSTANT = 2, LOADINGS = 3;

/** Clusters with their rows. */
export interface RowBatch extends Hat {
  /** û, weighted. */
  readonly residuals: Float64Array;
  /** y: the weighted outcome, less its mean and the largest nested effect. */
  readonly centered: Float64Array;
}

/** Clusters known by their cross-products alone. */
export interface ProductBatch extends LoadingSpace {
  /**
   * Each cluster's U′[û y 1 U], over Q's columns and then the levels that it touches. Row i has its
   * three products with û, y and 1, and then those with U's columns from i on.
   */
  readonly products: Float64Array;
  /** Where each cluster's products begin, and then their end. */
  readonly starts: Int32Array;
  /** The crossed levels that each cluster touches, if there are any. */
  readonly touched?: Pattern;
}

export type Batch = RowBatch | ProductBatch;

/** Wherever a fit's clusters are kept. */
export interface BlockSource extends LoadingSpace {
  /** G. */
  readonly count: number;
  /** All the clusters in order, again at each call. Large arrays in a batch should be shared. */
  batches(): Iterable<Batch>;
  /** The one batch, where all the rows are in memory. */
  readonly rows?: RowBatch;
}

export function rowSource(rows: RowBatch): BlockSource {
  const { width, crossed, starts } = rows;
  return { width, crossed, count: starts.length - 1, rows, batches: () => [rows] };
}

export function isUnclustered({ rows, count }: BlockSource): boolean {
  return rows?.n === count;
}

/** The numbers in a `ProductBatch` for a cluster with this many columns of U. */
export function packedLength(size: number): number {
  return size * LOADINGS + size * (size + 1) / 2;
}

const NO_LEVELS = new Int32Array(0);

/** One cluster's U′[û y 1 U], and the levels that it touches. */
export function unpackProducts(
  { products, starts, touched, width }: ProductBatch,
  cluster: number,
): { products: Dense; levels: Int32Array } {
  const levels = touched?.columns.subarray(touched.starts[cluster], touched.starts[cluster + 1]) ??
    NO_LEVELS;
  const size = width + levels.length, out = Dense.empty(size, LOADINGS + size);
  const values = heap, step = out.rowStep;
  for (let i = 0, at = starts[cluster], row = out.at; i < size; i++, row += step) {
    for (let j = 0; j < LOADINGS; j++) values[row + j] = products[at++];
    for (let j = 0, diagonal = row + LOADINGS + i; j < size - i; j++) {
      values[diagonal + j] = values[diagonal + j * step] = products[at++];
    }
  }
  return { products: out, levels };
}

/** [û y 1 Q]′ for a range of rows. */
export function loadColumns(batch: RowBatch, start: number, end: number): Dense {
  const out = Dense.empty(LOADINGS + batch.width, end - start);
  const { rootWeights } = batch.crossed.dummies;
  out.row(RESIDUAL).set(batch.residuals.subarray(start, end));
  out.row(CENTERED).set(batch.centered.subarray(start, end));
  if (rootWeights) out.row(CONSTANT).set(rootWeights.subarray(start, end));
  else out.row(CONSTANT).fill(1);
  loadBasis(batch, start, end, out.rowRange(LOADINGS));
  return out;
}
