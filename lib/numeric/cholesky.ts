/** Cholesky factors of dense matrices, and solves with them. */

import { addProduct, addUpperProduct, Dense } from "./dense.ts";
import type { Matrix } from "./ml_matrix.ts";
import { scale } from "./vectors.ts";
import { kernels, withWorkspace } from "./workspace.ts";

/** Rows handled at a time, so that most of the work is in matrix products. */
const STRIP = 48;

/**
 * Overwrites the upper triangle of symmetric A with R, where R′R = A. A column whose pivot is not
 * above its floor (zero by default) is passed over, and its row of R is zero. Returns the
 * determinant of A, or zero if any was.
 */
export function cholesky(a: Dense, floors?: ArrayLike<number>): number {
  const size = a.rows;
  const floorsAt = floors && Dense.from(floors, 1, size).at;
  let determinant = 1;
  for (let first = 0; first < size; first += STRIP) {
    const rows = Math.min(STRIP, size - first), next = first + rows, rest = size - next;
    const corner = a.index(first, first), floorAt = floorsAt === undefined ? -1 : floorsAt + first;
    determinant *= kernels.choleskyStrip(corner, a.rowStep, rows, rows + rest, floorAt);
    if (rest === 0) break;
    const strip = a.part(first, next, rows, rest);
    addUpperProduct(a.part(next, next, rest, rest), strip.transposed, strip, -1);
  }
  return determinant;
}

/** A copy of R with zeros below the diagonal, where R′R = A, for positive semi-definite A. */
export function squareRoot(a: Dense): Dense {
  const factor = a.copy();
  cholesky(factor, scale(a.diagonal, 1e-15));
  for (let i = 1; i < a.rows; i++) factor.row(i).fill(0, 0, i);
  return factor;
}

function solveStrip(r: Dense, b: Dense, first: number, rows: number, transposed: 0 | 1): void {
  const at = r.index(first, first);
  kernels.solveTriangle(at, r.rowStep, b.index(first, 0), b.rowStep, rows, b.columns, transposed);
}

/** Overwrites B with R⁻ᵀB. */
export function solveForward(r: Dense, b: Dense): Dense {
  for (let first = 0; first < r.rows; first += STRIP) {
    const rows = Math.min(STRIP, r.rows - first);
    if (first > 0) {
      const above = r.part(0, first, first, rows);
      addProduct(b.rowRange(first, rows), above.transposed, b.rowRange(0, first), -1);
    }
    solveStrip(r, b, first, rows, 1);
  }
  return b;
}

/** Overwrites B with (R′R)⁻¹B. */
export function solveCholesky(r: Dense, b: Dense): Dense {
  solveForward(r, b);
  for (let end = r.rows; end > 0; end -= STRIP) {
    const rows = Math.min(STRIP, end), first = end - rows;
    if (end < r.rows) {
      const right = r.part(first, end, rows, r.rows - end);
      addProduct(b.rowRange(first, rows), right, b.rowRange(end), -1);
    }
    solveStrip(r, b, first, rows, 0);
  }
  return b;
}

/** A pivot below this share of its diagonal entry may be rounding. */
const LEAST_PIVOT = 1e-13;

/** Overwrites A's upper triangle with R, where R′R = A, and gives it if A is safely definite. */
export function checkedCholesky(a: Dense): Dense | undefined {
  cholesky(a, a.diagonal.map((entry) => LEAST_PIVOT * Math.abs(entry)));
  return a.diagonal.includes(0) ? undefined : a;
}

/** The rows of R⁻ᵀB, where R′R = A, or undefined if A is not safely definite. */
export function whiten(a: Matrix, b: readonly Float64Array[]): Float64Array[] | undefined {
  return withWorkspace(() => {
    const triangle = checkedCholesky(Dense.from(a.to1DArray(), a.rows, a.rows));
    return triangle && solveForward(triangle, Dense.fromRows(b)).toRows();
  });
}
