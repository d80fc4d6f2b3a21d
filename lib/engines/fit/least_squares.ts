/**
 * Least squares on a stream. As in memory, Cholesky QR is repeated until the columns are
 * orthonormal. Each repeat is a pass, and the last keeps the clusters' blocks.
 */

import { type Goodness, linearGoodness } from "../../models/least_squares.ts";
import { Dense, innerProduct, lowerProduct, product } from "../../numeric/dense.ts";
import type { ColumnSize, Orthonormalized } from "../../numeric/qr.ts";
import { choleskyQrStep, conclude, MOST_PASSES } from "../../numeric/qr.ts";
import { addScaled, unitVector } from "../../numeric/vectors.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import { columnSize } from "../../projection/least_squares/prepare_columns.ts";
import { constantShift, contrastsOf } from "../../projection/least_squares/solution.ts";
import { type ColumnTotals, forEachBatch, type WeightedRows } from "./design.ts";
import type { SpillStore } from "./spill_store.ts";
import { BlockWriter, type KeptBlocks } from "./stored_blocks.ts";

export interface EngineSolution extends Orthonormalized {
  readonly rows: WeightedRows;
  readonly totals: ColumnTotals;
  readonly sizes: readonly ColumnSize[];
  /**
   * Row j combines the columns into Q's j-th, or into its residual if column j is collinear or is
   * the outcome, which comes last.
   */
  readonly inverseR: readonly Float64Array[];
  /** Q′y, with an entry for every column. */
  readonly loadings: Float64Array;
  readonly residualSquares: number;
  readonly blocks: KeptBlocks;
}

export async function solve(rows: WeightedRows, store: SpillStore): Promise<EngineSolution> {
  const { sample, design } = rows, size = design.columns.length - 1;
  const dropped = design.columns.slice(2).map(() => false), isWeighted = !!sample.modelSql.weight;
  let inverseR: Float64Array[] | undefined;
  for (let pass = 0; pass < MOST_PASSES; pass++) {
    const writer = new BlockWriter(store, sample);
    const crossProducts = new Float64Array(size * size), outcomeProducts = new Float64Array(size);
    const totals = await forEachBatch(rows, (matrix, chunk) => {
      const columns = matrix.rowRange(0, size), outcome = columns.rowRange(size - 1).copy();
      if (inverseR) columns.assign(lowerProduct(Dense.fromRows(inverseR), columns));
      addScaled(crossProducts, innerProduct(columns.transposed).entries, 1);
      addScaled(outcomeProducts, product(outcome, columns.transposed).entries, 1);
      writer.add(matrix, chunk);
    });
    const lengths = totals.squares.map(Math.sqrt);
    const sizes = design.columns.slice(0, size).map(({ name, shift }, j) =>
      columnSize(name, lengths[j], Math.abs(shift) * lengths[size], isWeighted)
    );
    const regressors = sizes.slice(0, -1);
    const solved = withWorkspace(() => {
      const products = Dense.from(crossProducts, size, size);
      const next = inverseR ? Dense.fromRows(inverseR) : Dense.identity(size);
      const step = Dense.empty(size, size), keep = (taken: Dense): Dense => step.assign(taken);
      const isSettled = choleskyQrStep(products, keep, regressors, next, dropped, pass);
      inverseR = next.toRows();
      if (!isSettled) return undefined;
      const qr = conclude(next, dropped, regressors), residual = step.rowRange(size - 1);
      const squares = product(product(residual, products), residual.transposed).get(0, 0);
      const loadings = product(step, Dense.from(outcomeProducts, size, 1)).entries.slice();
      const solution = { ...qr, rows, totals, sizes, inverseR, loadings };
      const blocks = { batches: writer.finish(), transform: transformOf(solution, step) };
      return { ...solution, residualSquares: Math.max(0, squares), blocks };
    });
    if (solved) return solved;
  }
  throw new Error("The columns could not be made orthogonal.");
}

/** The blocks' columns are one step short of Q, and are followed by the constant. */
function transformOf(
  { rows, loadings, totals, kept }: Omit<EngineSolution, "blocks" | "residualSquares">,
  step: Dense,
): Float64Array[] {
  const size = step.rows;
  const combination = (j: number): Float64Array => Float64Array.of(...step.row(j), 0);
  // The regressors' columns of Q come first, and are the same however the effects were taken out.
  // So a contrast needs no others, and serves either way of clustering.
  const first = rows.design.levels.length;
  const order = [...kept.filter((j) => j >= first), ...kept.filter((j) => j < first)];
  const constant = unitVector(size + 1, size);
  const residual = combination(size - 1), centered = residual.slice();
  for (const j of order) addScaled(centered, combination(j), loadings[j]);
  addScaled(centered, constant, -totals.outcome / totals.squares[size]);
  return [residual, centered, constant, ...order.map(combination)];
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

export function estimatesOf(solved: EngineSolution): EngineEstimates {
  const { totals, loadings, residualSquares: residual } = solved;
  const { regressors, levels, outcome, constant } = solved.rows.design;
  const amongRegressors = (columns: readonly number[]): number[] =>
    columns.map((j) => j - levels.length).filter((j) => j >= 0);
  const kept = amongRegressors(solved.kept), first = solved.kept.length - kept.length;
  const coefficients = solved.coefficients[0].slice(first);
  const inverse = solved.inverse.slice(first).map((row) => row.slice(first));
  const shifts = kept.map((j) => regressors[j].shift);
  if (constant === "intercept") {
    coefficients[0] += constantShift(outcome.shift, shifts, coefficients);
  }

  const nestedLevels = solved.kept.filter((j) => levels[j]?.nested).length;
  const totalWeight = totals.squares.at(-1)!, mean = outcome.shift + totals.outcome / totalWeight;
  const total = Math.max(0, totals.squares.at(-2)! - totals.outcome ** 2 / totalWeight);
  const within = kept.reduce((sum, j) => sum + loadings[levels.length + j] ** 2, residual);
  const squares = { raw: total + totalWeight * mean ** 2, total, within, residual };
  return {
    n: totals.rows,
    isRankExact: totals.isRankExact,
    kept,
    entangled: amongRegressors(solved.entangled).filter((j) => j > 0 || constant !== "intercept"),
    coefficients,
    contrasts: contrastsOf({ inverse, shifts, substitutions: [] }, constant),
    parameters: solved.kept.length - nestedLevels,
    nestedRank: totals.nestedRank + nestedLevels,
    mean,
    squares,
    goodness: linearGoodness(squares, totalWeight, constant),
  };
}
