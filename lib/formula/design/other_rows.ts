/** A column, as seen from some of the rows, or from other rows than its own. */

import type { Column } from "../../data/column.ts";

/** A column as some rows have it: one whose stray words are all elsewhere is numeric. */
export function reread(column: Column, rows?: Int32Array): Column {
  if (!rows || column.type !== "text" || !column.stray || !column.reread) return column;
  const codes = new Int32Array(column.codes.length).fill(-1);
  for (const row of rows) codes[row] = column.codes[row];
  return column.reread(codes);
}

/** The rows that a lag reads for some rows, and for a difference those rows too. */
export function rowsReached(rows: Int32Array, earlier: Int32Array, withOwn: boolean): Int32Array {
  const reached = new Uint8Array(earlier.length);
  for (const row of rows) {
    if (earlier[row] >= 0) reached[earlier[row]] = 1;
    if (withOwn) reached[row] = 1;
  }
  return earlier.map((_, row) => row).filter((row) => reached[row]);
}

/** The cells at some positions, where -1 gives a missing one. */
export function columnAt(column: Column, positions: Int32Array): Column {
  const whole = column.spelling;
  const spelling = whole &&
    { ...whole, at: (row: number) => positions[row] < 0 ? undefined : whole.at(positions[row]) };
  if (column.type === "text") {
    return { ...column, spelling, codes: positions.map((row) => row < 0 ? -1 : column.codes[row]) };
  }
  const values = new Float64Array(positions.length);
  for (let i = 0; i < values.length; i++) {
    values[i] = positions[i] < 0 ? NaN : column.values[positions[i]];
  }
  return { ...column, spelling, values };
}
