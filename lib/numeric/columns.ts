/** Products of tall matrices, held as one shared array for each column. */

import { addProduct, addUpperProduct, Dense, lowerProduct, product } from "./dense.ts";
import { type Part, runParts, shareOf } from "./parallel.ts";
import { addScaled, type Columns } from "./vectors.ts";
import { forEachChunk, sharedFloats } from "./workspace.ts";

/** How many rows of this width to copy into the workspace at a time, so that they stay cached. */
export function chunkRows(width: number): number {
  // Not a power of two, whose multiples would compete for the same cache lines.
  return Math.max(248, Math.min(2040, 8 * Math.floor(2000 / width)));
}

const module = import.meta.url;

/** The rough nanoseconds of a product between two sets of columns. */
function costOf(left: Columns, right: Columns): number {
  return left[0].length * (left.length + right.length + left.length * right.length / 16);
}

type CrossProduct = Readonly<{ a: Columns; b: Columns; out: Float64Array }>;

export function crossProductPart({ a, b, out }: CrossProduct, part: Part): void {
  const sum = Dense.zeros(a.length, b.length);
  forEachChunk(...shareOf(part, b[0].length), chunkRows(b.length), (start, end) => {
    const left = Dense.fromRows(a, start, end);
    if (a === b) addUpperProduct(sum, left, left.transposed);
    else addProduct(sum, left, Dense.fromRows(b, start, end).transposed);
  });
  part.inTurn(() => addScaled(out, sum.entries, 1));
}

/** A′B. */
export function crossProduct(a: Columns, b: Columns = a): Dense {
  const out = sharedFloats(a.length * b.length);
  if (out.length > 0) {
    const input = { a, b, out }, overhead = 2 * out.length;
    runParts({ module, task: crossProductPart, input, cost: costOf(a, b), overhead });
  }
  const result = Dense.from(out, a.length, b.length);
  return a === b ? result.mirror() : result;
}

type Combination = Readonly<{ out: Columns; coefficients: Float64Array; columns: Columns }>;

export function combinationPart({ out, coefficients, columns }: Combination, part: Part): void {
  const matrix = Dense.reading(coefficients, out.length, columns.length);
  forEachChunk(...shareOf(part, columns[0].length), chunkRows(columns.length), (start, end) => {
    const chunk = Dense.fromRows(columns, start, end);
    const result = out === columns ? lowerProduct(matrix, chunk) : product(matrix, chunk);
    out.forEach((column, i) => {
      if (out === columns) column.set(result.row(i), start);
      else addScaled(column.subarray(start, end), result.row(i), 1);
    });
  });
}

/**
 * Adds to each column of `out` the combination of `columns` in the same row of `coefficients`. If
 * `out` is `columns`, the combinations replace them, and `coefficients` must be lower triangular.
 */
export function addCombinations(out: Columns, coefficients: Dense, columns: Columns): void {
  if (out.length * columns.length === 0) return;
  const input = { out, coefficients: coefficients.entries, columns };
  const overhead = input.coefficients.length / 2;
  runParts({ module, task: combinationPart, input, cost: costOf(out, columns), overhead });
}
