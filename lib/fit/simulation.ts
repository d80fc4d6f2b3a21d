import type { Chart } from "../display/chart.ts";
import { defineHidden } from "../display/define_hidden.ts";
import { describeSimulation } from "../display/describe_simulation.ts";
import { leverageHistogram } from "../display/leverage_histogram.ts";
import { type Exportable, exportable } from "../display/show_as.ts";
import { simulationPlot } from "../display/simulation_plot.ts";
import { monteCarlo, type Study } from "../inference/monte_carlo.ts";
import type { SimulationResult } from "../inference/results.ts";
import { withProgress } from "./with_progress.ts";

/** A Monte Carlo study. It shows as a table over the chart of errors by repetition. */
export interface Simulation extends SimulationResult, Exportable {
  /** Each estimator's error in each repetition. */
  errorPlot(): Chart;
  /** The leverage of the design's rows. */
  leverageHistogram(): Chart;
}

export async function runSimulation(study: Study): Promise<Simulation> {
  const result = await withProgress("Simulating", (report) => monteCarlo(study, report));
  const { regression } = study.estimate.variances;
  defineHidden(result, {
    errorPlot: () => simulationPlot(result),
    leverageHistogram: () =>
      leverageHistogram([{ label: "Design", leverage: regression.leverage }]),
  });
  return exportable(result, () => describeSimulation(result)) as Simulation;
}
