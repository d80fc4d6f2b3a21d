/** The loadings U_g′v_g of a column v, cluster by cluster. v must be free of the nested effects. */

import { chunkRows } from "../../numeric/columns.ts";
import { addProduct, Dense } from "../../numeric/dense.ts";
import { type Pattern, Tally } from "../../numeric/sparse.ts";
import { forEachChunk, kernels, sharedIntegers } from "../../numeric/workspace.ts";
import type { Dummies } from "../../projection/effects/dummies.ts";
import { type Hat, loadBasis } from "../../projection/leave_out/hat.ts";

/** The pairs of a cluster and a crossed level that it touches, with their dummies. */
export interface Cells extends Pattern {
  readonly dummies: Dummies;
}

export function cellsOf({ crossed: { dummies }, starts }: Hat): Cells {
  const n = starts[starts.length - 1], tally = new Tally(dummies.count);
  const cellStarts = sharedIntegers(starts.length),
    levels = sharedIntegers(n * dummies.codes.length);
  const codes = dummies.codes.map(() => sharedIntegers(n));
  for (let g = 0; g + 1 < starts.length; g++, tally.clear()) {
    const first = cellStarts[g];
    for (let e = 0; e < codes.length; e++) {
      for (let i = starts[g]; i < starts[g + 1]; i++) {
        codes[e][i] = first + tally.slot(dummies.codes[e][i]);
      }
    }
    for (let i = 0; i < tally.count; i++) levels[first + i] = tally.keys[i];
    cellStarts[g + 1] = first + tally.count;
  }
  const count = cellStarts[starts.length - 1];
  return {
    starts: cellStarts,
    columns: levels.subarray(0, count),
    width: dummies.count,
    dummies: { ...dummies, codes, count },
  };
}

/** The loadings on Q for each column, with a row for each cluster from `first` to `end`. */
export function basisLoadings(
  hat: Hat,
  columns: readonly Float64Array[],
  first: number,
  end: number,
): Dense[] {
  const { starts, width } = hat, step = chunkRows(2 * width), count = columns.length;
  const all = Dense.zeros(end - first, count * width);
  let g = first;
  forEachChunk(starts[first], starts[end], step, (start, stop) => {
    const basis = loadBasis(hat, start, stop).transposed.copy();
    const values = Dense.fromRows(columns, start, stop);
    for (let row = start; row < stop;) {
      const rows = Math.min(stop, starts[g + 1]) - row;
      const out = new Dense(all.index(g - first, 0), count, width, width, 1);
      addProduct(out, values.columnRange(row - start, rows), basis.rowRange(row - start, rows));
      if ((row += rows) === starts[g + 1]) g++;
    }
  });
  return columns.map((_, j) => all.columnRange(j * width, width));
}

/** Adds factor·from[fromRow] to to[toRow]. */
function addRow(to: Dense, toRow: number, from: Dense, fromRow: number, factor: number): void {
  kernels.addToRow(to.index(toRow, 0), from.index(fromRow, 0), to.columns, factor);
}

/** out += A′B, where A holds the level loadings, and B has rows for the clusters from `first`. */
export function addByLevel(
  out: Dense,
  { starts, columns }: Pattern,
  a: Float64Array,
  b: Dense,
  first: number,
): void {
  for (let g = 0; g < b.rows; g++) {
    for (let cell = starts[first + g]; cell < starts[first + g + 1]; cell++) {
      addRow(out, columns[cell], b, g, a[cell]);
    }
  }
}

/** out −= AB, where A holds the level loadings, and `out` has rows for the clusters from `first`. */
export function subtractByCluster(
  out: Dense,
  { starts, columns }: Pattern,
  a: Float64Array,
  b: Dense,
  first: number,
): void {
  for (let g = 0; g < out.rows; g++) {
    for (let cell = starts[first + g]; cell < starts[first + g + 1]; cell++) {
      addRow(out, g, b, columns[cell], -a[cell]);
    }
  }
}
