/** Traces of products of sparse matrices that share one pattern. */

import { Tally } from "./tally.ts";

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
