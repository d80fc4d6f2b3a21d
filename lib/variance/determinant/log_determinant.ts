import { once } from "../../common/once.ts";
import { byExpansion, byLoadings, byWholeMatrix } from "./few_clusters.ts";
import { byHeavyClusters } from "./many_clusters.ts";
import type { LogDeterminant, ShiftMatrix } from "./shift_matrix.ts";

/** Up to this many clusters the result is exact, and a G × G matrix may be formed. */
const MOST_PAIRED = 1000;
/** It is also exact up to this many, where the loadings' products take at most this many steps. */
const MOST_EXACT = 2000, MOST_STEPS = 1e7;
/** Up to this many clusters, or this many for each column of L, the eigenvalues are the quickest. */
const FEW = 100, FEW_PER_COLUMN = 3;
/** The rounding in the loadings' determinant, for each unit of the greatest entry of sD. */
const ROUNDING = 1e-14;

/** log det(I + sK), by the cheapest way that is accurate enough. */
export function logDeterminant(matrix: ShiftMatrix): LogDeterminant {
  const { count, rank } = matrix, isFew = count <= MOST_PAIRED;
  if (!isFew && (count > MOST_EXACT || count * rank ** 2 > MOST_STEPS)) {
    return byHeavyClusters(matrix);
  }
  const expansion = byExpansion(matrix), greatest = Math.max(...matrix.diagonals().lengths);
  const loadings = once(() => byLoadings(matrix));
  const eigenvalues = once(() => isFew ? byWholeMatrix(matrix) : byHeavyClusters(matrix));
  const isThin = count > Math.max(FEW, FEW_PER_COLUMN * rank);
  return (s, tolerance) => {
    const isSafe = ROUNDING * s * greatest < Math.min(tolerance, 0.1);
    return expansion(s, tolerance) ?? (isThin && isSafe ? loadings() : eigenvalues())(s, tolerance);
  };
}
