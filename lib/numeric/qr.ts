/**
 * A QR factorization by repeated Cholesky factorizations of the cross-products. One pass serves a
 * well-conditioned design. Otherwise each pass leaves the columns better conditioned for the next,
 * and a column that cross-products cannot resolve is replaced by its explicit residual, so that
 * rank and accuracy are those of QR while all the work is in matrix products.
 */

import { cholesky, solveForward } from "./cholesky.ts";
import { addCombinations, crossProduct } from "./columns.ts";
import { Dense, lowerProduct } from "./dense.ts";
import { type Columns, dot, multiplyEach } from "./vectors.ts";
import { withWorkspace } from "./workspace.ts";

/** A column's length before anything was projected out of it. */
export interface ColumnSize {
  readonly raw: number;
  /** Measured from a typical value, where the model has a constant. */
  readonly centered: number;
}

export interface Orthonormalized {
  /** The positions of the independent columns, which now hold Q. */
  readonly kept: readonly number[];
  /** Those of them that help to explain a dropped column. */
  readonly entangled: readonly number[];
  /** R⁻¹, row by row: each kept column's coefficient in each column of Q. */
  readonly inverse: Float64Array[];
  /** The least-squares coefficients of each right-hand side, which now holds its residuals. */
  readonly coefficients: Float64Array[];
}

/** A column is collinear if less than this share of it is left unexplained… */
const LEAST_SHARE = 1e-10;
/** …or if what is left could be the rounding of the values that explain it. */
const ROUNDING = 1e-13;
/** Squared condition numbers: the most that one pass resolves, and the most it does exactly. */
const RESOLVED = 1e10, SETTLED = 1e3;
export const MOST_PASSES = 16;
/** A smaller share of a dropped column than this may be rounding. */
const LEAST_PART = 1e-6;

/** Whether column j, whose row of R⁻ᵀ gives a vector of this length, is all but explained. */
function isCollinear(inverseR: Dense, j: number, length: number, sizes: ColumnSize[]): boolean {
  let magnitude = 0;
  for (let i = 0; i <= j; i++) magnitude += Math.abs(inverseR.get(j, i)) * sizes[i].raw;
  const share = length / Math.abs(inverseR.get(j, j) * sizes[j].centered);
  return !(share > LEAST_SHARE && length > ROUNDING * magnitude);
}

/** R⁻ᵀ for the cross-products. A deferred column is only reduced by those before it. */
function inverseFactor(products: Dense, deferred: boolean[]): Dense {
  const factor = products.copy();
  cholesky(factor, deferred.map((skip, j) => skip ? Infinity : products.get(j, j) / RESOLVED));
  for (let j = 0; j < factor.rows; j++) {
    deferred[j] = factor.get(j, j) === 0;
    if (deferred[j]) factor.set(j, j, 1);
  }
  return solveForward(factor, Dense.identity(factor.rows));
}

/**
 * One pass, given the columns' present cross-products and a way to transform them. It updates
 * `dropped`, and `inverseR`, whose row j makes the present column j from the original ones. Returns
 * whether it was the last pass needed.
 */
export function choleskyQrStep(
  products: Dense,
  transform: (step: Dense) => void,
  sizes: ColumnSize[],
  inverseR: Dense,
  dropped: boolean[],
  pass: number,
): boolean {
  const squares = products.diagonal;
  sizes.forEach((_, j) => dropped[j] ||= isCollinear(inverseR, j, Math.sqrt(squares[j]), sizes));
  const deferred = Array.from({ length: products.rows }, (_, j) => dropped[j] ?? true);
  const rightHandSides = [...deferred.keys()].slice(sizes.length);
  let isSettled: boolean | undefined;
  while (isSettled === undefined) {
    isSettled = withWorkspace(() => {
      const step = inverseFactor(products, deferred), next = lowerProduct(step, inverseR);
      const pivots = [...sizes.keys()].filter((j) => !deferred[j]);
      // How much the rounding in the cross-products is magnified in each column of the result.
      const magnified = step.toRows().map((row) => dot(multiplyEach(row, row), squares));
      const doubtful = pivots.filter((j) =>
        magnified[j] > RESOLVED || isCollinear(next, j, 1, sizes)
      );
      // The step is tried again with these left to a later pass.
      for (const j of doubtful) deferred[j] = true;
      if (doubtful.length > 0) return undefined;
      transform(step);
      inverseR.assign(next);
      const isResolved = (j: number): boolean =>
        dot(step.row(j), products.row(j)) > squares[j] / SETTLED ** 2;
      return dropped.every((gone, j) => gone === deferred[j]) &&
        pivots.every((j) => magnified[j] < SETTLED) &&
        (pass > 0 || rightHandSides.every(isResolved));
    });
  }
  return isSettled;
}

/** What the passes found. */
export function conclude(inverseR: Dense, lost: boolean[], sizes: ColumnSize[]): Orthonormalized {
  const kept = [...sizes.keys()].filter((j) => !lost[j]);
  const inverse = kept.map(() => new Float64Array(kept.length));
  kept.forEach((i, row) => kept.forEach((j, column) => inverse[row][column] = inverseR.get(j, i)));
  const coefficients = Array.from(
    { length: inverseR.rows - sizes.length },
    (_, j) => Float64Array.from(kept, (i) => 0 - inverseR.get(sizes.length + j, i)),
  );
  const part = (j: number, i: number): number => Math.abs(inverseR.get(j, i)) * sizes[i].centered;
  const entangled = kept.filter((i) =>
    lost.some((gone, j) => gone && part(j, i) > LEAST_PART * part(j, j))
  );
  return { kept, entangled, inverse, coefficients };
}

/**
 * Makes the columns that `sizes` describes orthonormal, in order and in place, passing over those
 * that earlier ones explain. Any further columns are right-hand sides, and become their residuals.
 */
export function orthonormalize(columns: Columns, sizes: ColumnSize[]): Orthonormalized {
  return withWorkspace(() => {
    const inverseR = Dense.identity(columns.length), dropped = sizes.map(() => false);
    const transform = (step: Dense): void => addCombinations(columns, step, columns);
    for (let pass = 0; pass < MOST_PASSES; pass++) {
      const isSettled = withWorkspace(() =>
        choleskyQrStep(crossProduct(columns), transform, sizes, inverseR, dropped, pass)
      );
      if (isSettled) return conclude(inverseR, dropped, sizes);
    }
    throw new Error("The columns could not be made orthogonal.");
  });
}
