/** Histograms of leverage: as a chart, and as the small picture under a fit's table. */

import { withCommas } from "../../common/phrases.ts";
import { range, sum } from "../../numeric/vectors.ts";
import { plain, significant } from "../formats/figures.ts";
import type { Picture } from "../formats/view.ts";
import { type Chart, chartOf, COLOURS, INK, WIDTH } from "./chart.ts";
import { layer, numberAxis, quantity, rounded, tip, vegaText } from "./layers.ts";

/** Leverage with its mean marked: one panel for each model, on the same axes. */
export function leverageHistogram(
  series: readonly { label: string; leverage: Float64Array; of?: "Rows" | "Clusters" }[],
): Chart {
  const counted = histograms(series.map(({ leverage }) => leverage));
  const several = series.length > 1;
  const panels = series.map(({ label, of = "Rows" }, place) => {
    const { bars, mean, meanLabel, end } = counted[place], fill = COLOURS[place % COLOURS.length];
    const atMean = [{ mean: rounded(mean), label: meanLabel }], x = quantity("mean");
    const align = mean < 0.1 * end ? "left" : "center";
    const layers = [
      // The outline keeps a bin of one row in a million visible.
      layer(bars, { type: "rect", fill, fillOpacity: 0.7, stroke: fill, strokeWidth: 1 }, {
        x: quantity("from", numberAxis("Leverage", end), { domain: [0, end], nice: false }),
        x2: { field: "to" },
        y: quantity("rows", { title: of, tickCount: 3, tickMinStep: 1, format: ",d" }),
        y2: { datum: 0 },
        tooltip: [tip("from", "From"), tip("to", "To"), tip("rows", of, ",d")],
      }),
      layer(atMean, { type: "rule", color: INK, strokeDash: [4, 3], strokeWidth: 1.5 }, {
        x,
        tooltip: [tip("mean", "Mean leverage")],
      }),
      layer(atMean, { type: "text", color: INK, y: -9, align }, { x, text: { field: "label" } }),
    ];
    const frame = several ? { title: vegaText(label), height: 120 } : { height: 220 };
    return { layer: layers, width: WIDTH, ...frame };
  });
  const means = counted.map(({ meanLabel }, place) =>
    several ? `${meanLabel} in ${series[place].label}` : meanLabel
  );
  return chartOf(panels, `Histogram of leverage: ${means.join(", ")}.`, [], "shared");
}

const INSET_WIDTH = 340;
const INSET_HEIGHT = 64;
const INSET_MARGIN = { top: 22, right: 40, bottom: 38 };
const DIGIT_WIDTH = 6;
// The inset has no background, and these tones read on light and dark themes alike.
const INSET_INK = "#808080";
const INSET_FILL = "#3d8fc4";

/** Its SVG is written directly, since Vega takes longer to load than most models take to fit. */
export function leverageInset(leverage: Float64Array, of: "Rows" | "Clusters"): Picture {
  const [{ bars, mean, meanLabel, end }] = histograms([leverage]);
  const tallest = Math.max(...bars.map(({ rows }) => rows));
  const x = (leverage: number): number => pixels(INSET_WIDTH * leverage / end);
  const y = (rows: number): number => pixels(INSET_HEIGHT * (1 - rows / tallest));
  const across = ticks(end, 6), up = ticks(tallest, 3).filter(Number.isInteger);
  const left = 30 + DIGIT_WIDTH * withCommas(up.at(-1)!).length;
  const width = left + INSET_WIDTH + INSET_MARGIN.right;
  const height = INSET_MARGIN.top + INSET_HEIGHT + INSET_MARGIN.bottom;
  const outlines = bars.map(({ from, to, rows }) =>
    `M${x(from)} ${INSET_HEIGHT}V${y(rows)}H${x(to)}V${INSET_HEIGHT}Z`
  ).join("");
  const axes = [
    `M0 0V${INSET_HEIGHT}H${INSET_WIDTH}`,
    ...across.map((tick) => `M${x(tick)} ${INSET_HEIGHT}v5`),
    ...up.map((tick) => `M0 ${y(tick)}h-5`),
  ];
  const tickLabel = (tick: number): string =>
    tick > 0 && end < 1e-3 ? tick.toExponential() : `${tick}`;
  const text = (words: string, x: number, y: number, anchor = "middle"): string =>
    `<text x="${x}" y="${pixels(y)}" text-anchor="${anchor}">${words}</text>`;
  const svg = [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" ` +
    `viewBox="${-left - 0.5} ${-INSET_MARGIN.top - 0.5} ${width} ${height}" ` +
    `font-family="Helvetica, Arial, sans-serif" font-size="11" fill="${INSET_INK}">`,
    `<path d="${outlines}" fill="${INSET_FILL}" fill-opacity="0.7" stroke="${INSET_FILL}"/>`,
    `<path d="${axes.join("")}" fill="none" stroke="${INSET_INK}"/>`,
    `<path d="M${x(mean)} 0V${INSET_HEIGHT}" stroke="${INSET_INK}" ` +
    `stroke-width="1.5" stroke-dasharray="4 3"/>`,
    text(meanLabel, x(mean), -6, mean < 0.1 * end ? "start" : "middle"),
    ...across.map((tick) => text(tickLabel(tick), x(tick), INSET_HEIGHT + 17)),
    ...up.map((tick) => text(withCommas(tick), -7, y(tick) + 4, "end")),
    `<g font-size="12">${text("Leverage", INSET_WIDTH / 2, INSET_HEIGHT + 33)}`,
    `<g transform="rotate(-90)">${text(of, -INSET_HEIGHT / 2, 14 - left)}</g></g></svg>`,
  ].join("");
  return { spec: { description: `Histogram of leverage: ${meanLabel}.` }, toSvg: () => svg };
}

/** Round values from zero, with at most so many steps up to the end. */
function ticks(end: number, steps: number): number[] {
  const step = roundStep(end, steps), length = Math.floor(end / step + SLACK) + 1;
  return Array.from({ length }, (_, place) => Number((place * step).toPrecision(6)));
}

function pixels(value: number): number {
  return Number(value.toFixed(2));
}

const MOST_BINS = 60;
/** Rounding error must not split equal leverages that lie on an edge. */
const SLACK = 1e-6;

interface Histogram {
  /** Those that are not empty. */
  readonly bars: { from: number; to: number; rows: number }[];
  readonly mean: number;
  readonly meanLabel: string;
  /** Where the axis ends. */
  readonly end: number;
}

/** Shared bins of a round width from zero, with room after the mean for its label. */
function histograms(series: readonly Float64Array[]): Histogram[] {
  const means = series.map((values) => sum(values) / values.length);
  const greatest = Math.max(...series.map((values) => range(values)[1]));
  // A row's leverage ends at 1, and a cluster's does not.
  const ceiling = greatest > 1 + SLACK ? Infinity : 1;
  const reach = Math.min(ceiling, rounded(Math.max(greatest, 1.25 * Math.max(...means))) || 1);
  const width = roundStep(reach, MOST_BINS), edge = (bin: number): number => rounded(bin * width)!;
  const bins = Math.min(Math.floor(reach / width + SLACK) + 1, Math.round(ceiling / width));
  const bar = (rows: number, bin: number) => ({ from: edge(bin), to: edge(bin + 1), rows });
  return series.map((values, place) => ({
    bars: Array.from(binCounts(values, width, bins), bar).filter(({ rows }) => rows > 0),
    mean: means[place],
    meanLabel: `mean ${plain(significant(means[place]))}`,
    end: edge(bins),
  }));
}

function binCounts(values: Float64Array, width: number, bins: number): Int32Array {
  const counts = new Int32Array(bins);
  for (let i = 0; i < values.length; i++) {
    counts[Math.min(bins - 1, values[i] / width + SLACK | 0)]++;
  }
  return counts;
}

/** The least of 1, 2 or 5 times a power of ten that reaches the end in so many steps. */
function roundStep(end: number, steps: number): number {
  const unit = 10 ** Math.floor(Math.log10(end / steps));
  return unit * [1, 2, 5, 10].find((size) => size * unit * steps >= end * 0.999)!;
}
