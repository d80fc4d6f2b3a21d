/** Studies of the estimators under assumed errors, exact and by Monte Carlo, as users call them. */

import { runSteps } from "../common/interrupt.ts";
import { badArgument } from "../common/messages.ts";
import { checkOptions, type Repetitions, repetitions } from "../common/options.ts";
import { shown } from "../common/phrases.ts";
import type { Chart } from "../display/charts/chart.ts";
import { leverageHistogram } from "../display/charts/leverage_histogram.ts";
import { simulationPlot } from "../display/charts/simulation_plot.ts";
import { startProgress } from "../display/formats/progress.ts";
import { defineHidden, type Exportable, exportable } from "../display/formats/show_as.ts";
import { describeBias, describeSimulation } from "../display/views/describe_studies.ts";
import type { Bias, EstimatorText, SimulationResult } from "../inference/results.ts";
import { type ErrorModel, errorModel, type Errors } from "../inference/studies/error_models.ts";
import { exactBias } from "../inference/studies/exact_bias.ts";
import type { ManyControlsDesign } from "../inference/studies/many_controls_design.ts";
import { drawPanel, manyControlsDesign } from "../inference/studies/many_controls_design.ts";
import { monteCarlo, type Study } from "../inference/studies/monte_carlo.ts";
import { Random } from "../numeric/random.ts";
import { withinOf } from "../projection/leave_out/hat.ts";
import {
  requireLeastSquares,
  requireOneWay,
  residualVariance,
} from "../variance/clusters/linearized_fit.ts";
import { requireIndependence } from "../variance/estimators.ts";
import type { Estimation } from "./estimation/estimation.ts";

/** A Monte Carlo study. It shows as a table over the chart of errors by repetition. */
export interface Simulation extends SimulationResult, Exportable {
  /** Each estimator's error in each repetition. */
  errorPlot(): Chart;
  /** The leverage of the design's rows. */
  leverageHistogram(): Chart;
}

/** A study's draws, and its rows. */
export interface SimulationOptions extends Repetitions {
  /** The estimators to study. By default they are LZ, CR2, BM, LCOC and HRK. */
  estimators?: readonly EstimatorText[];
}

type Assuming = { errors?: Errors };

const USUAL_REPS = 1000;

/**
 * The paper's Monte Carlo study of LZ, CR2, BM, LCOC and HRK, with 5% tests. The seed draws the
 * regressors once, and then the errors of each repetition, of which there are 1,000 by default.
 *
 * @example
 * ```ts
 * import { manyControlsDesign, simulate } from "../../mod.ts";
 *
 * const { rows } = await simulate(manyControlsDesign(), { reps: 200, seed: 1 });
 * rows.find((row) => row.estimator === "LZ")?.relativeBias; // about -0.27
 * ```
 */
export async function simulate(
  design: ManyControlsDesign,
  options: SimulationOptions = {},
): Promise<Simulation> {
  if (typeof design !== "object" || design === null || !("units" in design)) {
    const fault = `simulate takes a manyControlsDesign(), but this is ${shown(design)}.`;
    throw badArgument(`${fault} For your own data, call fit.simulate(term).`);
  }
  checkOptions(options, "simulate", ["reps", "seed", "estimators"]);
  const draws = drawsOf(options), panel = drawPanel(manyControlsDesign(design), draws.random);
  return await run({ ...panel, ...draws, level: 0.95 });
}

export function simulateFit(
  estimation: Estimation,
  term: string,
  options: SimulationOptions & Assuming = {},
): Promise<Simulation> {
  checkOptions(options, "simulate", ["errors", "reps", "seed", "estimators"]);
  const draws = drawsOf(options), estimate = estimation.term(term);
  const errors = errorsOf(estimation, "Simulation", options);
  return run({ ...draws, estimate, errors, level: estimation.choices.level });
}

export function bias(fit: Estimation, term: string, options: Assuming = {}): Bias & Exportable {
  checkOptions(options, "bias", ["errors"]);
  const estimate = fit.term(term);
  const errors = errorsOf(fit, "Exact bias", options);
  const { hat, sample } = fit.inMemory("Exact bias").model.projection;
  const result = exactBias(estimate, errors, hat.within ?? withinOf(sample));
  return exportable(result, () => describeBias(result, sample.clustered));
}

function errorsOf(estimation: Estimation, what: string, options: Assuming): ErrorModel {
  const { linearized, reported: { nameClusters } } = estimation;
  const { errors = "independent" } = options;
  requireLeastSquares(linearized, what);
  requireOneWay(linearized, what);
  requireIndependence(estimation.estimator, what);
  const { data, model } = estimation.inMemory(what), variance = residualVariance(linearized) || 1;
  return errorModel(errors, model.projection.sample, variance, data, nameClusters);
}

function drawsOf(options: SimulationOptions): Pick<Study, keyof SimulationOptions | "random"> {
  const { reps, seed } = repetitions(options, USUAL_REPS);
  return { reps, seed, estimators: options.estimators, random: new Random(seed) };
}

async function run(study: Study): Promise<Simulation> {
  const result = await runSteps("Simulating", monteCarlo(study), startProgress);
  const { fit } = study.estimate.variances, clustered = fit.clustering !== "none";
  defineHidden(result, {
    errorPlot: () => simulationPlot(result, clustered),
    leverageHistogram: () =>
      leverageHistogram([{ label: "Design", leverage: fit.blocks()!.memory!.leverage() }]),
  });
  return exportable(result, () => describeSimulation(result, clustered)) as Simulation;
}
