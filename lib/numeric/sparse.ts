/** Sparse patterns, and traces of products of matrices that share one. */

import { type BlockDiagonal, writeRow } from "./block_diagonal.ts";
import { Dense, traceOfProduct } from "./dense.ts";
import { type Part, runParts, shareOf } from "./parallel.ts";
import { gather, rowsByCode } from "./vectors.ts";
import { forEachChunk, kernels, place, withWorkspace } from "./workspace.ts";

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
  const { starts: flipped, order: sources } = rowsByCode(columns, width), rows = columns.slice();
  for (let g = 0; g + 1 < starts.length; g++) rows.fill(g, starts[g], starts[g + 1]);
  const height = starts.length - 1;
  return { starts: flipped, columns: sources.map((i) => rows[i]), width: height, sources };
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
  const flipped = transpose(pattern);
  const move = (values: Float64Array): Float64Array => gather(values, flipped.sources);
  return pairCount(flipped) < pairCount(pattern)
    ? traceByRows(pattern, flipped, [b, move(c), move(d), a])
    : traceByRows(flipped, pattern, [move(a), b, c, move(d)]);
}

/** The width of `sparseProductPanel`. */
const PANEL = 16;
/** From this cost on, one trace is shared among the cores. */
const LEAST_SHARED = 5e7;

/** The rough nanoseconds of one trace. */
export function traceCost({ columns, width }: Pattern): number {
  return columns.length * width / 2;
}

/** Whether the trace takes all the cores, so that it must not be run inside a shared task. */
export function isTraceShared(pattern: Pattern): boolean {
  return traceCost(pattern) >= LEAST_SHARED;
}

interface Product extends Pattern {
  readonly a: Float64Array;
  readonly b: Float64Array;
  readonly metric: BlockDiagonal;
  readonly out: Float64Array;
}

/** Writes some rows of ΓB′A, which are the columns of A′BΓ. */
export function productPart(input: Product, part: Part): void {
  const { width, metric, out } = input, rows = input.starts.length - 1;
  const [starts, columns, a, b] = [input.starts, input.columns, input.a, input.b].map(place);
  const [first, end] = shareOf(part, Math.ceil(width / PANEL));
  forEachChunk(first * PANEL, Math.min(width, end * PANEL), PANEL, (start, stop) => {
    const strip = Dense.zeros(PANEL, width), made = Dense.zeros(width, PANEL);
    for (let j = start; j < stop; j++) writeRow(metric, j, strip.row(j - start));
    kernels.sparseProductPanel(made.at, strip.transposed.copy().at, starts, columns, a, b, rows);
    out.set(strip.assign(made.transposed).rowRange(0, stop - start).entries, start * width);
  });
}

/** tr(A′B Γ C′D Γ), for a symmetric Γ. */
export function sparseTraceUnder(
  pattern: Pattern,
  [a, b, c, d]: TraceFactors,
  metric: BlockDiagonal,
): number {
  const { starts, columns, width } = pattern;
  const cost = isTraceShared(pattern) ? traceCost(pattern) : 0;
  const productOf = (a: Float64Array, b: Float64Array): Dense => {
    const out = Dense.empty(width, width);
    const input = { starts, columns, width, a, b, metric, out: out.entries };
    runParts({ module: import.meta.url, task: productPart, input, cost });
    return out;
  };
  return withWorkspace(() => {
    const one = productOf(a, b);
    return traceOfProduct(one, a === c && b === d ? one : productOf(c, d));
  });
}
