import { withCommas } from "../../common/phrases.ts";
import type { SimulationResult } from "../../inference/results.ts";
import { estimatorLabel } from "../formats/names.ts";
import { type Chart, chartOf, COLOURS, INK, WIDTH } from "./chart.ts";
import { layer, quantity, tip } from "./layers.ts";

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
  const axis = { title: "Repetition", tickMinStep: 1, format: ",d" };
  const panels = defined.map(({ label, errors }, place) => {
    const color = COLOURS[place % COLOURS.length], isLast = place === defined.length - 1;
    const layers = [
      layer(errors, { type: drawn > 1 ? "line" : "point", color, strokeWidth: 1 }, {
        x: quantity("repetition", isLast ? axis : null, { domain: [0, drawn], nice: false }),
        y: quantity("error", { title: "Error", format: ",.0%", tickCount: 3 }),
        tooltip: [tip("repetition", "Repetition"), tip("error", "Error", ".1%")],
      }),
      layer([{ error: 0 }], { type: "rule", color: INK, strokeWidth: 0.75 }, {
        y: quantity("error"),
      }),
    ];
    return { title: { text: label, offset: 0 }, width: WIDTH, height: 64, layer: layers };
  });
  return chartOf(panels, `Errors of the variance estimators for ${term}, by repetition.`, [
    "Error is the estimate less the true variance, as a share of it.",
    reps > drawn && `The first ${drawn} of ${withCommas(reps)} repetitions.`,
    missing.length > 0 && `Undefined, and not drawn: ${missing.join(", ")}.`,
  ], "shared");
}
