/** Poisson regression: E[y] = exp(Xβ + effects + offset). Its variances are those of its last step. */

import type { Partition } from "../projection/sample/partition.ts";
import type { Sample } from "../projection/sample/sample.ts";
import { poissonGoodness } from "./families.ts";
import { type Equation, type FittedModel, linearize, valuesOf } from "./least_squares.ts";
import {
  type Counts,
  countsOf,
  type NewtonStep,
  newtonSteps,
  precisionOf,
  seesZeros,
} from "./reweighting.ts";
import { inZeroLevels, provesNoSeparation, separatedRows } from "./separation.ts";

export interface PoissonModel extends FittedModel {
  /** About how wrong, relatively, rounding may have left the variances. */
  readonly precision: number;
}

/** A fit that has not ruled out separation by this step waits for a search. */
const LAST_UNPROVEN = 5;

function modelAt(step: NewtonStep, counts: Counts, equation: Equation): PoissonModel {
  const { projection, solution, predictor, change } = step, { unit, offset } = counts;
  const { order, rootWeights } = projection.sample, observed = valuesOf(equation.outcome, order);
  const means = new Float64Array(order.length);
  // Rounding in a working residual is that of η and the offset, and of y/μ, which is near 1.
  let rawSquares = 0;
  for (let i = 0; i < means.length; i++) {
    means[i] = Math.exp(predictor[i] += change[i]);
    rawSquares += (rootWeights![i] * (1 + Math.abs(predictor[i]) + Math.abs(offset[i]))) ** 2;
  }
  const { residuals, outcome, coefficients, levels } = solution;
  return {
    projection,
    linearized: linearize(
      projection,
      { residuals, outcome: { ...outcome, rawSquares } },
      "Poisson",
    ),
    coefficients,
    levels,
    outcomeMean: unit,
    goodness: poissonGoodness(counts, observed, predictor, means),
    precision: precisionOf(step, counts.y),
    meanAt: Math.exp,
    fitted: (row) => unit * means[row],
    residual: (row) => observed[row] - unit * means[row],
  };
}

/** The fit, or else the input positions of some separated rows, which must go before there is one. */
export function fitGlm(
  sample: Sample,
  equation: Equation,
  effects: readonly Partition[],
): PoissonModel | Int32Array {
  const counts = countsOf(sample, equation), { y } = counts;
  let mayBeSeparated = y.includes(0);
  const plainlySeparated = mayBeSeparated ? inZeroLevels(sample, y) : undefined;
  if (plainlySeparated?.length) return plainlySeparated;

  for (const steps = newtonSteps(sample, equation, counts);;) {
    const step = steps.next().value;
    mayBeSeparated &&= !(provesNoSeparation(step, y) && seesZeros(step, y));
    if (mayBeSeparated && (step.converged || step.number === LAST_UNPROVEN)) {
      const separated = separatedRows(sample.order.toSorted(), equation, effects);
      if (separated.length > 0) return separated;
      mayBeSeparated = false;
    }
    if (step.converged) return modelAt(step, counts, equation);
  }
}
