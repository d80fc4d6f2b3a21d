import type { Note } from "../common/note.ts";
import type { CellRules } from "./cell_rules.ts";

interface Annotated {
  /** What the source calls the column, such as a Stata variable label. */
  readonly label?: string;
  /** What reading the column assumed. A fit that uses the column repeats these. */
  readonly notes?: readonly Note[];
  /** Set if the column was read from text, and reading it lost something. */
  readonly spelling?: Spelling;
}

/** The text that a column was read from. */
export interface Spelling {
  /** A cell as the source wrote it, or undefined if that is not known. */
  at(row: number): string | undefined;
  readonly rules: CellRules;
  /** Whether one number is written in two ways, as "1.1" and "1.10". */
  readonly hasTwins?: boolean;
}

/** Numbers, with NaN for missing. Booleans are 0 and 1, and dates are milliseconds since 1970. */
export interface NumericColumn extends Annotated {
  readonly type: "number" | "boolean" | "date";
  /** May be the caller's own array, so it is never written to. */
  readonly values: Float64Array;
  /** Names for some values, which name the levels when the column is categorical. */
  readonly valueLabels?: ReadonlyMap<number, string>;
}

/** The cell that keeps a column from being numbers. */
export interface Stray {
  /** Its position, from 0. */
  readonly row: number;
  readonly value: string;
  /** A clause such as "has a leading zero, as a code does", when the cell does spell a number. */
  readonly reason?: string;
  /** What to do about it, if the usual advice would not work. */
  readonly mend?: string;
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
  readonly stray?: Stray;
  /** The column that some of these cells would make alone: without its strays, it is numbers. */
  readonly reread?: (codes: Int32Array) => Column;
}

export type Column = NumericColumn | TextColumn;

/** One cell, as users see it. A missing number is NaN, and any other missing cell is null. */
export type Value = number | string | boolean | Date | null;

/**
 * One row, keyed by column name. Its cells are {@linkcode Value}s, typed as loosely as parsed JSON
 * is, because only the data knows which column holds what.
 *
 * @example
 * ```ts
 * import type { Row } from "../../mod.ts";
 *
 * const recent = (row: Row) => row.year >= 1985 && row.state !== "Alaska";
 * ```
 */
export type Row = Readonly<Record<string, ReturnType<typeof JSON.parse>>>;

/** Named columns of one length. */
export interface Dataset {
  readonly names: readonly string[];
  readonly length: number;
  /** Throws `Cannot ${purpose} "name": the data has no such column…` for an unknown name. */
  column(name: string, purpose: string): Column;
  /** The row at a position, for users' callbacks. */
  row(position: number): Row;
}
