/** Monte Carlo studies, as users call them and see them. */

import { badArgument, checkOptions } from "../common/options.ts";
import { shown } from "../common/phrases.ts";
import type { Chart } from "../display/charts/chart.ts";
import { leverageHistogram } from "../display/charts/leverage_histogram.ts";
import { simulationPlot } from "../display/charts/simulation_plot.ts";
import { defineHidden, type Exportable, exportable } from "../display/formats/show_as.ts";
import { describeSimulation } from "../display/views/describe_studies.ts";
import { type Repetitions, repetitions } from "../inference/repetitions.ts";
import type { EstimatorText, SimulationResult } from "../inference/results.ts";
import {
  drawPanel,
  type ManyControlsDesign,
  manyControlsDesign,
} from "../inference/studies/many_controls_design.ts";
import { monteCarlo, type Study, USUAL_SIMULATION_REPS } from "../inference/studies/monte_carlo.ts";
import { Random } from "../numeric/random.ts";
import { withProgress } from "./results/with_progress.ts";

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
    throw badArgument(
      `simulate takes a manyControlsDesign(), but this is ${shown(design)}. For your own data, ` +
        "call fit.simulate(term).",
    );
  }
  checkOptions(options, "simulate", ["reps", "seed", "estimators"]);
  const { reps, seed } = repetitions(options, USUAL_SIMULATION_REPS), random = new Random(seed);
  const nameClusters = (units: readonly number[]): string =>
    `unit ${units.map((g) => g + 1).join(", ")}`;
  const panel = drawPanel(manyControlsDesign(design), random);
  return await runSimulation({
    ...panel,
    estimators: options.estimators,
    reps,
    seed,
    random,
    level: 0.95,
    nameClusters,
  });
}

export async function runSimulation(study: Study): Promise<Simulation> {
  const result = await withProgress("Simulating", monteCarlo(study));
  const { fit } = study.estimate.variances, clustered = fit.clustering !== "none";
  defineHidden(result, {
    errorPlot: () => simulationPlot(result, clustered),
    leverageHistogram: () =>
      leverageHistogram([{ label: "Design", leverage: fit.blocks()!.memory!.leverage() }]),
  });
  return exportable(
    result,
    () => describeSimulation(result, clustered),
  ) as Simulation;
}
