/** Counts leverages into bins, in one pass. */

import { plain, significant } from "../formats/figures.ts";
import { rounded } from "./chart_style.ts";

const MOST_BINS = 60;
/** Cells a power of ten wide can be merged into bins of 1, 2, 5 or 10 of them. */
const CELLS = 10 * MOST_BINS;
const FINEST_POWER = -15;
/** Rounding error must not split equal leverages that lie on an edge. */
const SLACK = 1e-6;

export interface Histogram {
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
export function histograms(series: readonly Float64Array[]): Histogram[] {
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

export function meanLabel({ mean }: Histogram): string {
  return `mean ${plain(significant(mean))}`;
}
