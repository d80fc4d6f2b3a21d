import type { Columns } from "../../numeric/solvers/columns.ts";
import { dot, dotByRun } from "../../numeric/matrix/vectors.ts";
import { adjustedWeights, inBatches } from "./adjusted_weights.ts";
import { fittedColumn, type Hat } from "../../projection/hat/hat.ts";
import { annihilate, outcomeWeights } from "../../projection/least_squares/least_squares.ts";

/** Above this, LCOC is too noisy to trust. */
export const NOISY = 0.5;

/**
 * The standard deviation that the fitted values add to LCOC, as a share of the CR3 variance.
 * `level` is the mean that the estimator leaves in the outcome.
 */
export function crossfitNoise(hat: Hat, contrasts: Columns, level: number): number[] {
  const { starts, residuals } = hat, fitted = fittedColumn(hat, level);
  const squaredScores = (column: Float64Array): number => {
    const scores = dotByRun(column, residuals, starts);
    return dot(scores, scores);
  };
  return inBatches(hat, contrasts, (batch) => {
    const adjusted = adjustedWeights(hat, batch, -1), leaveOut = adjusted.map(squaredScores);
    outcomeWeights(hat, batch).forEach((z, j) => {
      const explained = dotByRun(z, fitted, starts), w = adjusted[j];
      for (let g = 0; g < explained.length; g++) {
        for (let i = starts[g]; i < starts[g + 1]; i++) w[i] *= explained[g];
      }
    });
    annihilate(hat, adjusted);
    return adjusted.map((column, j) => Math.sqrt(squaredScores(column)) / leaveOut[j]);
  });
}
