import type { Note } from "../note.ts";

interface Annotated {
  /** What the source calls the column, such as a Stata variable label. */
  readonly label?: string;
  /** What reading the column assumed. A fit that uses the column repeats these. */
  readonly notes?: readonly Note[];
}

/** Numbers, with NaN for missing. Booleans are 0 and 1, and dates are milliseconds since 1970. */
export interface NumericColumn extends Annotated {
  readonly type: "number" | "boolean" | "date";
  /** May be the caller's own array, so it is never written to. */
  readonly values: Float64Array;
  /** Names for some values, which name the levels when the column is categorical. */
  readonly valueLabels?: ReadonlyMap<number, string>;
}

/** Text, as positions in a list of distinct strings, with -1 for missing. */
export interface TextColumn extends Annotated {
  readonly type: "text";
  readonly codes: Int32Array;
  /** In no particular order, and some may be unused. */
  readonly levels: readonly string[];
  /**
   * Set when the column looks meant as numbers and this cell stopped it being read so. Such a
   * column can name groups, and is categorical only under `factor()` or `i()`.
   */
  readonly stray?: { readonly row: number; readonly value: string };
}

export type Column = NumericColumn | TextColumn;

/** One cell, as users see it. */
export type Value = number | string | boolean | Date | null;

/** One row, keyed by column name. */
// deno-lint-ignore no-empty-interface
export interface Row extends Record<string, Value> {}

/** Named columns of one length. */
export interface Dataset {
  readonly names: readonly string[];
  readonly length: number;
  /** Throws `Cannot ${purpose} "name": the data has no such column…` for an unknown name. */
  column(name: string, purpose: string): Column;
  /** The row at a position, for users' callbacks. */
  row(position: number): Row;
}
