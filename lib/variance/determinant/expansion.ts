/** log det(I + sK) from the diagonals of K and D alone, where that knows its error. */

import { addScaled, dot, range, sum } from "../../numeric/vectors.ts";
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
  const { own, lengths } = matrix.diagonals();
  const through = addScaled(lengths.slice(), own, -1), along = dot(own, own);
  const rest = Math.max(0, matrix.squareTrace - along + dot(through, through) - along ** 2);
  const [least, greatest] = range(lengths), typical = dot(lengths, lengths) / sum(lengths);
  return (s, tolerance) => {
    let leading = 0, trace = 0;
    for (let g = 0; g < own.length; g++) {
      const share = s / (1 + s * lengths[g]);
      leading += share * own[g] * own[g];
      trace += share * through[g];
    }
    const [high, middle, low] = [least, typical, greatest].map((length) => s / (1 + s * length));
    const norm = leading + high * Math.sqrt(rest);
    const bound =
      rest / 2 * Math.max(high ** 2 / (1 - norm) - middle ** 2, middle ** 2 - low ** 2) +
      (high - low) ** 2 * along * Math.sqrt(rest);
    if (norm < 0.5 && bound <= tolerance) {
      return logOfProduct(lengths, s) + Math.log1p(-leading) - (trace - leading) -
        rest * middle ** 2 / 2;
    }
    // No eigenvalue of I − X is under 1 ÷ (1 + s·greatest), and the logarithm is concave.
    const floor = logOfProduct(lengths, s) - trace / (low * greatest) * Math.log1p(s * greatest);
    return floor > VANISHING ? floor : undefined;
  };
}
