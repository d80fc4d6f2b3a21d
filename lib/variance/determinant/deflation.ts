/**
 * log det(I + sK) where a few eigenvalues dominate, so that the tail is long. Those are taken out of
 * K. What is left has a short tail or none, and needs few determinants.
 */

import { dot } from "../../numeric/vectors.ts";
import { removeLeading } from "../../numeric/eigen.ts";
import { byCholesky, type Held, heldBy, hold, isResolved, wholeMatrix } from "./exact.ts";
import { interpolated } from "./interpolation.ts";
import { byEigenvalues, type ShiftMatrix } from "./shift_matrix.ts";

/** An eigenvalue is sought if it is this many times the rounding. */
const CLEAR = 1e3;

interface Rest extends Held {
  readonly leading: Float64Array;
  readonly trace: number;
  readonly squareTrace: number;
}

/**
 * `sought` is how many eigenvalues to look for, and `rounding` is that of K's entries. Gives
 * undefined where s magnifies that past the tolerance.
 */
export function byDeflation(
  matrix: ShiftMatrix,
  sought: number,
  rounding: number,
): (s: number, tolerance: number) => number | undefined {
  const make = (): Rest => {
    const rest = wholeMatrix(matrix), leading = removeLeading(rest, sought, CLEAR * rounding);
    let trace = 0, squareTrace = 0;
    for (let g = 0; g < rest.rows; g++) {
      const upper = rest.row(g).subarray(g);
      trace += upper[0];
      squareTrace += 2 * dot(upper, upper) - upper[0] ** 2;
    }
    return { ...hold(rest), leading, trace, squareTrace };
  };
  const { leading, trace, squareTrace } = heldBy(make), first = byEigenvalues(leading);
  if (trace <= rounding) return first;
  const others = interpolated({ trace, squareTrace }, (points) => byCholesky(heldBy(make), points));
  return (s, tolerance) => {
    const curvature = s * s * squareTrace / 2;
    if (curvature <= tolerance) return first(s, 0) + s * trace / (1 + curvature / (s * trace));
    return isResolved(s * rounding, tolerance) ? first(s, 0) + others(s, tolerance) : undefined;
  };
}
