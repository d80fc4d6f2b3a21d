/** Powers of M = I − H applied to vectors, for a small dense H with eigenvalues in [0, 1]. */

import { cholesky, solveCholesky } from "../../numeric/matrix/cholesky.ts";
import { checkedCholesky } from "../../numeric/matrix/definite.ts";
import { Dense } from "../../numeric/matrix/dense.ts";
import { identityMinus, product } from "../../numeric/matrix/products.ts";
import { type Eigen, symmetricEigen } from "../../numeric/matrix/symmetric_eigen.ts";
import { addScaled, dot, scale } from "../../numeric/matrix/vectors.ts";
import type { Power } from "./cluster_block.ts";

/** An eigenvalue of M_gg below this is zero. */
export const SINGULAR = 1e-10;
/** With eigenvalues above this, a Cholesky solve is safe. */
const REGULAR = 1e-7;
/** An eigenvalue of H_gg below this share of the greatest is rounding. */
const NEGLIGIBLE = 1e-14;
const MOST_TERMS = 40;

export interface Powered {
  /** One column for each target. */
  readonly solution: Dense;
  readonly lost?: Float64Array;
}

export function pseudoPower(eigenvalue: number, power: Power): number {
  return eigenvalue > SINGULAR ? eigenvalue ** power : 0;
}

/** The Cholesky factor of M, if M is safely regular. */
function regularTriangle(hat: Dense): Dense | undefined {
  const triangle = identityMinus(hat), determinant = cholesky(triangle);
  // No eigenvalue exceeds 1, so none is below the determinant.
  if (determinant > REGULAR) return triangle;
  return checkedCholesky(identityMinus(hat, 1 - REGULAR)) && triangle;
}

/** (I − H)^−½ by its binomial series, if that converges soon, as it does at ordinary leverage. */
function bySeries(hat: Dense, targets: Dense): Dense | undefined {
  const sum = targets.copy();
  let term = targets.copy(), next = Dense.empty(targets.rows, targets.columns);
  const sizes = new Float64Array(targets.columns), tails = new Float64Array(targets.columns);
  const measure = (out: Float64Array, entries: Float64Array): void => {
    out.fill(0);
    for (let i = 0; i < entries.length;) {
      for (let j = 0; j < out.length; j++, i++) out[j] += entries[i] * entries[i];
    }
  };
  measure(sizes, term.entries);
  for (let k = 1; k <= MOST_TERMS; k++) {
    [term, next] = [product(hat, term, next), term];
    const entries = scale(term.entries, (2 * k - 1) / (2 * k));
    addScaled(sum.entries, entries, 1);
    measure(tails, entries);
    if (tails.every((tail, j) => tail <= 1e-28 * sizes[j])) return sum;
  }
  return undefined;
}

function byEigenvalues(hat: Dense, targets: Dense, power: Power): Powered {
  const { values, vectors } = symmetricEigen(hat);
  const parts = product(vectors, targets), lost = new Float64Array(targets.columns);
  values.forEach((value, i) => {
    const factor = pseudoPower(1 - value, power), row = parts.row(i);
    if (factor === 0) row.forEach((part, j) => lost[j] += part * part);
    scale(row, factor);
  });
  return { solution: product(vectors.transposed, parts), lost };
}

/** M^power times each column of `targets`. */
export function residualPower(hat: Dense, targets: Dense, power: Power): Powered {
  if (power === -0.5) {
    const solution = hat.rows > 1 ? bySeries(hat, targets) : undefined;
    if (solution) return { solution };
  } else {
    const triangle = regularTriangle(hat);
    if (triangle) {
      return { solution: power === 0 ? targets : solveCholesky(triangle, targets.copy()) };
    }
  }
  return byEigenvalues(hat, targets, power);
}

/** The eigenvalues of H that are not zero, and their vectors. */
export function positiveEigen(hat: Dense): Eigen {
  const { values, vectors } = symmetricEigen(hat), size = Math.sqrt(dot(hat.entries, hat.entries));
  const zeros = values.filter((value) => value <= NEGLIGIBLE * size).length;
  return { values: values.slice(zeros), vectors: vectors.rowRange(zeros) };
}
