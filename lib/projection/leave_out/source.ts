/** Consecutive clusters, as plain data from which their blocks can be made on any thread. */

import { Dense } from "../../numeric/dense.ts";
import { sharedFloats } from "../../numeric/workspace.ts";
import type { Plan } from "../../plan.ts";
import type { RootWeights } from "../effects/effect.ts";
import type { Span } from "../least_squares/prepare_columns.ts";
import type { LeaveOut } from "./cluster_block.ts";
import { type Hat, loadBasis, type LoadingSpace } from "./hat.ts";

/** The columns of [û y 1 U], where y is centered. U starts at `LOADINGS`, which so counts the rest. */
export const RESIDUAL = 0, CENTERED = 1, CONSTANT = 2, LOADINGS = 3;

/** A fit's rows in memory, cluster by cluster. */
export interface FitRows extends Span {
  readonly starts: Int32Array;
  readonly rootWeights: RootWeights;
  /** û, weighted. */
  readonly residuals: Float64Array;
  /** y: the weighted outcome, less its mean and the largest nested effect. */
  readonly centered: Float64Array;
}

/** Clusters with their rows, and the hat matrix. */
export interface RowBatch extends FitRows, Hat {}

/** Clusters known by their cross-products alone. They have no crossed effects. */
export interface ProductBatch extends LoadingSpace {
  /** Each cluster's Q′[û y 1 Q], row after row. */
  readonly products: Float64Array;
  /** Where each cluster's products begin, and then their end. */
  readonly starts: Int32Array;
}

export type Batch = RowBatch | ProductBatch;

/** Wherever a fit's clusters are kept. */
export interface BlockSource {
  readonly plan: Plan;
  /** G. */
  readonly count: number;
  /** This and the batches need Γ, unless there are no crossed effects. */
  space(): LoadingSpace;
  /** All the clusters in order, again at each call. Large arrays in a batch should be shared. */
  batches(): Iterable<Batch>;
  /** Present where all the rows are in memory. */
  readonly memory?: {
    readonly rows: FitRows;
    /** The one batch. */
    batch(): RowBatch;
    leaveOut(): LeaveOut;
    leverage(): Float64Array;
  };
}

/** The weighted column of ones. Not to be changed. */
export function constantColumn({ rootWeights, n }: FitRows): Float64Array {
  return rootWeights ?? sharedFloats(n).fill(1);
}

/** [û y 1 Q]′ for a range of rows. */
export function loadColumns(batch: RowBatch, start: number, end: number): Dense {
  const out = Dense.empty(LOADINGS + batch.width, end - start);
  const { rootWeights } = batch;
  out.row(RESIDUAL).set(batch.residuals.subarray(start, end));
  out.row(CENTERED).set(batch.centered.subarray(start, end));
  if (rootWeights) out.row(CONSTANT).set(rootWeights.subarray(start, end));
  else out.row(CONSTANT).fill(1);
  loadBasis(batch, start, end, out.rowRange(LOADINGS));
  return out;
}
