/** A symmetric matrix whose rows fall into sets, and which is zero between sets. */

import { Dense, product } from "./dense.ts";
import { gather, indices, rowsByCode, scale } from "./vectors.ts";
import { forEachChunk, heap, sharedFloats, sharedIntegers, withWorkspace } from "./workspace.ts";

export interface BlockDiagonal {
  readonly size: number;
  /** One set's square block after another. Entry (i, j) is at offsets[i] + places[j]. */
  readonly values: Float64Array;
  readonly offsets: Int32Array;
  /** Each row's set, and its place there. */
  readonly sets: Int32Array;
  readonly places: Int32Array;
  /** Set s has the rows from members[starts[s]] to members[starts[s + 1] − 1], ascending. */
  readonly starts: Int32Array;
  readonly members: Int32Array;
}

/** The sizes of sets that are numbered from 0 without gaps. */
export function setSizes(sets: Int32Array): number[] {
  const sizes: number[] = [];
  for (const set of sets) sizes[set] = (sizes[set] ?? 0) + 1;
  return sizes;
}

/** Zeros, in shared memory. The sets are numbered from 0 without gaps. */
export function blockDiagonal(given: Int32Array): BlockDiagonal {
  const size = given.length, sizes = setSizes(given);
  const { starts, order: members } = rowsByCode(given, sizes.length);
  const [offsets, sets, places] = [0, 1, 2].map(() => sharedIntegers(size));
  let length = 0;
  members.forEach((row, at) => {
    sets[row] = given[row];
    places[row] = at - starts[given[row]];
    offsets[row] = length;
    length += sizes[given[row]];
  });
  return { size, values: sharedFloats(length), offsets, sets, places, starts, members };
}

export function isDiagonal({ size, values }: BlockDiagonal): boolean {
  return values.length === size;
}

export function entryAt(matrix: BlockDiagonal, i: number, j: number): number {
  const { values, offsets, sets, places } = matrix;
  return sets[i] === sets[j] ? values[offsets[i] + places[j]] : 0;
}

export function forEachSet(
  { values, offsets, starts, members }: BlockDiagonal,
  visit: (block: Float64Array, rows: Int32Array) => void,
): void {
  for (let set = 0; set + 1 < starts.length; set++) {
    const rows = members.subarray(starts[set], starts[set + 1]), corner = offsets[rows[0]];
    visit(values.subarray(corner, corner + rows.length ** 2), rows);
  }
}

/** Some rows or all, and the same columns. */
export function submatrix(matrix: BlockDiagonal, rows: Int32Array = indices(matrix.size)): Dense {
  const out = Dense.empty(rows.length, rows.length), values = heap;
  for (let i = 0, at = out.at; i < rows.length; i++) {
    for (let j = 0; j < rows.length; j++) values[at++] = entryAt(matrix, rows[i], rows[j]);
  }
  return out;
}

/** Writes a whole row into `out`, which must hold zeros. */
export function writeRow(matrix: BlockDiagonal, row: number, out: Float64Array): void {
  const { size, values, offsets, sets, starts, members } = matrix;
  const first = starts[sets[row]], side = starts[sets[row] + 1] - first, at = offsets[row];
  if (side === size) return out.set(values.subarray(at, at + side));
  for (let j = 0; j < side; j++) out[members[first + j]] = values[at + j];
}

export function timesVector(matrix: BlockDiagonal, vector: Float64Array): Float64Array {
  const { values, offsets, sets, starts, members } = matrix;
  const out = new Float64Array(vector.length), grouped = gather(vector, members, out.slice());
  for (let row = 0; row < out.length; row++) {
    let sum = 0;
    for (let j = starts[sets[row]], end = starts[sets[row] + 1], at = offsets[row]; j < end; j++) {
      sum += values[at++] * grouped[j];
    }
    out[row] = sum;
  }
  return out;
}

/** Multiplies `right` by the matrix, in place. */
export function multiplyBy(matrix: BlockDiagonal, right: Dense): Dense {
  forEachSet(matrix, (block, rows) => {
    const side = rows.length;
    if (side === 1) return void scale(right.row(rows[0]), block[0]);
    withWorkspace(() => {
      const before = Dense.fromRows(Array.from(rows, (row) => right.row(row)));
      forEachChunk(0, side, 96, (first, end) => {
        const strip = Dense.from(block.subarray(first * side, end * side), end - first, side);
        const after = product(strip, before);
        for (let i = first; i < end; i++) right.row(rows[i]).set(after.row(i - first));
      });
    });
  });
  return right;
}
