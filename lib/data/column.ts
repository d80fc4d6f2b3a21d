/** A typed column, its cells as users see them, and the notes on how it was read. */

import { advisedNote, type Note } from "../common/messages.ts";
import { namesOf, quotedList } from "../common/phrases.ts";

interface Annotated {
  /** What the source calls the column, such as a Stata variable label. */
  readonly label?: string;
  /** What reading the column assumed. A fit that uses the column repeats these. */
  readonly notes?: readonly Note[];
  /** Set if the column was read from text, and reading it lost something. */
  readonly spelling?: Spelling;
}

/** In the milliseconds that dates are counted in. */
export const DAY = 86_400_000;

export type DecimalMark = "." | ",";

/** How to read one column's cells from text. */
export interface CellRules {
  readonly name: string;
  /** While it is unknown, a cell that has either mark is not a number. */
  readonly decimal?: DecimalMark;
  /** The user's markers of a missing value, in place of the usual ones. */
  readonly missing?: ReadonlySet<string>;
  /** The user's choice, in place of a guess. */
  readonly type?: Column["type"];
  /** Whether the cells come from a file, where text stands for dates too and options can help. */
  readonly inFile?: boolean;
  /** Whether the source tells strings from numbers, so that "1.1" and "1.10" are two levels. */
  readonly hasStrings?: boolean;
}

/** The text that a column was read from. */
export interface Spelling {
  /** A cell as the source wrote it, or undefined if that is not known. */
  at(row: number): string | undefined;
  readonly rules: CellRules;
  /** Whether one number is written in two ways, as "1.1" and "1.10". */
  readonly hasTwoSpellings?: boolean;
}

/** Numbers, with NaN for missing. Booleans are 0 and 1, and dates are milliseconds since 1970. */
export interface NumericColumn extends Annotated {
  readonly type: "number" | "boolean" | "date";
  /** Never written to. */
  readonly values: Float64Array;
  /** Set if that is the caller's own array, which the caller may change. */
  readonly isBorrowed?: true;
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
  /** Whether there is a column of exactly this name. It converts none. */
  has(name: string): boolean;
  /** Throws `Cannot ${purpose} "name": the data has no such column…` for an unknown name. */
  column(name: string, purpose: string): Column;
  /** The row at a position, for users' callbacks. */
  row(position: number): Row;
}

/** One cell. A missing number stays NaN, because arithmetic and `<` would take null for zero. */
export function cellValue(column: Column, position: number): Value {
  if (column.type === "text") {
    const code = column.codes[position];
    return code < 0 ? null : column.levels[code];
  }
  const value = column.values[position];
  if (column.type === "number") return value;
  if (Number.isNaN(value)) return null;
  return column.type === "boolean" ? value === 1 : new Date(value);
}

/** One cell for another program: null if missing, and text if "1.1" and "1.10" are two levels. */
export function exactValue(column: Column, position: number): Value {
  const value = cellValue(column, position);
  if (Number.isNaN(value)) return null;
  return hasSpelledLevels(column) ? column.spelling!.at(position)! : value;
}

/** Whether a column of numbers has levels that only their spelling tells apart. */
export function hasSpelledLevels({ spelling }: Column): boolean {
  return spelling?.hasTwoSpellings === true && spelling.rules.hasStrings === true;
}

/** How to say one thing of one column, and of several at once. */
interface Wording {
  readonly alone: string;
  /** From the columns' names and all of their `cells`, both as quoted lists. */
  together(names: string, cells: string): string;
  readonly cells?: readonly string[];
  readonly advice?: string;
}

/** Notes that matter only where a column's values are told apart as levels. */
const ON_LEVELS = new Set(["two-spellings", "similar-levels"]);

const WORDINGS = new WeakMap<Note, Wording & { name: string }>();

/** A note on how a column was read, which can be merged with those on other columns. */
export function columnNote(code: string, name: string, wording: Wording): Note {
  const note = advisedNote(code, wording.alone, wording.advice ?? "");
  WORDINGS.set(note, { ...wording, name });
  return note;
}

/** The notes on some columns, with one of each kind. `asLevels` are those used as categories. */
export function mergedNotes(columns: readonly Annotated[], asLevels = columns): Note[] {
  const categories = new Set(asLevels);
  const notes = columns.flatMap((column) =>
    (column.notes ?? []).filter(({ code }) => categories.has(column) || !ON_LEVELS.has(code))
  );
  return Array.from(Map.groupBy(new Set(notes), ({ code }) => code), ([code, alike]) => {
    if (alike.length === 1) return alike[0];
    const wordings = alike.map((note) => WORDINGS.get(note)!);
    const names = quotedList(namesOf(wordings));
    const cells = quotedList([...new Set(wordings.flatMap(({ cells = [] }) => cells))]);
    const [{ together, advice = "" }] = wordings;
    return advisedNote(code, together(names, cells), advice);
  });
}
