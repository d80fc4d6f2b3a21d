import { once } from "../../common/once.ts";
import { range } from "../../numeric/vectors.ts";
import { byDeflation } from "./deflation.ts";
import { byCholesky, byWholeMatrix, cheaperForm, type Held, heldBy, isResolved } from "./exact.ts";
import { byExpansion } from "./expansion.ts";
import { interpolated } from "./interpolation.ts";
import { byHeavyClusters } from "./many_clusters.ts";
import type { LogDeterminant, ShiftMatrix } from "./shift_matrix.ts";

/** Up to this many clusters the result is exact, and a G × G matrix may be formed. */
const MOST_PAIRED = 1000;
/** It is also exact up to this many, where the loadings' products take at most this many steps. */
const MOST_EXACT = 2000, MOST_STEPS = 1e7;
/** Up to this many clusters, the eigenvalues are the quickest. */
const FEW = 100;
/**
 * With few degrees of freedom the tail is long, and takes many determinants. Where the clusters are
 * few for each column of L, eigenvalues are then quicker: all of them, or past some size the first.
 */
const FEW_DEGREES = 10, FEW_PER_COLUMN = 7, MOST_DIAGONALIZED = 350, LEADING = 24;
/** Up to this rank, all the eigenvalues are found as the leading ones. */
const LOW_RANK = 150;
/** The rounding in a Cholesky determinant, for each unit of the greatest entry of sD. */
const ROUNDING = 1e-14;
/** Values with more rounding than this are not interpolated. */
const SMOOTH = 1e-10;

/** log det(I + sK), by the cheapest way that is accurate enough. */
export function logDeterminant(matrix: ShiftMatrix): LogDeterminant {
  const { count, rank } = matrix, isFew = count <= MOST_PAIRED;
  if (!isFew && (count > MOST_EXACT || count * rank ** 2 > MOST_STEPS)) {
    return byHeavyClusters(matrix);
  }
  const expansion = byExpansion(matrix), [, greatest] = range(matrix.diagonals().lengths);
  const form = (): Held => cheaperForm(matrix);
  const determinants = (points: number[]): Float64Array => byCholesky(heldBy(form), points);
  const between = interpolated(matrix, determinants);
  const eigenvalues = once(() => isFew ? byWholeMatrix(matrix) : byHeavyClusters(matrix));

  const isLow = matrix.residualFreedom <= LOW_RANK;
  const isLong = matrix.trace ** 2 < FEW_DEGREES * matrix.squareTrace;
  const isSpectral = isFew && (isLow || isLong) && count <= FEW_PER_COLUMN * rank;
  const isSmall = count <= (isSpectral ? MOST_DIAGONALIZED : FEW);
  const sought = LEADING + (isLow ? matrix.residualFreedom : 0);
  const deflated = once(() => byDeflation(matrix, sought, ROUNDING * greatest));
  const exactly: LogDeterminant = (s, tolerance) => {
    if (isSmall) return eigenvalues()(s, tolerance);
    if (isSpectral) return deflated()(s, tolerance) ?? eigenvalues()(s, tolerance);
    const rounding = ROUNDING * s * greatest;
    if (!isResolved(rounding, tolerance)) return eigenvalues()(s, tolerance);
    return rounding < SMOOTH ? between(s, tolerance) : determinants([s])[0];
  };
  return (s, tolerance) => expansion(s, tolerance) ?? exactly(s, tolerance);
}
