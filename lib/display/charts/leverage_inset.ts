/**
 * The small histogram under a fit's table. Its SVG is written directly, since Vega takes longer to
 * load and to draw it than most models take to fit.
 */

import { withCommas } from "../../common/phrases.ts";
import type { Picture } from "../formats/view.ts";
import { type Histogram, histograms, meanLabel } from "./leverage_bins.ts";

const WIDTH = 340;
const HEIGHT = 64;
const MARGIN = { top: 22, right: 40, bottom: 38 };
const DIGIT_WIDTH = 6;
// There is no page, and these tones read on light and dark alike.
const INK = "#808080";
const FILL = "#3d8fc4";

export function leverageInset(leverage: Float64Array, of: "Rows" | "Clusters" = "Rows"): Picture {
  const [histogram] = histograms([leverage]);
  return {
    spec: { description: `Histogram of leverage: ${meanLabel(histogram)}.` },
    toSvg: () => draw(histogram, of),
  };
}

function draw(histogram: Histogram, of: string): string {
  const { bars, mean, end } = histogram, tallest = Math.max(...bars.map(({ rows }) => rows));
  const x = (leverage: number): number => pixels(WIDTH * leverage / end);
  const y = (rows: number): number => pixels(HEIGHT * (1 - rows / tallest));
  const across = ticks(end, 6), up = ticks(tallest, 3).filter(Number.isInteger);
  const left = 30 + DIGIT_WIDTH * withCommas(up.at(-1)!).length;
  const [width, height] = [left + WIDTH + MARGIN.right, MARGIN.top + HEIGHT + MARGIN.bottom];
  const outlines = bars.map(({ from, to, rows }) =>
    `M${x(from)} ${HEIGHT}V${y(rows)}H${x(to)}V${HEIGHT}Z`
  );
  const axes = [
    `M0 0V${HEIGHT}H${WIDTH}`,
    ...across.map((tick) => `M${x(tick)} ${HEIGHT}v5`),
    ...up.map((tick) => `M0 ${y(tick)}h-5`),
  ];
  const tickLabel = (tick: number): string =>
    tick > 0 && end < 1e-3 ? tick.toExponential() : `${tick}`;
  const text = (words: string, x: number, y: number, anchor = "middle"): string =>
    `<text x="${x}" y="${pixels(y)}" text-anchor="${anchor}">${words}</text>`;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" ` +
    `viewBox="${-left - 0.5} ${-MARGIN.top - 0.5} ${width} ${height}" ` +
    `font-family="Helvetica, Arial, sans-serif" font-size="11" fill="${INK}">`,
    // The outline keeps a bin of one row in a million visible.
    `<path d="${outlines.join("")}" fill="${FILL}" fill-opacity="0.7" stroke="${FILL}"/>`,
    `<path d="${axes.join("")}" fill="none" stroke="${INK}"/>`,
    `<path d="M${x(mean)} 0V${HEIGHT}" stroke="${INK}" stroke-width="1.5" stroke-dasharray="4 3"/>`,
    text(meanLabel(histogram), x(mean), -6, mean < 0.1 * end ? "start" : "middle"),
    ...across.map((tick) => text(tickLabel(tick), x(tick), HEIGHT + 17)),
    ...up.map((tick) => text(withCommas(tick), -7, y(tick) + 4, "end")),
    `<g font-size="12">${text("Leverage", WIDTH / 2, HEIGHT + 33)}`,
    `<g transform="rotate(-90)">${text(of, -HEIGHT / 2, 14 - left)}</g></g></svg>`,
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
