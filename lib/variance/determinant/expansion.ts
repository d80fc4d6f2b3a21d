/** log det(I + sK) from the diagonals of K and D alone, where that knows its error. */

import { dot, sum } from "../../numeric/matrix/vectors.ts";
import { logOfProduct, type ShiftMatrix } from "./shift_matrix.ts";

/** Past this, det^−½ is zero in double precision, and a lower bound is as good as the value. */
const VANISHING = 1490;

/**
 * det(I + sK) = det(I + sD)·det(I − X), where X = L′(I/s + D)⁻¹L. At low leverage X is small but
 * along the contrast itself, so that direction is taken exactly and the rest to second order. This
 * needs no loadings. Gives undefined where a bound on the neglected terms passes the tolerance.
 */
export function byExpansion(
  matrix: ShiftMatrix,
): (s: number, tolerance: number) => number | undefined {
  const { own, lengths } = matrix.diagonals(), ascending = lengths.toSorted();
  const through = lengths.map((length, g) => length - own[g]), along = dot(own, own);
  const rest = Math.max(0, matrix.squareTrace - along + dot(through, through) - along ** 2);
  const [least, typical, greatest] = [
    ascending[0],
    dot(lengths, lengths) / sum(lengths),
    ascending.at(-1)!,
  ];
  return (s, tolerance) => {
    let leading = 0, trace = 0;
    for (let g = 0; g < own.length; g++) {
      const share = s / (1 + s * lengths[g]);
      leading += share * own[g] * own[g];
      trace += share * through[g];
    }
    const [high, middle, low] = [least, typical, greatest].map((length) => s / (1 + s * length));
    const norm = leading + high * Math.sqrt(rest);
    const bound = rest / 2 * (high ** 2 / (1 - norm) - low ** 2) +
      (high - low) ** 2 * along * Math.sqrt(rest);
    if (norm < 0.5 && bound <= tolerance) {
      return logOfProduct(lengths, s) + Math.log1p(-leading) - (trace - leading) -
        rest * middle ** 2 / 2;
    }
    // K's eigenvalues interlace D's.
    const floor = logOfProduct(ascending.subarray(0, Math.max(0, own.length - matrix.rank)), s);
    return floor > VANISHING ? floor : undefined;
  };
}
