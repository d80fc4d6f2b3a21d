import { withCommas } from "../../common/phrases.ts";
import type { SimulationResult } from "../../inference/results.ts";
import { estimatorLabel } from "../formats/names.ts";
import { type Chart, chartOf, type ChartPanel, COLOURS, INK, tip, WIDTH } from "./chart.ts";

const DRAWN = 200;

/** Each estimator's error in each repetition, as a share of the true variance. */
export function simulationPlot(
  { term, reps, trueVariance, estimates }: SimulationResult,
  clustered: boolean,
): Chart {
  const drawn = Math.min(reps, DRAWN);
  const series = Object.entries(estimates).map(([estimator, values]) => ({
    label: estimatorLabel(estimator, clustered),
    errors: Array.from(values.subarray(0, drawn), (value, place) => ({
      repetition: place + 1,
      error: Number((value / trueVariance - 1).toFixed(3)) + 0,
    })).filter(({ error }) => Number.isFinite(error)),
  }));
  const defined = series.filter(({ errors }) => errors.length > 0);
  const missing = series.filter(({ errors }) => errors.length === 0).map(({ label }) => label);
  const panels = defined.map(({ label, errors }, place): ChartPanel => ({
    title: { text: label, offset: 0 },
    width: WIDTH,
    height: 64,
    layer: [
      {
        data: { values: errors },
        mark: {
          type: drawn > 1 ? "line" : "point",
          color: COLOURS[place % COLOURS.length],
          strokeWidth: 1,
        },
        encoding: {
          x: {
            field: "repetition",
            type: "quantitative",
            scale: { domain: [0, drawn], nice: false },
            axis: place < defined.length - 1
              ? null
              : { title: "Repetition", tickMinStep: 1, format: ",d" },
          },
          y: {
            field: "error",
            type: "quantitative",
            axis: { title: "Error", format: ",.0%", tickCount: 3 },
          },
          tooltip: [tip("repetition", "Repetition"), tip("error", "Error", ".1%")],
        },
      },
      {
        data: { values: [{ error: 0 }] },
        mark: { type: "rule", color: INK, strokeWidth: 0.75 },
        encoding: { y: { field: "error", type: "quantitative" } },
      },
    ],
  }));
  const remarks = [
    "Error is the estimate less the true variance, as a share of it.",
    reps > drawn ? `The first ${drawn} of ${withCommas(reps)} repetitions.` : [],
    missing.length > 0 ? `Undefined, and not drawn: ${missing.join(", ")}.` : [],
  ].flat();
  const description = `Errors of the variance estimators for ${term}, by repetition.`;
  return chartOf(panels, { description, remarks, sharedAxes: true });
}
