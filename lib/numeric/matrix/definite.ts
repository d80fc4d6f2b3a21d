/** Matrices that should be positive definite, but may not be. */

import { withWorkspace } from "../memory/workspace.ts";
import { cholesky, solveForward } from "./cholesky.ts";
import { Dense } from "./dense.ts";
import type { Matrix } from "./ml_matrix.ts";

/** A pivot below this share of its diagonal entry may be rounding. */
const LEAST_PIVOT = 1e-13;

/** Overwrites A's upper triangle with R, where R′R = A, and gives it if A is safely definite. */
export function checkedCholesky(a: Dense): Dense | undefined {
  cholesky(a, Float64Array.from({ length: a.rows }, (_, i) => LEAST_PIVOT * Math.abs(a.get(i, i))));
  for (let i = 0; i < a.rows; i++) if (a.get(i, i) === 0) return undefined;
  return a;
}

/** The rows of R⁻ᵀB, where R′R = A, or undefined if A is not safely definite. */
export function whiten(a: Matrix, b: readonly Float64Array[]): Float64Array[] | undefined {
  return withWorkspace(() => {
    const triangle = checkedCholesky(Dense.from(a.to1DArray(), a.rows, a.rows));
    return triangle && solveForward(triangle, Dense.fromRows(b, 0, b[0].length)).toRows();
  });
}
