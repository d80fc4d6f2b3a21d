/** A streamed solution, in the terms of the model's own columns. It is plain data. */

import { addScaled } from "../../numeric/matrix/vectors.ts";
import type { KeptBlocks } from "../blocks/stored_blocks.ts";
import type { Solved } from "./least_squares.ts";
import type { Setting } from "./slabs.ts";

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
function basisOrder({ design }: Setting, { kept }: Solved): number[] {
  const first = design.levels.length;
  return [...kept.filter((j) => j >= first), ...kept.filter((j) => j < first)];
}

export function engineFit({ design }: Setting, solved: Solved): EngineFit {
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
    isSwept: design.swept.length > 0,
    squares: {
      raw: total + totalWeight * mean ** 2,
      total,
      within: kept.reduce((sum, j) => sum + loadings[levels.length + j] ** 2, residualSquares),
      residual: residualSquares,
    },
  };
}

/** Ends the writing of the solution's blocks. The constant is the last column that they hold. */
export function keptBlocks(setting: Setting, solved: Solved): KeptBlocks {
  const { lastStep, loadings, totals, blocks } = solved, size = lastStep.length;
  const recipe = (j: number): Float64Array => Float64Array.of(...lastStep[j], 0);
  const order = basisOrder(setting, solved), constant = new Float64Array(size + 1).fill(1, size);
  const residual = recipe(size - 1), centered = residual.slice();
  for (const j of order) addScaled(centered, recipe(j), loadings[j]);
  addScaled(centered, constant, -totals.outcome / totals.squares[size]);
  return {
    batches: blocks.batches,
    file: blocks.spool.handOver(),
    recipes: [residual, centered, constant, ...order.map(recipe)],
  };
}
