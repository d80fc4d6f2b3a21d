/** The table of variance components. */

import type { Note } from "../../common/messages.ts";
import { counted, withCommas } from "../../common/phrases.ts";
import type { Components } from "../../inference/variance_components.ts";
import { fixed, inProse, percent, sharedRounding } from "../formats/figures.ts";
import { column, gridOf, leftColumn, type View } from "../formats/view.ts";

/** What the table says beside the result itself. */
interface ComponentsSample {
  readonly outcome: string;
  readonly outcomeVariance: number;
  readonly names: readonly string[];
  readonly movers: number;
  readonly medianMovers: number;
  readonly cluster?: string;
  readonly weights?: string;
}

export function describeComponents(
  result: Components & { n: number; levels: readonly number[]; notes: readonly Note[] },
  { outcome, outcomeVariance, names: [a, b], movers, medianMovers, cluster, weights }:
    ComponentsSample,
): View {
  const { n, levels, first, second, covariance, correlation, notes } = result;
  const round = sharedRounding([outcomeVariance], [first.plugIn, second.plugIn]);
  const roundError = sharedRounding([outcomeVariance], [10 * (second.simulationError ?? 0)]);
  const errors = [first, second, covariance, correlation].map((row) => row.simulationError ?? NaN);
  const columnsOf = (key: "plugIn" | "estimate", group: string) => {
    const moments = [first[key], second[key], covariance[key]];
    const shares = [first[key], second[key], 2 * covariance[key]].map((v) => v / outcomeVariance);
    return [
      column("Estimate", [...moments.map(round), fixed(correlation[key], 3)], group),
      column("Share", shares.map(percent), group),
    ];
  };
  return {
    title: `Variance components of ${outcome}`,
    grid: gridOf([
      leftColumn("", [`Variance of ${a}`, `Variance of ${b}`, "Covariance", "Correlation"]),
      ...columnsOf("plugIn", "Plug-in"),
      ...columnsOf("estimate", "Leave-out"),
      second.simulationError !== undefined &&
      column("Simulation error", errors.map(roundError), "Leave-out"),
    ]),
    legend: [
      `Shares are of the variance of ${outcome}, ${inProse(round(outcomeVariance))}, in which ` +
      `the covariance counts twice. Each ${cluster ?? "row"} is left out in turn.` +
      (weights === undefined ? "" : ` Weights: ${weights}.`),
      `${counted(n, "row")}, with ${withCommas(levels[0])} levels of ${a} and ` +
      `${withCommas(levels[1])} of ${b}. ${counted(movers, "mover")}, or ` +
      `${inProse(fixed(movers / levels[1], 1))} for each level of ${b}. As each meets ` +
      `several levels, the median level meets ${withCommas(medianMovers)}.`,
    ],
    notes,
  };
}
