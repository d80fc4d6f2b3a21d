import type { Chart } from "./chart.ts";
import {
  axisFormat,
  chartOf,
  COLOURS,
  INSET,
  PAPER,
  rounded,
  type Theme,
  tip,
  vegaText,
  WIDTH,
} from "./chart_style.ts";
import { plain, significant } from "../formats/figures.ts";
import type { Panel } from "./vega.ts";

const MOST_BINS = 60;

interface Bins {
  readonly width: number;
  readonly count: number;
}

/** The rows' leverage with its mean marked: one panel for each model, on the same axes. */
export function leverageHistogram(
  series: readonly { label: string; leverage: Float64Array }[],
): Chart {
  const bins = binsFor(series.map(({ leverage }) => leverage));
  const several = series.length > 1;
  const panels = series.map(({ label, leverage }, place): Panel => ({
    ...histogram(leverage, bins, { ...PAPER, fill: COLOURS[place % COLOURS.length] }),
    ...(several ? { title: vegaText(label) } : {}),
    width: WIDTH,
    height: several ? 120 : 220,
  }));
  const means = series.map(({ label, leverage }) =>
    `${meanLabel(leverage)}${several ? ` in ${label}` : ""}`
  );
  const description = `Histogram of leverage: ${means.join(", ")}.`;
  return chartOf(panels, { description, sharedAxes: true });
}

/** The small histogram that goes under a fit's table. */
export function leverageInset(leverage: Float64Array): Chart {
  const panel = { ...histogram(leverage, binsFor([leverage]), INSET), width: 340, height: 64 };
  const description = `Histogram of leverage: ${meanLabel(leverage)}.`;
  return chartOf([panel], { description, theme: INSET });
}

/** Bins of a round width from zero, so that equal leverages make one bar with room around it. */
function binsFor(series: readonly Float64Array[]): Bins {
  let reach = 0;
  for (const leverage of series) {
    reach = Math.max(reach, 1.25 * meanOf(leverage));
    for (const value of leverage) if (value > reach) reach = value;
  }
  reach = Math.min(1, rounded(reach) || 1);
  const unit = 10 ** Math.floor(Math.log10(reach / MOST_BINS));
  const width = unit * [1, 2, 5, 10].find((step) => step * unit * MOST_BINS >= reach * 0.999)!;
  return { width, count: Math.min(binOf(reach, width) + 1, Math.round(1 / width)) };
}

/** Rounding error must not split equal leverages that lie on an edge. */
function binOf(value: number, width: number): number {
  return Math.floor(value / width + 1e-6);
}

function histogram(leverage: Float64Array, { width, count }: Bins, { ink, fill }: Theme): Panel {
  const counts = new Int32Array(count);
  for (const value of leverage) counts[Math.max(0, Math.min(count - 1, binOf(value, width)))]++;
  const bars = Array.from(counts, (rows, bin) => ({
    from: rounded(bin * width),
    to: rounded((bin + 1) * width),
    rows,
  })).filter(({ rows }) => rows > 0);
  const mean = meanOf(leverage);
  const end = count * width;
  const atMean = { x: { field: "mean", type: "quantitative" } } as const;
  const meanData = { values: [{ mean: rounded(mean), label: meanLabel(leverage) }] };
  return {
    layer: [
      {
        data: { values: bars },
        // The outline keeps a bin of one row in a million visible.
        mark: { type: "rect", fill, fillOpacity: 0.7, stroke: fill, strokeWidth: 1 },
        encoding: {
          x: {
            field: "from",
            type: "quantitative",
            scale: { domain: [0, rounded(end)], nice: false },
            axis: { title: "Leverage", tickCount: 6, format: axisFormat(end) },
          },
          x2: { field: "to" },
          y: {
            field: "rows",
            type: "quantitative",
            axis: { title: "Rows", tickCount: 3, tickMinStep: 1, format: ",d" },
          },
          y2: { datum: 0 },
          tooltip: [tip("from", "From"), tip("to", "To"), { ...tip("rows", "Rows"), format: ",d" }],
        },
      },
      {
        data: meanData,
        mark: { type: "rule", color: ink, strokeDash: [4, 3], strokeWidth: 1.5 },
        encoding: { ...atMean, tooltip: [tip("mean", "Mean leverage")] },
      },
      {
        data: meanData,
        mark: { type: "text", color: ink, y: -9, align: mean < 0.1 * end ? "left" : "center" },
        encoding: { ...atMean, text: { field: "label" } },
      },
    ],
  };
}

function meanOf(values: Float64Array): number {
  let sum = 0;
  for (const value of values) sum += value;
  return sum / values.length;
}

function meanLabel(leverage: Float64Array): string {
  return `mean ${plain(significant(meanOf(leverage)))}`;
}
