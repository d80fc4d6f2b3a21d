/** The table of variance components. */

import type { Note } from "../../common/note.ts";
import { counted, withCommas } from "../../common/phrases.ts";
import type { Components } from "../../inference/variance_components.ts";
import { fixed, inProse, percent, sharedRounding } from "../formats/figures.ts";
import type { View } from "../formats/view.ts";

/** What the table says beside the result itself. */
interface Setting {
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
  { outcome, outcomeVariance, names: [a, b], movers, medianMovers, cluster, weights }: Setting,
): View {
  const { n, levels, first, second, covariance, correlation, notes } = result;
  const round = sharedRounding([outcomeVariance], [first.plugIn, second.plugIn]);
  const isDrawn = second.simulationError !== undefined;
  const roundError = sharedRounding([outcomeVariance], [10 * (second.simulationError ?? 0)]);
  const rows = [
    [`Variance of ${a}`, first, 1],
    [`Variance of ${b}`, second, 1],
    ["Covariance", covariance, 2],
    ["Correlation", correlation, 0],
  ] as const;
  return {
    title: `Variance components of ${outcome}`,
    grid: {
      columns: [
        { header: "", left: true },
        ...["Plug-in", "Leave-out"].flatMap((group) =>
          ["Estimate", "Share"].map((header) => ({ header, group }))
        ),
        ...isDrawn ? [{ header: "Simulation error", group: "Leave-out" }] : [],
      ],
      rows: rows.map(([label, { plugIn, estimate, simulationError = NaN }, times]) => ({
        cells: [
          label,
          ...[plugIn, estimate].flatMap((value) =>
            times ? [round(value), percent(times * value / outcomeVariance)] : [fixed(value, 3), ""]
          ),
          ...isDrawn ? [roundError(simulationError)] : [],
        ],
      })),
    },
    legend: [
      `Shares are of the variance of ${outcome}, ${inProse(round(outcomeVariance))}, in which ` +
      `the covariance counts twice. Each ${cluster ?? "row"} is left out in turn.` +
      (weights === undefined ? "" : ` Weights: ${weights}.`),
      `${counted(n, "row")}, with ${withCommas(levels[0])} levels of ${a} and ` +
      `${withCommas(levels[1])} of ${b}. ${counted(movers, "mover")}, or ` +
      `${inProse(fixed(movers / levels[1], 1))} for each level of ${b}. The median level ` +
      `meets ${counted(medianMovers, "mover")}.`,
    ],
    notes,
  };
}
