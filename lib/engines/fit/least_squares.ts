/**
 * Least squares on a stream. As in memory, Cholesky QR is repeated until the columns are
 * orthonormal. Each repeat is a pass, and the last keeps the clusters' blocks.
 */

import { type Goodness, linearGoodness } from "../../models/least_squares.ts";
import { addUpperProduct, Dense, lowerProduct, product } from "../../numeric/dense.ts";
import {
  choleskyQrStep,
  type ColumnSize,
  conclude,
  MOST_PASSES,
  type Orthonormalized,
} from "../../numeric/qr.ts";
import { addScaled } from "../../numeric/vectors.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import { columnSize } from "../../projection/least_squares/prepare_columns.ts";
import { constantShift, contrastsOf } from "../../projection/least_squares/solution.ts";
import type { Chunk } from "../drivers/engine.ts";
import {
  allColumns,
  columnAfterKeys,
  type ColumnTotals,
  COUNT,
  designBatches,
  emptyTotals,
  type EngineFitContext,
  NUMBERS,
  type WeightedRows,
} from "./design_batches.ts";
import { BlockWriter, type KeptBlocks } from "./stored_blocks.ts";

export interface EngineSolution extends Orthonormalized {
  readonly totals: ColumnTotals;
  readonly sizes: readonly ColumnSize[];
  /**
   * Row j combines the columns into Q's j-th, or into its residual if column j is collinear or is
   * the outcome, which comes last.
   */
  readonly inverseR: readonly Float64Array[];
  /** The same for the columns that the blocks hold, which are one step short of Q. */
  readonly lastStep: readonly Float64Array[];
  /** Q′y, with an entry for every column. */
  readonly loadings: Float64Array;
  readonly residualSquares: number;
  readonly blocks: BlockWriter;
}

/** The blocks of the solution are the caller's to discard. */
export async function solve(
  context: EngineFitContext,
  rows: WeightedRows,
): Promise<EngineSolution> {
  const columns = allColumns(context.design), size = columns.length - 1;
  const dropped = columns.slice(2).map(() => false);
  let inverseR: Float64Array[] | undefined;
  for (let pass = 0; pass < MOST_PASSES; pass++) {
    const blocks = new BlockWriter();
    let solved: EngineSolution | undefined;
    try {
      const sums = await sumProducts(context, rows, inverseR, blocks), { totals } = sums;
      const constantLength = Math.sqrt(totals.squares[size]), weighted = !!context.modelSql.weight;
      const sizes = columns.slice(0, size).map(({ name, shift }, j) =>
        columnSize(name, Math.sqrt(totals.squares[j]), Math.abs(shift) * constantLength, weighted)
      );
      solved = withWorkspace(() => {
        const products = Dense.from(sums.products, size, size).mirror(),
          regressors = sizes.slice(0, -1);
        const next = inverseR ? Dense.fromRows(inverseR, 0, size) : Dense.identity(size);
        let lastStep: Float64Array[] = [];
        const keep = (step: Dense): void => void (lastStep = step.toRows());
        const isSettled = choleskyQrStep(products, keep, regressors, next, dropped, pass);
        inverseR = next.toRows();
        if (!isSettled) return undefined;
        const step = Dense.fromRows(lastStep, 0, size), residual = step.rowRange(size - 1);
        const squares = product(product(residual, products), residual.transposed).get(0, 0);
        return {
          ...conclude(next, dropped, regressors),
          totals,
          sizes,
          inverseR,
          lastStep,
          loadings: product(step, Dense.from(sums.outcomeProducts, size, 1)).entries.slice(),
          residualSquares: Math.max(0, squares),
          blocks,
        };
      });
      if (solved) return solved;
    } finally {
      if (!solved) blocks.store.discard();
    }
  }
  throw new Error("The columns could not be made orthogonal.");
}

async function sumProducts(
  context: EngineFitContext,
  rows: WeightedRows,
  inverseR: readonly Float64Array[] | undefined,
  blocks: BlockWriter,
) {
  const { modelSql, design, sortOrder: { outer } } = context, totals = emptyTotals(design);
  const size = totals.squares.length - 1, products = new Float64Array(size * size);
  const outcomeProducts = new Float64Array(size);
  let seen = 0;
  const namesOf = (chunk: Chunk): Chunk =>
    outer?.keys.map((key) => chunk[key]) ?? [
      columnAfterKeys(modelSql, chunk, NUMBERS + modelSql.numbers.length) ??
        new Float64Array(chunk[0].length).map(() => seen++),
    ];
  for await (const batch of designBatches(context, rows, totals)) {
    withWorkspace(() => {
      const all = batch.write(Dense.empty(size + 1, batch.length)), columns = all.rowRange(0, size);
      const outcome = columns.rowRange(size - 1).copy();
      if (inverseR) columns.assign(lowerProduct(Dense.fromRows(inverseR, 0, size), columns));
      const sums = addUpperProduct(Dense.zeros(size, size), columns, columns.transposed);
      addScaled(products, sums.entries, 1);
      addScaled(outcomeProducts, product(outcome, columns.transposed).entries, 1);
      blocks.add(all, columnAfterKeys(modelSql, batch.rows, COUNT), namesOf(batch.rows), !!outer);
    });
  }
  blocks.finish();
  return { totals, products, outcomeProducts };
}

/** The solution in terms of the regressors as the user gave them. */
export interface EngineEstimates {
  readonly n: number;
  readonly parameters: number;
  readonly nestedRank: number;
  readonly isRankExact: boolean;
  /** Positions among the regressors, and a coefficient and a contrast for each kept one. */
  readonly kept: readonly number[];
  readonly entangled: readonly number[];
  readonly coefficients: Float64Array;
  readonly contrasts: readonly Float64Array[];
  /** The outcome's mean, and its sums of squares about zero and about the fitted values. */
  readonly mean: number;
  readonly squares: { readonly raw: number; readonly residual: number };
  readonly goodness: Goodness;
}

export function estimatesOf({ design }: EngineFitContext, solved: EngineSolution): EngineEstimates {
  const { totals, loadings, residualSquares } = solved, { regressors, levels, outcome } = design;
  const amongRegressors = (columns: readonly number[]): number[] =>
    columns.map((j) => j - levels.length).filter((j) => j >= 0);
  const kept = amongRegressors(solved.kept), first = solved.kept.length - kept.length;
  const coefficients = solved.coefficients[0].slice(first);
  const inverse = solved.inverse.slice(first).map((row) => row.slice(first));
  const shifts = kept.map((j) => regressors[j].shift);
  if (design.constant === "intercept") {
    coefficients[0] += constantShift(outcome.shift, shifts, coefficients);
  }

  const nestedLevels = solved.kept.filter((j) => levels[j]?.nested).length;
  const totalWeight = totals.squares.at(-1)!, mean = outcome.shift + totals.outcome / totalWeight;
  const total = Math.max(0, totals.squares.at(-2)! - totals.outcome ** 2 / totalWeight);
  const within = kept.reduce((sum, j) => sum + loadings[levels.length + j] ** 2, residualSquares);
  const squares = {
    raw: total + totalWeight * mean ** 2,
    total,
    within,
    residual: residualSquares,
  };
  return {
    n: totals.rows,
    isRankExact: totals.isRankExact,
    kept,
    entangled: amongRegressors(solved.entangled).filter((j) =>
      j > 0 || design.constant !== "intercept"
    ),
    coefficients,
    contrasts: contrastsOf({ inverse, shifts, substitutions: [] }, design.constant),
    parameters: solved.kept.length - nestedLevels,
    nestedRank: totals.nestedRank + nestedLevels,
    mean,
    squares,
    goodness: linearGoodness(squares, totalWeight, design.constant),
  };
}

/** Ends the writing of the solution's blocks. The constant is the last column that they hold. */
export function keptBlocks({ design }: EngineFitContext, solved: EngineSolution): KeptBlocks {
  const { lastStep, loadings, totals, blocks, kept } = solved, size = lastStep.length;
  const combination = (j: number): Float64Array => Float64Array.of(...lastStep[j], 0);
  // The regressors' columns of Q come first, and are the same however the effects were taken out.
  // So a contrast needs no others, and serves either way of clustering.
  const first = design.levels.length;
  const order = [...kept.filter((j) => j >= first), ...kept.filter((j) => j < first)];
  const constant = new Float64Array(size + 1).fill(1, size);
  const residual = combination(size - 1), centered = residual.slice();
  for (const j of order) addScaled(centered, combination(j), loadings[j]);
  addScaled(centered, constant, -totals.outcome / totals.squares[size]);
  return {
    batches: blocks.batches,
    file: blocks.store.handOver(),
    transform: [residual, centered, constant, ...order.map(combination)],
  };
}
