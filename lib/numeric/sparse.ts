/** Sparse patterns, and traces of products of matrices that share one. */

import { type BlockDiagonal, writeRow } from "./block_diagonal.ts";
import { Dense } from "./dense.ts";
import type { Part } from "./job.ts";
import { runParts } from "./parallel.ts";
import { dot } from "./vectors.ts";
import { kernels, place, sharedFloats, whenIdle, withWorkspace } from "./workspace.ts";

/** Where the entries are: row g's lie from starts[g] to starts[g + 1]. */
export interface Pattern {
  readonly starts: Int32Array;
  readonly columns: Int32Array;
  readonly width: number;
}

/** Running totals for a few of many keys, cleared at the cost of those few. */
export class Tally {
  /** The keys met since the last `clear`, in order; the first `count` are meaningful. */
  readonly keys: Int32Array;
  /** Their totals, in the same order. */
  readonly totals: Float64Array;
  count = 0;
  /** One more than a key's position in `keys`, or zero. */
  readonly #slots: Int32Array;

  constructor(size: number) {
    this.keys = new Int32Array(size);
    this.totals = new Float64Array(size);
    this.#slots = new Int32Array(size);
  }

  /** A key's position in `keys`, where it is put if new. */
  slot(key: number): number {
    if (this.#slots[key] === 0) {
      this.keys[this.count] = key;
      this.totals[this.count] = 0;
      this.#slots[key] = ++this.count;
    }
    return this.#slots[key] - 1;
  }

  add(key: number, value: number): void {
    this.totals[this.slot(key)] += value;
  }

  total(key: number): number {
    return this.#slots[key] === 0 ? 0 : this.totals[this.#slots[key] - 1];
  }

  clear(): void {
    for (let i = 0; i < this.count; i++) this.#slots[this.keys[i]] = 0;
    this.count = 0;
  }
}

/** The entries of the factors A, B, C and D of a trace. */
type TraceFactors = readonly [Float64Array, Float64Array, Float64Array, Float64Array];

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

/** tr(AB·CD), by rows of AB and columns of CD. A and D′ lie on `outer`, B and C′ on `inner`. */
function traceByRows(outer: Pattern, inner: Pattern, [a, b, c, d]: TraceFactors): number {
  const { starts, columns, width } = inner;
  const row = new Tally(width), column = new Float64Array(width);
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
    ? traceByRows(pattern, flipped, [b, move(c), move(d), a])
    : traceByRows(flipped, pattern, [move(a), b, c, move(d)]);
}

/** The width of `sparseProductPanel`, and the side of a tile: the columns that one part makes. */
const PANEL = 16, SIDE = 4 * PANEL, TILE = SIDE * SIDE;
/** From this cost on, one trace is shared among the cores. */
const LEAST_SHARED = 5e7;

/** A′BΓ, and the tiles of it that are waiting for their mirror images. */
interface Product {
  readonly a: Float64Array;
  readonly b: Float64Array;
  readonly waiting: Float64Array;
}

interface Trace {
  readonly pattern: Pattern;
  readonly metric: BlockDiagonal;
  /** One where the two are the same. */
  readonly products: readonly Product[];
  readonly total: Float64Array;
}

/** The rough nanoseconds of one trace. */
export function traceCost({ columns, width }: Pattern): number {
  return columns.length * width / 2;
}

/** Whether the trace takes all the cores, so that it must not be run inside a shared task. */
export function isTraceShared(pattern: Pattern): boolean {
  return traceCost(pattern) >= LEAST_SHARED;
}

/** The columns of A′BΓ from `first`, a tile wide, padded with zeros to whole tiles. */
function columnsOf({ pattern, metric }: Trace, { a, b }: Product, first: number): Dense {
  const { width } = pattern, out = Dense.zeros(SIDE * Math.ceil(width / SIDE), SIDE);
  withWorkspace(() => {
    const [starts, columns, left, right] = [pattern.starts, pattern.columns, a, b].map(place);
    const [given, made] = [Dense.empty(width, PANEL), Dense.empty(width, PANEL)];
    const strip = Dense.empty(PANEL, width), rows = pattern.starts.length - 1;
    for (let at = first; at < Math.min(width, first + SIDE); at += PANEL) {
      strip.clear();
      for (let j = at; j < Math.min(width, at + PANEL); j++) writeRow(metric, j, strip.row(j - at));
      given.assign(strip.transposed);
      kernels.sparseProductPanel(made.clear().at, given.at, starts, columns, left, right, rows);
      out.columnRange(at - first, PANEL).assign(made);
    }
  });
  return out;
}

/**
 * Where a tile below the diagonal waits, from its column's turn until its row's. The lower left
 * quarter has a square of room, which the two triangles beside it use before and after.
 */
function roomFor({ waiting }: Product, row: number, column: number, count: number): Float64Array {
  const half = Math.ceil(count / 2);
  const [i, j] = [row % half, column % half], isInQuarter = row >= half && column < half;
  const spot = isInQuarter ? i * half + j : j * half + i;
  return waiting.subarray(spot * TILE, (spot + 1) * TILE);
}

export function tracePart(trace: Trace, part: Part): void {
  const { products, total } = trace, { index, count } = part;
  const made = products.map((product) => columnsOf(trace, product, index * SIDE));
  const tile = (which: number, row: number): Dense => made.at(which)!.rowRange(row * SIDE, SIDE);
  const turned = Dense.empty(SIDE, SIDE);
  part.inTurn(() => {
    total[0] += dot(turned.assign(tile(0, index).transposed).entries, tile(-1, index).entries);
    products.forEach((product, p) => {
      for (let other = 0; other < count; other++) {
        if (other < index) {
          const mirror = tile(-1 - p, other).entries;
          total[0] += 2 / products.length * dot(roomFor(product, index, other, count), mirror);
        } else if (other > index) {
          turned.assign(tile(p, other).transposed);
          roomFor(product, other, index, count).set(turned.entries);
        }
      }
    });
  });
}

/** Traces come several in a row, and their room would outlast them until a garbage collection. */
let room: Float64Array | undefined;

function forgetRoom(): void {
  room = undefined;
}

/** tr(A′B Γ C′D Γ), for a symmetric Γ. At most a quarter of each product is held. */
export function sparseTraceUnder(
  pattern: Pattern,
  [a, b, c, d]: TraceFactors,
  metric: BlockDiagonal,
): number {
  const parts = Math.ceil(pattern.width / SIDE);
  const pairs = a === c && b === d ? [[a, b]] : [[a, b], [c, d]];
  const each = Math.ceil(parts / 2) ** 2 * TILE;
  if (room === undefined || room.length < pairs.length * each) {
    room = sharedFloats(pairs.length * each);
  }
  whenIdle(forgetRoom);
  const products = pairs.map(([a, b], p) => ({ a, b, waiting: room!.subarray(p * each) }));
  const { starts, columns, width } = pattern, total = sharedFloats(1);
  const input = { pattern: { starts, columns, width }, metric, products, total };
  const cost = isTraceShared(pattern) ? traceCost(pattern) : 0;
  runParts({ module: import.meta.url, task: tracePart, input, parts, cost });
  return total[0];
}
