import { once } from "../../common/once.ts";
import { range } from "../../numeric/matrix/vectors.ts";
import { byCholesky, byWholeMatrix } from "./exact.ts";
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
/** With few degrees of freedom the tail is long, and they are up to this many for each column of L. */
const FEW_DEGREES = 10, FEW_PER_COLUMN = 3;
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
  const between = interpolated(matrix, (points) => byCholesky(matrix, points));
  const eigenvalues = once(() => isFew ? byWholeMatrix(matrix) : byHeavyClusters(matrix));
  const isLong = matrix.trace ** 2 < FEW_DEGREES * matrix.squareTrace;
  const isSmall = count <= Math.max(FEW, isLong ? FEW_PER_COLUMN * rank : 0);
  const exactly: LogDeterminant = (s, tolerance) => {
    const rounding = ROUNDING * s * greatest;
    if (isSmall || rounding >= Math.min(tolerance, 0.1)) return eigenvalues()(s, tolerance);
    return rounding < SMOOTH ? between(s, tolerance) : byCholesky(matrix, [s])[0];
  };
  return (s, tolerance) => expansion(s, tolerance) ?? exactly(s, tolerance);
}
