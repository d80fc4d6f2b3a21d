/** Studies of a design: each cluster's influence, and the estimators' bias, exact or simulated. */

import { counted } from "../../common/phrases.ts";
import type { Bias, ClusterInfluence, SimulationResult } from "../../inference/results.ts";
import { mostInfluential } from "../charts/influence_plot.ts";
import { simulationPlot } from "../charts/simulation_plot.ts";
import {
  fixed,
  inProse,
  levelLabel,
  parenthesised,
  percent,
  roundedAlike,
  sharedRounding,
  significant,
} from "../formats/figures.ts";
import { estimatorLabel } from "../formats/names.ts";
import { type Cell, column, gridOf, leftColumn, type View } from "../formats/view.ts";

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
    grid: gridOf([
      leftColumn("Cluster", rows.map((row) => row.cluster)),
      column("Rows", rows.map((row) => fixed(row.rows, 0))),
      column("Leverage", rows.map((row) => fixed(row.leverage, decimals))),
      column("Partial leverage", rows.map((row) => fixed(row.partialLeverage, decimals))),
      column("Estimate", rows.map((row) => round(row.estimate)), "Without the cluster"),
      column("Change", rows.map((row) => round(row.estimate - estimate)), "Without the cluster"),
    ]),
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
    ? `The ${CLUSTERS_SHOWN} of ${all} that move the estimate most.`
    : `${all}, the most influential first.`;
  return { ...describe(top, order), complete: () => describe(clusters, `${all}.`) };
}

/** Each estimator's exact bias, and the bounds on that of LZ. */
export function describeBias(
  { term, errors, variance, lower, upper, bias, notes }: Bias,
  clustered: boolean,
): View {
  const root = Math.sqrt(variance), round = sharedRounding([], [root]);
  const shares = Object.values(bias);
  const expectedRoots = shares.map((share) => Math.sqrt(variance * (1 + share)));
  return {
    title: `Exact bias of the variance estimators for ${term}`,
    grid: gridOf([
      leftColumn("Estimator", Object.keys(bias).map((name) => estimatorLabel(name, clustered))),
      column("Bias", shares.map(percent)),
      column("Root of expected variance", expectedRoots.map(round)),
    ]),
    legend: [
      `Errors: ${errors}. Bias is a share of the true variance, ` +
      `${inProse(significant(variance))}, whose root is ${inProse(round(root))}.`,
      !Number.isNaN(lower) && !Number.isNaN(upper) &&
      `For any coefficient, the bias of ${estimatorLabel("CR0", clustered)} lies between ` +
        `${inProse(percent(lower))} and ${inProse(percent(upper))}.`,
    ],
    notes,
  };
}

/** How each estimator did in a simulation, with the chart of its errors beneath. */
export function describeSimulation(result: SimulationResult, clustered: boolean): View {
  const { term, errors, reps, seed, size, n, clusters, parameters, trueVariance, rows } = result;
  const rejects = `${levelLabel(size)} test rejects`;
  const error = (share: number): Cell => parenthesised(fixed(100 * share, 1));
  const sample = counted(n, "row") + (clustered ? ` in ${counted(clusters, "cluster")}` : "");
  return {
    title: `Simulation of the variance estimators for ${term}`,
    grid: gridOf([
      leftColumn("Estimator", rows.map((row) => estimatorLabel(row.estimator, clustered))),
      column("Bias", roundedAlike(rows.map((row) => row.bias))),
      column("Share", rows.map((row) => percent(row.relativeBias)), "Relative bias"),
      column("(s.e.)", rows.map((row) => error(row.relativeBiasError)), "Relative bias"),
      column("Variance", roundedAlike(rows.map((row) => row.variance))),
      column("MSE", roundedAlike(rows.map((row) => row.mse))),
      column("Rate", rows.map((row) => percent(row.rejection)), rejects),
      column("(s.e.)", rows.map((row) => error(row.rejectionError)), rejects),
      column("Negative", rows.map((row) => percent(row.negative))),
    ]),
    legend: [
      `${counted(reps, "repetition")}, seed ${seed}, on ${sample} with ` +
      `${counted(parameters, "parameter")}. Errors: ${errors}. ` +
      `The true variance is ${inProse(significant(trueVariance))}.`,
      "Simulation standard errors are in parentheses, in percentage points. " +
      "A variance estimate at or below zero counts as a rejection.",
    ],
    notes: result.notes,
    chart: () => simulationPlot(result, clustered),
  };
}
