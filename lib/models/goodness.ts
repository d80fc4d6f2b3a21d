import { dot } from "../numeric/matrix/vectors.ts";
import type { Regression } from "./regression.ts";

/** Weighted throughout. Without a constant, R² measures the outcome from zero. */
export function goodness(regression: Regression): { r2: number; withinR2: number; rmse: number } {
  const { solution: { outcome, residuals, withinSquares }, sample: { roots }, constant, n } =
    regression;
  const squares = dot(residuals, residuals);
  return {
    r2: 1 - squares / (constant === "none" ? outcome.rawSquares : outcome.totalSquares),
    withinR2: constant === "absorbed" ? 1 - squares / withinSquares : NaN,
    rmse: Math.sqrt(squares / (roots ? dot(roots, roots) : n)),
  };
}

/** Whether the residuals are no more than the rounding of the outcome. */
export function isPerfectFit({ solution: { outcome, residuals } }: Regression): boolean {
  return dot(residuals, residuals) <= 1e-28 * outcome.rawSquares;
}
