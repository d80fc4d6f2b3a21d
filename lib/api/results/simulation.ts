import type { Chart } from "../../display/charts/chart.ts";
import { leverageHistogram } from "../../display/charts/leverage_histogram.ts";
import { simulationPlot } from "../../display/charts/simulation_plot.ts";
import { defineHidden, type Exportable, exportable } from "../../display/formats/show_as.ts";
import { describeSimulation } from "../../display/views/describe_studies.ts";
import type { Repetitions } from "../../inference/repetitions.ts";
import type { SimulationResult } from "../../inference/results.ts";
import { monteCarlo, type Study } from "../../inference/studies/monte_carlo.ts";
import { leverageOf } from "../../projection/hat/leverage.ts";
import type { Estimator } from "../../variance/estimators.ts";
import { withProgress } from "./with_progress.ts";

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
  estimators?: readonly Estimator[];
}

export async function runSimulation(study: Study): Promise<Simulation> {
  const result = await withProgress("Simulating", monteCarlo(study));
  const { fit } = study.estimate.variances, clustered = fit.clustering !== "none";
  defineHidden(result, {
    errorPlot: () => simulationPlot(result, clustered),
    leverageHistogram: () =>
      leverageHistogram([{ label: "Design", leverage: leverageOf(fit.blocks()!.rows!) }]),
  });
  return exportable(
    result,
    () => describeSimulation(result, clustered),
  ) as Simulation;
}
