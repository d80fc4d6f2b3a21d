import type { Chart } from "./chart.ts";
import { chartOf, COLOURS, INK, numberAxis, rounded, tip, vegaText, WIDTH } from "./chart_style.ts";
import { type Histogram, histograms, meanLabel } from "./leverage_bins.ts";
import type { Panel } from "./vega.ts";

/** Leverage with its mean marked: one panel for each model, on the same axes. */
export function leverageHistogram(
  series: readonly { label: string; leverage: Float64Array; of?: "Rows" | "Clusters" }[],
): Chart {
  const counted = histograms(series.map(({ leverage }) => leverage));
  const several = series.length > 1;
  const panels = series.map(({ label, of = "Rows" }, place): Panel => ({
    ...barsAndMean(counted[place], of, COLOURS[place % COLOURS.length]),
    ...(several ? { title: vegaText(label) } : {}),
    width: WIDTH,
    height: several ? 120 : 220,
  }));
  const means = series.map(({ label }, place) =>
    `${meanLabel(counted[place])}${several ? ` in ${label}` : ""}`
  );
  const description = `Histogram of leverage: ${means.join(", ")}.`;
  return chartOf(panels, { description, sharedAxes: true });
}

function barsAndMean(histogram: Histogram, of: string, fill: string): Panel {
  const { bars, mean, end } = histogram;
  const atMean = { x: { field: "mean", type: "quantitative" } } as const;
  const meanData = { values: [{ mean: rounded(mean), label: meanLabel(histogram) }] };
  return {
    layer: [
      {
        data: { values: [...bars] },
        // The outline keeps a bin of one row in a million visible.
        mark: { type: "rect", fill, fillOpacity: 0.7, stroke: fill, strokeWidth: 1 },
        encoding: {
          x: {
            field: "from",
            type: "quantitative",
            scale: { domain: [0, end], nice: false },
            axis: numberAxis("Leverage", end),
          },
          x2: { field: "to" },
          y: {
            field: "rows",
            type: "quantitative",
            axis: { title: of, tickCount: 3, tickMinStep: 1, format: ",d" },
          },
          y2: { datum: 0 },
          tooltip: [tip("from", "From"), tip("to", "To"), { ...tip("rows", of), format: ",d" }],
        },
      },
      {
        data: meanData,
        mark: { type: "rule", color: INK, strokeDash: [4, 3], strokeWidth: 1.5 },
        encoding: { ...atMean, tooltip: [tip("mean", "Mean leverage")] },
      },
      {
        data: meanData,
        mark: { type: "text", color: INK, y: -9, align: mean < 0.1 * end ? "left" : "center" },
        encoding: { ...atMean, text: { field: "label" } },
      },
    ],
  };
}
