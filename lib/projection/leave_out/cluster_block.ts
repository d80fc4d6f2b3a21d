/**
 * What an estimator may ask of one cluster's M_gg = I − H_gg, and its powers where H_gg is a small
 * dense matrix, of which only the upper triangle need be given.
 */

import type { Watcher } from "../../common/interrupt.ts";
import { checkedCholesky, cholesky, solveCholesky } from "../../numeric/cholesky.ts";
import { addProduct, columnDots, Dense, identityMinus, product } from "../../numeric/dense.ts";
import { type Eigen, symmetricEigen } from "../../numeric/eigen.ts";
import { type Applied, applyFunction } from "../../numeric/krylov.ts";
import { addScaled, type Columns, dot, scale } from "../../numeric/vectors.ts";

/** A power of M_gg. It is a pseudo-power: zero on the null space, even for the power 0. */
export type Power = 1 | 0 | -0.5 | -1;

/** What is made of each z_g: nothing, or a power of M_gg times it. */
export type Adjustment = "plain" | Power;

/** The z that a block adjusts: Q times each column of a matrix of contrasts, or whole columns. */
export type Targets = Dense | Columns;

export function targetCount(targets: Targets): number {
  return targets instanceof Dense ? targets.columns : targets.length;
}

/** Two vectors over one cluster's rows for each contrast: z_g, and the adjusted v_g. */
export interface ClusterVectors {
  /**
   * Writes x′[û y 1 U] to a row of `out` for each z, then for each v, and last for û, of whose row
   * only the products with U count. `out` is cleared, and may have the first three columns alone.
   */
  writeProducts(out: Dense): void;
  /** Writes z′z, z′v and v′v to the three rows of `out`, with a column for each contrast. */
  writeLengths(out: Dense): void;
  /** Writes each v to its rows of these whole columns. It needs a block that has rows. */
  writeRows(columns: readonly Float64Array[]): void;
  /** The square of each z_g's part in the null space of M_gg, if there is such a space. */
  readonly lost?: Float64Array;
}

/** H_gg = EΛE′, without the zero eigenvalues. */
export interface Spectrum {
  readonly values: number[];
  /** E′[û y 1 U], with only the crossed levels in `levels`. */
  readonly products: Dense;
  readonly levels: Int32Array;
  /** E′. It needs a block that has rows. */
  vectors(): Dense;
}

/** All that any estimator may ask about one cluster. */
export interface ClusterBlock {
  adjusted(adjustment: Adjustment): ClusterVectors;
}

/** A block small enough, in its rows or its columns, to be diagonalized. */
export interface DenseBlock extends ClusterBlock {
  spectrum(): Spectrum;
}

/** Columns v, each with its v_g replaced by a power of M_gg times it. They are shared arrays. */
interface AdjustedColumns {
  readonly residuals: Columns;
  readonly weights: Columns;
  /** For each of the weights, the square of its part in the null space of each M_gg. */
  readonly lost: Columns;
}

/**
 * Leaves each cluster out, whether from a stored inverse or by folds. For the power −1, `residuals`
 * of the whole fit become those of the fit without the cluster, and the `weights` z of a coefficient
 * become the w for which w_g′û_g is its shift. All are shared, and free of the nested effects.
 */
export type LeaveOut = (
  power: Power,
  columns: Partial<Pick<AdjustedColumns, "residuals" | "weights">>,
  watch?: Watcher,
) => AdjustedColumns;

/** A unit z with a greater square than this in a block's null space depends on that cluster. */
export const LEAST_LOST = 1e-12;
/** An eigenvalue of M_gg below this is zero. */
export const SINGULAR = 1e-10;
/** With eigenvalues above this, a Cholesky solve is safe. */
const REGULAR = 1e-7;
/** An eigenvalue of H_gg below this share of the greatest is rounding. */
const NEGLIGIBLE = 1e-14;
/** An entry of H below this is lost in I − H. */
const UNFELT = Number.EPSILON / 2;
const MOST_TERMS = 40;
/** The square of a series' last term, as a share of that of its first. */
const SETTLED = 1e-28;

export function pseudoPower(eigenvalue: number, power: Power): number {
  if (!(eigenvalue > SINGULAR)) return 0;
  if (power === -0.5) return 1 / Math.sqrt(eigenvalue);
  return power === -1 ? 1 / eigenvalue : eigenvalue ** power;
}

/** The Cholesky factor of M, if M is safely regular. */
function regularTriangle(hat: Dense): Dense | undefined {
  const triangle = identityMinus(hat), determinant = cholesky(triangle);
  // No eigenvalue exceeds 1, so none is below the determinant.
  if (determinant > REGULAR) return triangle;
  return checkedCholesky(identityMinus(hat, 1 - REGULAR)) && triangle;
}

/** A power by its binomial series, if that takes at most these terms, as it does at low leverage. */
function bySeries(hat: Dense, targets: Dense, power: Power, most: number): Dense | undefined {
  const { entries } = hat.mirror();
  let trace = 0;
  for (let i = 0; i < hat.rows; i++) trace += hat.get(i, i);
  // The greatest eigenvalue is at least this ratio.
  if ((dot(entries, entries) / trace) ** (2 * most) > SETTLED) return undefined;
  const sum = targets.copy(), sizes = columnDots(sum, sum);
  let term = targets.copy(), next = Dense.empty(targets.rows, targets.columns);
  for (let k = 1; k <= most; k++) {
    [term, next] = [product(hat, term, next), term];
    addScaled(sum.entries, scale(term.entries, (k - 1 - power) / k), 1);
    if (columnDots(term, term).every((tail, j) => tail <= SETTLED * sizes[j])) return sum;
  }
  return undefined;
}

/** M^power = I + E(f(Λ) − I)E′, to which the zero eigenvalues of H add nothing. */
function byEigenvalues(hat: Dense, targets: Dense, power: Power): Float64Array {
  const { values, vectors } = above(symmetricEigen(hat, UNFELT), UNFELT);
  const parts = product(vectors, targets), lost = new Float64Array(targets.columns);
  values.forEach((value, i) => {
    const factor = pseudoPower(1 - value, power), row = parts.row(i);
    if (factor === 0) row.forEach((part, j) => lost[j] += part * part);
    scale(row, factor - 1);
  });
  addProduct(targets, vectors.transposed, parts);
  return lost;
}

/**
 * Multiplies each column of `z` by M^power, in place. Where M has a null space, it gives the
 * square of each one's part in it.
 */
export function applyResidualPower(hat: Dense, z: Dense, power: Power): Float64Array | undefined {
  // The terms that cost as much as the eigenvectors, or as a Cholesky factor.
  const ratio = hat.rows / z.columns;
  const affordable = power === -0.5 ? 4 + 30 * ratio : Math.min(ratio, hat.rows / 4) / 4;
  const most = Math.min(MOST_TERMS, affordable);
  if (power === 1) return void addProduct(z, hat.mirror(), z.copy(), -1);
  const solution = power !== 0 && hat.rows > 1 && most >= 4 && bySeries(hat, z, power, most);
  if (solution) return void z.assign(solution);
  const triangle = power !== -0.5 && regularTriangle(hat);
  if (!triangle) return byEigenvalues(hat, z, power);
  if (power === -1) solveCholesky(triangle, z);
  return undefined;
}

function above({ values, vectors }: Eigen, least: number): Eigen {
  const zeros = values.filter((value) => value <= least).length;
  return { values: values.slice(zeros), vectors: vectors.rowRange(zeros) };
}

/** The eigenvalues of H that are not zero, and their vectors. */
export function positiveEigen(hat: Dense): Eigen {
  return above(symmetricEigen(hat), NEGLIGIBLE * Math.sqrt(dot(hat.entries, hat.entries)));
}

/** A power of M_gg times a vector, from products with M_gg alone, if that converges. */
export function powerByIteration(
  times: (vector: Float64Array) => Float64Array,
  vector: Float64Array,
  power: Power,
): Applied | undefined {
  // The power 0 is M·M⁺. Taken directly, it would seem settled before the null space was met.
  const found = applyFunction(times, vector, (value) => pseudoPower(value, power || -1));
  return found && power === 0 ? { ...found, vector: times(found.vector) } : found;
}
