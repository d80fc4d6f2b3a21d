/** Poisson regression: E[y] = exp(Xβ + effects + offset). Its variances are those of its last step. */

import type { Partition } from "../../projection/sample/partition.ts";
import { activeEffects, type Sample } from "../../projection/sample/sample.ts";
import type { FittedModel } from "../fitted_model.ts";
import { linearize } from "../linearize.ts";
import { type Equation, valuesOf } from "../ols.ts";
import { type Counts, countsOf } from "./counts.ts";
import { poissonGoodness } from "./goodness.ts";
import { inZeroLevels, provesNoSeparation, separatedRows } from "./separation.ts";
import { newtonSteps, type Step } from "./steps.ts";

export interface PoissonModel extends FittedModel {
  /** About how wrong, relatively, rounding may have left the variances. */
  readonly precision: number;
}

/** A fit that has not ruled out separation by this step waits for a search. */
const LAST_UNPROVEN = 5;
/** A row lighter than this share of a level may be lost in the effects' normal equations. */
const LEAST_SEEN = 1e-9;

/** Whether every zero weighs enough for a step's residuals to be believed there. */
function seesZeros({ projection: { sample } }: Step, y: Float64Array): boolean {
  // The weights average about 1.
  let heaviest = 1;
  for (const { weights } of activeEffects(sample)) {
    heaviest = weights.reduce((most, weight) => Math.max(most, weight), heaviest);
  }
  const least = Math.sqrt(LEAST_SEEN * heaviest), rootWeights = sample.rootWeights!;
  for (let i = 0; i < y.length; i++) if (y[i] === 0 && rootWeights[i] < least) return false;
  return true;
}

/** The effects' normal equations magnify rounding by as much as other levels explain one. */
function precisionOf({ projection: { factorization: { absorber } }, size }: Step): number {
  const { direct, restWeights } = absorber ?? {};
  const inflation = direct && restWeights!.reduce(
    (most, weight, level) =>
      Math.max(most, weight * direct.inverse[level * (restWeights!.length + 1)]),
    0,
  );
  return Math.max(size, Number.EPSILON * (inflation ?? 0));
}

function modelAt(step: Step, counts: Counts, equation: Equation): PoissonModel {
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
    precision: precisionOf(step),
    meanAt: Math.exp,
    fitted: (row) => unit * means[row],
    residual: (row) => observed[row] - unit * means[row],
  };
}

/** The fit, or else the input positions of some separated rows, which must go before there is one. */
export function poisson(
  sample: Sample,
  equation: Equation,
  effects: readonly Partition[],
): PoissonModel | Int32Array {
  const counts = countsOf(sample, equation), { y } = counts;
  let mayBeSeparated = y.includes(0);
  const plainlySeparated = mayBeSeparated ? inZeroLevels(sample.order, y, effects) : undefined;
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
