/** What a pass can sum over the clusters. Each sum is a stack of matrices, held row after row. */

import { addProduct, addUpperProduct, Dense } from "../../numeric/dense.ts";
import { heap } from "../../numeric/workspace.ts";
import { CENTERED, CONSTANT, LOADINGS, RESIDUAL } from "../../projection/leave_out/source.ts";
import type { HeldClusters, Shape } from "./held_clusters.ts";

interface RunningSum {
  readonly readsLoadings: boolean;
  size(shape: Shape): [matrices: number, rows: number, columns: number];
  /** Adds the held clusters to the matrix at this place in the stack. */
  add(sum: Dense, place: number, held: HeldClusters): void;
}

/** v′û, z′y and z′1 in turn, times v′û, for every pair of contrasts. */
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

/** For each contrast, ([û y 1 U]′z)(v′U). Unclustered, U's part is symmetric, and half is summed. */
const mixedLoadings: RunningSum = {
  readsLoadings: true,
  size: ({ contrasts, loadings }) => [contrasts, LOADINGS + loadings, loadings],
  add(sum, contrast, held): void {
    const plain = held.products("plain", contrast, 0).transposed;
    const adjusted = held.products("adjusted", contrast, LOADINGS);
    if (held.shape.isUnclustered) {
      addProduct(sum, plain.rowRange(0, LOADINGS), adjusted);
      addUpperProduct(sum.rowRange(LOADINGS), plain.rowRange(LOADINGS), adjusted);
    } else addProduct(sum, plain, adjusted);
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

export const RUNNING_SUMS = { scores, lengths, mixedLoadings, adjustedLoadings, explainedShifts };

export type SumName = keyof typeof RUNNING_SUMS;
