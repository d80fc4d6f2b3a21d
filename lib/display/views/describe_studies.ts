/** Studies of a design: each cluster's influence, and the estimators' bias, exact or simulated. */

import { counted, withCommas } from "../../common/phrases.ts";
import type { Bias, ClusterInfluence, SimulationResult } from "../../inference/results.ts";
import { mostInfluential } from "../charts/influence_plot.ts";
import { simulationPlot } from "../charts/simulation_plot.ts";
import {
  columnRounding,
  fixed,
  inProse,
  levelLabel,
  parenthesised,
  percent,
  sharedRounding,
  significant,
} from "../formats/figures.ts";
import { estimatorLabel } from "../formats/names.ts";
import type { Cell, View } from "../formats/view.ts";

const CLUSTERS_SHOWN = 10;

/** The clusters that move an estimate most. Exports list every cluster, in the given order. */
export function describeInfluence(
  clusters: readonly ClusterInfluence[],
  { term, estimate }: { term: string; estimate: number },
): View {
  const top = mostInfluential(clusters, estimate, CLUSTERS_SHOWN);
  const shifts = top.map((row) => Math.abs(row.estimate - estimate)).filter(Number.isFinite);
  const round = sharedRounding([estimate], shifts.slice(0, 1));
  // Enough for two digits of an even share.
  const decimals = Math.max(4, Math.ceil(Math.log10(clusters.length)) + 1);
  const describe = (rows: readonly ClusterInfluence[], order: string): View => ({
    title: `Influence of each cluster on ${term}`,
    grid: {
      columns: [
        { header: "Cluster", left: true },
        { header: "Rows" },
        { header: "Leverage" },
        { header: "Partial leverage" },
        { header: "Estimate", group: "Without the cluster" },
        { header: "Change", group: "Without the cluster" },
      ],
      rows: rows.map((row) => ({
        cells: [
          row.cluster,
          fixed(row.rows, 0),
          fixed(row.leverage, decimals),
          fixed(row.partialLeverage, decimals),
          round(row.estimate),
          round(row.estimate - estimate),
        ],
      })),
    },
    legend: [
      `${order} With all of them, the estimate is ${inProse(round(estimate))}.`,
      "Partial leverage adds up to 1, so an even share is " +
      `${inProse(significant(1 / clusters.length))}.`,
    ],
    notes: rows.some((row) => Number.isNaN(row.estimate))
      ? [`A dash marks a cluster without which ${term} cannot be estimated.`]
      : [],
  });
  const all = counted(clusters.length, "cluster");
  const order = clusters.length > CLUSTERS_SHOWN
    ? `The ${CLUSTERS_SHOWN} of ${
      withCommas(clusters.length)
    } clusters that move the estimate most.`
    : `${all}, the most influential first.`;
  return { ...describe(top, order), complete: () => describe(clusters, `${all}.`) };
}

/** Each estimator's exact bias, and the bounds on that of LZ. */
export function describeBias(
  { term, errors, variance, lower, upper, bias, notes }: Bias,
  clustered: boolean,
): View {
  const round = sharedRounding([], [Math.sqrt(variance)]);
  const bounds = Number.isNaN(lower) || Number.isNaN(upper) ? [] : [
    `For any coefficient, the bias of ${estimatorLabel("CR0", clustered)} lies between ` +
    `${inProse(percent(lower))} and ${inProse(percent(upper))}.`,
  ];
  return {
    title: `Exact bias of the variance estimators for ${term}`,
    grid: {
      columns: [
        { header: "Estimator", left: true },
        { header: "Bias" },
        { header: "Root of expected variance" },
      ],
      rows: Object.entries(bias).map(([estimator, share]) => ({
        cells: [
          estimatorLabel(estimator, clustered),
          percent(share),
          round(Math.sqrt(variance * (1 + share))),
        ],
      })),
    },
    legend: [
      `Errors: ${errors}. Bias is a share of the true variance, ` +
      `${inProse(significant(variance))}, whose root is ${inProse(round(Math.sqrt(variance)))}.`,
      ...bounds,
    ],
    notes,
  };
}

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
