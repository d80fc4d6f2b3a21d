import { Dense } from "./dense.ts";
import { heap, kernels } from "../memory/workspace.ts";

const FULL = 0, UPPER_RESULT = 1, LOWER_LEFT = 2;

function multiply(
  out: Dense,
  a: Dense,
  b: Dense,
  factor: number,
  add: 0 | 1,
  shape: number,
): Dense {
  kernels.multiply(
    out.at,
    out.rowStep,
    a.at,
    a.rowStep,
    a.columnStep,
    b.at,
    b.rowStep,
    b.columnStep,
    a.rows,
    b.columns,
    a.columns,
    factor,
    add,
    shape,
  );
  return out;
}

/** AB, in a new matrix or in `out`. */
export function product(a: Dense, b: Dense, out: Dense = Dense.empty(a.rows, b.columns)): Dense {
  return multiply(out, a, b, 1, 0, FULL);
}

/** out += factor·AB. */
export function addProduct(out: Dense, a: Dense, b: Dense, factor: number = 1): Dense {
  return multiply(out, a, b, factor, 1, FULL);
}

/** out += factor·AB where that is symmetric, in half the time: only the upper triangle is right. */
export function addUpperProduct(out: Dense, a: Dense, b: Dense, factor: number = 1): Dense {
  return multiply(out, a, b, factor, 1, UPPER_RESULT);
}

/** AB for a lower triangular A, in half the time. */
export function lowerProduct(a: Dense, b: Dense): Dense {
  return multiply(Dense.empty(a.rows, b.columns), a, b, 1, 0, LOWER_LEFT);
}

/** tr(AB). */
export function traceOfProduct(a: Dense, b: Dense): number {
  const values = heap, { columns, columnStep } = a, { rowStep } = b;
  let sum = 0;
  // A few rows of B at a time, which stay in the cache while their columns are read.
  for (let first = 0; first < columns; first += 32) {
    const count = Math.min(32, columns - first);
    for (let i = 0; i < a.rows; i++) {
      let left = a.index(i, first), right = b.index(first, i);
      for (let j = 0; j < count; j++, left += columnStep, right += rowStep) {
        sum += values[left] * values[right];
      }
    }
  }
  return sum;
}

/** diagonal·I − A, for a whole square matrix. */
export function identityMinus(a: Dense, diagonal: number = 1): Dense {
  const out = Dense.empty(a.rows, a.rows);
  kernels.identityMinus(out.at, a.at, a.rows, diagonal);
  return out;
}

/** Projects out of both sides of symmetric A the vector that is the row `u` from entry `first`. */
export function deflate(a: Dense, u: Dense, first: number): void {
  kernels.deflate(a.at, a.rows, u.at, first, u.columns, Dense.empty(1, a.rows).at);
}
