/**
 * Least squares on a stream. As in memory, Cholesky's method is repeated until the columns are
 * orthonormal. Each repeat is a pass, and the last keeps the clusters' blocks.
 */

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
   * For each column and then the outcome, the weights on them that give its column of Q, or what
   * is left of it if it is collinear or the outcome.
   */
  readonly recipes: readonly Float64Array[];
  /** The same weights on the columns that the blocks hold, which had one step still to go. */
  readonly lastStep: readonly Float64Array[];
  /** The outcome's product with each of those. */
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
  let recipes: Float64Array[] | undefined;
  for (let pass = 0; pass < MOST_PASSES; pass++) {
    const blocks = new BlockWriter();
    let solved: EngineSolution | undefined;
    try {
      const { totals, products, outcomeProducts } = await sumProducts(
        context,
        rows,
        recipes,
        blocks,
      );
      const constantLength = Math.sqrt(totals.squares[size]), weighted = !!context.modelSql.weight;
      const sizes = columns.slice(0, size).map(({ name, shift }, j) =>
        columnSize(name, Math.sqrt(totals.squares[j]), Math.abs(shift) * constantLength, weighted)
      );
      solved = withWorkspace(() => {
        const sums = Dense.from(products, size, size).mirror(), regressors = sizes.slice(0, -1);
        const next = recipes ? Dense.fromRows(recipes, 0, size) : Dense.identity(size);
        let lastStep: Float64Array[] = [];
        const keep = (step: Dense): void => void (lastStep = step.toRows());
        const isSettled = choleskyQrStep(sums, keep, regressors, next, dropped, pass);
        recipes = next.toRows();
        if (!isSettled) return undefined;
        const step = Dense.fromRows(lastStep, 0, size), residual = step.rowRange(size - 1);
        const squares = product(product(residual, sums), residual.transposed).get(0, 0);
        return {
          ...conclude(next, dropped, regressors),
          totals,
          sizes,
          recipes,
          lastStep,
          loadings: product(step, Dense.from(outcomeProducts, size, 1)).entries.slice(),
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
  recipes: readonly Float64Array[] | undefined,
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
      if (recipes) columns.assign(lowerProduct(Dense.fromRows(recipes, 0, size), columns));
      const sums = addUpperProduct(Dense.zeros(size, size), columns, columns.transposed);
      addScaled(products, sums.entries, 1);
      addScaled(outcomeProducts, product(outcome, columns.transposed).entries, 1);
      blocks.add(all, columnAfterKeys(modelSql, batch.rows, COUNT), namesOf(batch.rows), !!outer);
    });
  }
  blocks.finish();
  return { totals, products, outcomeProducts };
}

/** A streamed solution, in the terms of the model's own columns. It is plain data. */

export interface EngineFit {
  readonly n: number;
  readonly parameters: number;
  readonly nestedRank: number;
  readonly isRankExact: boolean;
  /** Positions among the regressors, and a coefficient and a contrast for each kept one. */
  readonly kept: readonly number[];
  readonly entangled: readonly number[];
  readonly coefficients: Float64Array;
  readonly contrasts: readonly Float64Array[];
  readonly totalWeight: number;
  readonly mean: number;
  /** Whether a nested effect has taken the mean out of the blocks for good. */
  readonly isSwept: boolean;
  /** The outcome's sums of squares: about zero, its mean, the effects and the whole model. */
  readonly squares: Readonly<Record<"raw" | "total" | "within" | "residual", number>>;
}

/**
 * The kept columns in the order of Q. The regressors' come first, and are the same however the
 * effects were taken out, so a contrast needs no others and serves either way of clustering.
 */
function basisOrder({ design }: EngineFitContext, { kept }: EngineSolution): number[] {
  const first = design.levels.length;
  return [...kept.filter((j) => j >= first), ...kept.filter((j) => j < first)];
}

export function engineFit({ design }: EngineFitContext, solved: EngineSolution): EngineFit {
  const { totals, loadings, residualSquares } = solved, { regressors, levels, outcome } = design;
  const own = (columns: readonly number[]): number[] =>
    columns.map((j) => j - levels.length).filter((j) => j >= 0);
  const kept = own(solved.kept), first = solved.kept.length - kept.length;
  const coefficients = solved.coefficients[0].slice(first);
  const contrasts = solved.inverse.slice(first).map((row) => row.slice(first));
  if (design.intercept) {
    // The columns were shifted, and the intercept takes that back.
    coefficients[0] += kept.reduce(
      (sum, j, i) => sum - regressors[j].shift * coefficients[i],
      outcome.shift,
    );
    kept.forEach((j, i) => i > 0 && addScaled(contrasts[0], contrasts[i], -regressors[j].shift));
  }

  const nestedLevels = solved.kept.filter((j) => levels[j]?.nested).length;
  const totalWeight = totals.squares.at(-1)!, mean = outcome.shift + totals.outcome / totalWeight;
  const total = Math.max(0, totals.squares.at(-2)! - totals.outcome ** 2 / totalWeight);
  return {
    n: totals.rows,
    parameters: solved.kept.length - nestedLevels,
    nestedRank: totals.nestedRank + nestedLevels,
    isRankExact: totals.isRankExact,
    kept,
    entangled: own(solved.entangled).filter((j) => j > 0 || !design.intercept),
    coefficients,
    contrasts,
    totalWeight,
    mean,
    isSwept: design.absorbed.length > 0,
    squares: {
      raw: total + totalWeight * mean ** 2,
      total,
      within: kept.reduce((sum, j) => sum + loadings[levels.length + j] ** 2, residualSquares),
      residual: residualSquares,
    },
  };
}

/** Ends the writing of the solution's blocks. The constant is the last column that they hold. */
export function keptBlocks(context: EngineFitContext, solved: EngineSolution): KeptBlocks {
  const { lastStep, loadings, totals, blocks } = solved, size = lastStep.length;
  const recipe = (j: number): Float64Array => Float64Array.of(...lastStep[j], 0);
  const order = basisOrder(context, solved), constant = new Float64Array(size + 1).fill(1, size);
  const residual = recipe(size - 1), centered = residual.slice();
  for (const j of order) addScaled(centered, recipe(j), loadings[j]);
  addScaled(centered, constant, -totals.outcome / totals.squares[size]);
  return {
    batches: blocks.batches,
    file: blocks.store.handOver(),
    recipes: [residual, centered, constant, ...order.map(recipe)],
  };
}
