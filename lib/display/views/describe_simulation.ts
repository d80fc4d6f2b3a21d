import type { SimulationResult } from "../../inference/results.ts";
import { counted } from "../../common/phrases.ts";
import { estimatorLabel } from "../formats/estimator_label.ts";
import {
  columnRounding,
  fixed,
  inProse,
  levelLabel,
  parenthesised,
  percent,
  significant,
} from "../formats/figures.ts";
import { simulationPlot } from "../charts/simulation_plot.ts";
import type { Cell, View } from "../formats/view.ts";

/** How each estimator did in a simulation, with the chart of its errors beneath. */
export function describeSimulation(result: SimulationResult, clustered: boolean): View {
  const { term, errors, reps, seed, size, n, clusters, parameters, trueVariance } = result;
  const rejects = `${levelLabel(size)} test rejects`;
  const error = (share: number): Cell => parenthesised(fixed(100 * share, 1));
  const [bias, variance, mse] = (["bias", "variance", "mse"] as const)
    .map((key) => columnRounding(result.rows.map((row) => row[key])));
  return {
    title: `Simulation of the variance estimators for ${term}`,
    grid: {
      columns: [
        { header: "Estimator", left: true },
        { header: "Bias" },
        { header: "Share", group: "Relative bias" },
        { header: "(s.e.)", group: "Relative bias" },
        { header: "Variance" },
        { header: "MSE" },
        { header: "Rate", group: rejects },
        { header: "(s.e.)", group: rejects },
        { header: "Negative" },
      ],
      rows: result.rows.map((row) => ({
        cells: [
          estimatorLabel(row.estimator, clustered),
          bias(row.bias),
          percent(row.relativeBias),
          error(row.relativeBiasError),
          variance(row.variance),
          mse(row.mse),
          percent(row.rejection),
          error(row.rejectionError),
          percent(row.negative),
        ],
      })),
    },
    legend: [
      `${counted(reps, "repetition")}, seed ${seed}, on ${counted(n, "row")}` +
      `${clustered ? ` in ${counted(clusters, "cluster")}` : ""} with ${
        counted(parameters, "parameter")
      }. Errors: ${errors}. ` +
      `The true variance is ${inProse(significant(trueVariance))}.`,
      "Simulation standard errors are in parentheses, in percentage points. " +
      "A variance estimate at or below zero counts as a rejection.",
    ],
    notes: result.notes,
    chart: () => simulationPlot(result, clustered),
  };
}
