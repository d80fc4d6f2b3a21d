/** From the columns as they were factorized, back to the columns as they were given. */

import { addScaled } from "../../numeric/matrix/vectors.ts";
import type { Columns } from "../../numeric/solvers/columns.ts";
import { type Sample, splitEffects } from "../sample/sample.ts";
import type { Factorization, Projected } from "./factorization.ts";
import { type Outcome, splitOutcome } from "./outcome.ts";
import type { Constant } from "./prepare_columns.ts";

/** The least-squares fit of one outcome. */
export interface Solution {
  /** One for each kept column. */
  readonly coefficients: Float64Array;
  /** Weighted. */
  readonly residuals: Float64Array;
  readonly outcome: Outcome;
  /** The outcome's sum of squares after the effects are projected out. */
  readonly withinSquares: number;
  /** The active effects' levels and slopes, largest effect first, as `absorb` lays them out. */
  readonly levels: Float64Array;
}

/** For each kept column, the c with z = Qc, where its coefficient is z′y. */
export function contrastsOf(
  { inverse, shifts, substitutions }: Factorization,
  constant: Constant,
): Columns {
  const contrasts = [...inverse];
  const add = (to: number, from: number, multiple: number): void => {
    if (contrasts[to] === inverse[to]) contrasts[to] = inverse[to].slice();
    addScaled(contrasts[to], inverse[from], multiple);
  };
  if (constant === "intercept") shifts.forEach((shift, j) => j > 0 && add(0, j, -shift));
  for (const { column, other, multiple } of substitutions) add(other, column, multiple);
  return contrasts;
}

/** Takes over the arrays of `projected`. */
export function solutionOf(
  factorization: Factorization,
  sample: Sample,
  constant: Constant,
  projected: Projected,
): Solution {
  const { shifts, substitutions, absorber } = factorization;
  const { values, residuals, withinSquares, levels, coefficients: found } = projected;
  const coefficients = found.slice();

  // The columns were shifted, and the constant takes that back.
  const shift = shifts.reduce((sum, shift, j) => sum - shift * found[j], projected.shift);
  if (constant === "intercept") coefficients[0] += shift;
  factorization.levels.forEach((ofColumn, j) => addScaled(levels, ofColumn, -found[j]));
  absorber?.leading.weights.forEach((_, level) => levels[level] += shift);
  for (const { column, other, multiple } of substitutions) {
    coefficients[other] += multiple * found[column];
  }
  const outcome = splitOutcome(values, sample.rootWeights, splitEffects(sample).nested[0]);
  return { coefficients, residuals, outcome, withinSquares, levels };
}
