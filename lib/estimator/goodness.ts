import { dot } from "../linalg/vectors.ts";
import { center } from "./hat.ts";
import type { Regression } from "./regression.ts";

/** Weighted throughout. Without a constant, R² measures the outcome from zero. */
export function goodness(regression: Regression): { r2: number; withinR2: number; rmse: number } {
  const { solution: { outcome, residuals, withinSquares }, sample: { roots }, constant, n } =
    regression;
  const squares = dot(residuals, residuals);
  let total = withinSquares;
  if (constant !== "none") {
    const deviations = new Float64Array(n);
    center(outcome, roots, deviations);
    total = dot(deviations, deviations);
  }
  return {
    r2: 1 - squares / total,
    withinR2: constant === "absorbed" ? 1 - squares / withinSquares : NaN,
    rmse: Math.sqrt(squares / (roots ? dot(roots, roots) : n)),
  };
}

/** Whether the residuals are no more than the rounding of the outcome. */
export function isPerfectFit(
  { solution: { outcome, residuals }, sample: { roots } }: Regression,
): boolean {
  let squares = 0;
  for (let i = 0; i < outcome.length; i++) squares += (outcome[i] * (roots ? roots[i] : 1)) ** 2;
  return dot(residuals, residuals) <= 1e-28 * squares;
}
