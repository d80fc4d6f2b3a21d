/** Traces of products of sparse matrices that share one pattern. */

import { Dense } from "./dense.ts";
import { Tally } from "./tally.ts";
import { heap, kernels, reserve, withWorkspace } from "../memory/workspace.ts";

/** Where the entries are: row g's lie from starts[g] to starts[g + 1]. */
export interface Pattern {
  readonly starts: Int32Array;
  readonly columns: Int32Array;
  readonly width: number;
}

/** The entries of the factors A, B, C and D of a trace. */
export type TraceFactors = readonly [Float64Array, Float64Array, Float64Array, Float64Array];

/** The entries of two factors that lie on one pattern. */
type FactorPair = readonly [Float64Array, Float64Array];

/** The width of `sparseProductPanel`. */
const PANEL = 16;
const TILE = PANEL * PANEL;

/** The transposed pattern, and where each of its entries is in the original. */
function transpose({ starts, columns, width }: Pattern): Pattern & { sources: Int32Array } {
  const flipped = new Int32Array(width + 1);
  for (let i = 0; i < columns.length; i++) flipped[columns[i] + 1]++;
  for (let j = 0; j < width; j++) flipped[j + 1] += flipped[j];
  const next = flipped.slice();
  const rows = new Int32Array(columns.length), sources = new Int32Array(columns.length);
  for (let g = 0; g + 1 < starts.length; g++) {
    for (let i = starts[g]; i < starts[g + 1]; i++) {
      const at = next[columns[i]]++;
      rows[at] = g;
      sources[at] = i;
    }
  }
  return { starts: flipped, columns: rows, width: starts.length - 1, sources };
}

function pairCount({ starts }: Pattern): number {
  let pairs = 0;
  for (let g = 1; g < starts.length; g++) pairs += (starts[g] - starts[g - 1]) ** 2;
  return pairs;
}

/**
 * tr(AB · CD), a row of AB and a column of CD at a time. A and D′ lie on `outer`, B and C′ on
 * `inner`.
 */
function traceByRows(
  outer: Pattern,
  [a, d]: FactorPair,
  inner: Pattern,
  [b, c]: FactorPair,
): number {
  const { starts, columns, width } = inner,
    row = new Tally(width),
    column = new Float64Array(width);
  let trace = 0;
  for (let j = 0; j < width; j++, row.clear()) {
    for (let at = outer.starts[j]; at < outer.starts[j + 1]; at++) {
      const g = outer.columns[at];
      for (let i = starts[g]; i < starts[g + 1]; i++) {
        const slot = row.slot(columns[i]);
        row.totals[slot] += a[at] * b[i];
        column[slot] += d[at] * c[i];
      }
    }
    for (let slot = 0; slot < row.count; slot++) {
      trace += row.totals[slot] * column[slot];
      column[slot] = 0;
    }
  }
  return trace;
}

/** tr(A′B C′D), through the rows or the columns, as is cheaper. */
export function sparseTrace(pattern: Pattern, [a, b, c, d]: TraceFactors): number {
  const flipped = transpose(pattern), { sources } = flipped;
  const move = (values: Float64Array): Float64Array => {
    const moved = new Float64Array(values.length);
    for (let i = 0; i < moved.length; i++) moved[i] = values[sources[i]];
    return moved;
  };
  return pairCount(flipped) < pairCount(pattern)
    ? traceByRows(pattern, [b, a], flipped, [move(c), move(d)])
    : traceByRows(flipped, [move(a), move(d)], pattern, [b, c]);
}

function placeIntegers(values: Int32Array): number {
  const at = reserve(Math.ceil(values.length / 2));
  new Int32Array(heap.buffer, 8 * at, values.length).set(values);
  return at;
}

/** A pattern in the workspace. */
interface PlacedPattern {
  readonly starts: number;
  readonly columns: number;
  readonly rows: number;
}

/** A′BΓ, a panel of columns at a time, and the square tiles of earlier panels that it must keep. */
class PanelProduct {
  readonly #pattern: PlacedPattern;
  readonly #a: number;
  readonly #b: number;
  readonly #panel: Dense;
  /** The kept tiles in each row of tiles, from the left, each transposed. */
  readonly #kept: number[][];
  readonly #spare: number[] = [];

  constructor(pattern: PlacedPattern, a: Float64Array, b: Float64Array, panels: number) {
    this.#pattern = pattern;
    this.#a = Dense.from(a, 1, a.length).at;
    this.#b = a === b ? this.#a : Dense.from(b, 1, b.length).at;
    this.#panel = Dense.empty(panels * PANEL, PANEL);
    this.#kept = Array.from({ length: panels }, () => []);
  }

  /** Moves on to a panel, given those columns of Γ, and keeps its tiles from the diagonal down. */
  advance(index: number, metric: Dense): void {
    const { starts, columns, rows } = this.#pattern, out = this.#panel.clear().at;
    kernels.sparseProductPanel(out, metric.at, starts, columns, this.#a, this.#b, rows);
    if (index > 0) this.#spare.push(...this.#kept[index - 1]);
    for (let row = index; row < this.#kept.length; row++) {
      const tile = this.#spare.pop() ?? reserve(TILE);
      kernels.copy(tile, PANEL, this.tile(row), 1, PANEL, PANEL, PANEL);
      this.#kept[row].push(tile);
    }
  }

  /** The position of a tile of the present panel. */
  tile(row: number): number {
    return this.#panel.at + row * TILE;
  }

  /** Σ tr(this[index, i]·other[i, index]), over the first `count` tiles of the present row. */
  traceWith(other: PanelProduct, index: number, count: number): number {
    const values = heap;
    let trace = 0;
    for (let i = 0; i < count; i++) {
      const transposed = this.#kept[index][i], tile = other.tile(i);
      let sum = 0;
      for (let at = 0; at < TILE; at++) sum += values[transposed + at] * values[tile + at];
      trace += sum;
    }
    return trace;
  }
}

/**
 * tr(A′B Γ C′D Γ), for a dense symmetric Γ. A tile is held only until its mirror image is made,
 * which is a quarter of each product at most.
 */
export function sparseTraceUnder(
  pattern: Pattern,
  [a, b, c, d]: TraceFactors,
  metric: Float64Array,
): number {
  return withWorkspace(() => {
    const { width } = pattern, panels = Math.ceil(width / PANEL);
    const placed = {
      starts: placeIntegers(pattern.starts),
      columns: placeIntegers(pattern.columns),
      rows: pattern.starts.length - 1,
    };
    const left = new PanelProduct(placed, a, b, panels);
    const right = a === c && b === d ? left : new PanelProduct(placed, c, d, panels);
    const strip = Dense.empty(PANEL, width), columns = Dense.empty(width, PANEL);
    let trace = 0;
    for (let index = 0; index < panels; index++) {
      if (index === panels - 1) strip.clear();
      heap.set(metric.subarray(index * PANEL * width, (index + 1) * PANEL * width), strip.at);
      columns.assign(strip.transposed);
      left.advance(index, columns);
      if (right !== left) right.advance(index, columns);
      trace += left.traceWith(right, index, index + 1) + right.traceWith(left, index, index);
    }
    return trace;
  });
}
