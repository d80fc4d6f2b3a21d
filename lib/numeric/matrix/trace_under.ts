/** The trace of a product of sparse matrices that share one pattern, with a dense one between. */

import { sharedFloats } from "../memory/shared_arrays.ts";
import { whenIdle } from "../memory/when_idle.ts";
import { heap, kernels, place, withWorkspace } from "../memory/workspace.ts";
import type { Part } from "../threads/job.ts";
import { runParts } from "../threads/run_parts.ts";
import { Dense } from "./dense.ts";
import type { Pattern, TraceFactors } from "./sparse.ts";
import { dot } from "./vectors.ts";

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
  readonly metric: Float64Array;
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
      heap.set(metric.subarray(at * width, (at + PANEL) * width), strip.clear().at);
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
  const spot = column >= half
    ? (column - half) * half + row - half
    : row >= half
    ? (row - half) * half + column
    : column * half + row;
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

/** tr(A′B Γ C′D Γ), for a dense symmetric Γ. At most a quarter of each product is held. */
export function sparseTraceUnder(
  pattern: Pattern,
  [a, b, c, d]: TraceFactors,
  metric: Float64Array,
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
