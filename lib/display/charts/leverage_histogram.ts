import { withCommas } from "../../common/phrases.ts";
import { plain, significant } from "../formats/figures.ts";
import type { Picture } from "../formats/view.ts";
import {
  type Chart,
  chartOf,
  type ChartPanel,
  COLOURS,
  INK,
  numberAxis,
  rounded,
  tip,
  vegaText,
  WIDTH,
} from "./chart.ts";

/** Leverage with its mean marked: one panel for each model, on the same axes. */
export function leverageHistogram(
  series: readonly { label: string; leverage: Float64Array; of?: "Rows" | "Clusters" }[],
): Chart {
  const counted = histograms(series.map(({ leverage }) => leverage));
  const several = series.length > 1;
  const panels = series.map(({ label, of = "Rows" }, place): ChartPanel => ({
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

function barsAndMean(histogram: Histogram, of: string, fill: string): ChartPanel {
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

/**
 * The small histogram under a fit's table. Its SVG is written directly, since Vega takes longer to
 * load and to draw it than most models take to fit.
 */

const INSET_WIDTH = 340;
const INSET_HEIGHT = 64;
const INSET_MARGIN = { top: 22, right: 40, bottom: 38 };
const DIGIT_WIDTH = 6;
// There is no page, and these tones read on light and dark alike.
const INSET_INK = "#808080";
const INSET_FILL = "#3d8fc4";

export function leverageInset(leverage: Float64Array, of: "Rows" | "Clusters" = "Rows"): Picture {
  const [histogram] = histograms([leverage]);
  return {
    spec: { description: `Histogram of leverage: ${meanLabel(histogram)}.` },
    toSvg: () => draw(histogram, of),
  };
}

function draw(histogram: Histogram, of: string): string {
  const { bars, mean, end } = histogram, tallest = Math.max(...bars.map(({ rows }) => rows));
  const x = (leverage: number): number => pixels(INSET_WIDTH * leverage / end);
  const y = (rows: number): number => pixels(INSET_HEIGHT * (1 - rows / tallest));
  const across = ticks(end, 6), up = ticks(tallest, 3).filter(Number.isInteger);
  const left = 30 + DIGIT_WIDTH * withCommas(up.at(-1)!).length;
  const [width, height] = [
    left + INSET_WIDTH + INSET_MARGIN.right,
    INSET_MARGIN.top + INSET_HEIGHT + INSET_MARGIN.bottom,
  ];
  const outlines = bars.map(({ from, to, rows }) =>
    `M${x(from)} ${INSET_HEIGHT}V${y(rows)}H${x(to)}V${INSET_HEIGHT}Z`
  );
  const axes = [
    `M0 0V${INSET_HEIGHT}H${INSET_WIDTH}`,
    ...across.map((tick) => `M${x(tick)} ${INSET_HEIGHT}v5`),
    ...up.map((tick) => `M0 ${y(tick)}h-5`),
  ];
  const tickLabel = (tick: number): string =>
    tick > 0 && end < 1e-3 ? tick.toExponential() : `${tick}`;
  const text = (words: string, x: number, y: number, anchor = "middle"): string =>
    `<text x="${x}" y="${pixels(y)}" text-anchor="${anchor}">${words}</text>`;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" ` +
    `viewBox="${-left - 0.5} ${-INSET_MARGIN.top - 0.5} ${width} ${height}" ` +
    `font-family="Helvetica, Arial, sans-serif" font-size="11" fill="${INSET_INK}">`,
    // The outline keeps a bin of one row in a million visible.
    `<path d="${
      outlines.join("")
    }" fill="${INSET_FILL}" fill-opacity="0.7" stroke="${INSET_FILL}"/>`,
    `<path d="${axes.join("")}" fill="none" stroke="${INSET_INK}"/>`,
    `<path d="M${
      x(mean)
    } 0V${INSET_HEIGHT}" stroke="${INSET_INK}" stroke-width="1.5" stroke-dasharray="4 3"/>`,
    text(meanLabel(histogram), x(mean), -6, mean < 0.1 * end ? "start" : "middle"),
    ...across.map((tick) => text(tickLabel(tick), x(tick), INSET_HEIGHT + 17)),
    ...up.map((tick) => text(withCommas(tick), -7, y(tick) + 4, "end")),
    `<g font-size="12">${text("Leverage", INSET_WIDTH / 2, INSET_HEIGHT + 33)}`,
    `<g transform="rotate(-90)">${text(of, -INSET_HEIGHT / 2, 14 - left)}</g></g></svg>`,
  ].join("");
}

/** Round values from zero, with at most so many steps up to the end. */
function ticks(end: number, steps: number): number[] {
  const unit = 10 ** Math.floor(Math.log10(end / steps));
  const step = unit * [1, 2, 5, 10].find((size) => size * unit * steps >= end * 0.999)!;
  const length = Math.floor(end / step + 1e-6) + 1;
  return Array.from({ length }, (_, place) => Number((place * step).toPrecision(6)));
}

function pixels(value: number): number {
  return Number(value.toFixed(2));
}

/** Counts leverages into bins, in one pass. */

const MOST_BINS = 60;
/** Cells a power of ten wide can be merged into bins of 1, 2, 5 or 10 of them. */
const CELLS = 10 * MOST_BINS;
const FINEST_POWER = -15;
/** Rounding error must not split equal leverages that lie on an edge. */
const SLACK = 1e-6;

interface Histogram {
  /** Those that are not empty. */
  readonly bars: readonly { readonly from: number; readonly to: number; readonly rows: number }[];
  readonly mean: number;
  /** Where the axis ends. */
  readonly end: number;
}

interface Tally {
  /** Each cell is ten to this power wide. */
  readonly power: number;
  readonly counts: Int32Array;
  readonly mean: number;
  readonly greatest: number;
}

/** The cells widen tenfold whenever a value falls past the last, so no range is needed first. */
function tally(values: Float64Array): Tally {
  const counts = new Int32Array(CELLS), totals = { sum: 0, greatest: 0 };
  let power = FINEST_POWER;
  for (let next = 0; (next = count(values, next, 10 ** -power, counts, totals)) < values.length;) {
    counts.set(merged(counts, 10, CELLS));
    power++;
  }
  return { power, counts, mean: totals.sum / values.length, greatest: totals.greatest };
}

/** Counts on from `start`, and stops at the place of the first value that has no cell. */
function count(
  values: Float64Array,
  start: number,
  cellsPerUnit: number,
  counts: Int32Array,
  totals: { sum: number; greatest: number },
): number {
  let { sum, greatest } = totals, place = start;
  for (; place < values.length; place++) {
    const value = values[place], cell = value * cellsPerUnit + SLACK;
    if (cell >= CELLS) break;
    counts[cell | 0]++;
    sum += value;
    if (value > greatest) greatest = value;
  }
  Object.assign(totals, { sum, greatest });
  return place;
}

/** Bins of so many cells each. The last takes whatever lies beyond it. */
function merged(counts: Int32Array, cells: number, bins: number): Int32Array {
  const totals = new Int32Array(bins);
  counts.forEach((count, cell) => totals[Math.min(bins - 1, Math.floor(cell / cells))] += count);
  return totals;
}

/** Shared bins of a round width from zero, so that equal leverages make one bar with room by it. */
function histograms(series: readonly Float64Array[]): Histogram[] {
  const tallies = series.map(tally);
  const greatest = Math.max(...tallies.map(({ greatest }) => greatest));
  // A row's leverage ends at 1, and a cluster's does not.
  const ceiling = greatest > 1 + SLACK ? Infinity : 1;
  const roomy = Math.max(greatest, ...tallies.map(({ mean }) => 1.25 * mean));
  const reach = Math.min(ceiling, rounded(roomy) || 1);
  const unit = 10 ** Math.max(
    Math.floor(Math.log10(reach / MOST_BINS)),
    ...tallies.map(({ power }) => power),
  );
  const width = unit * [1, 2, 5, 10].find((step) => step * unit * MOST_BINS >= reach * 0.999)!;
  const bins = Math.min(Math.floor(reach / width + SLACK) + 1, Math.round(ceiling / width));
  const edge = (bin: number): number => rounded(bin * width)!;
  return tallies.map(({ power, counts, mean }) => ({
    bars: Array.from(
      merged(counts, Math.round(width / 10 ** power), bins),
      (rows, bin) => ({ from: edge(bin), to: edge(bin + 1), rows }),
    ).filter(({ rows }) => rows > 0),
    mean,
    end: edge(bins),
  }));
}

function meanLabel({ mean }: Histogram): string {
  return `mean ${plain(significant(mean))}`;
}
