/**
 * What `readData` is told, in place of its guesses.
 *
 * @example
 * ```ts
 * import type { ReadOptions } from "../../../mod.ts";
 *
 * const german: ReadOptions = { delimiter: ";", decimal: ",", types: { zip: "text" } };
 * ```
 */
export interface ReadOptions {
  /** The kind of file. `"csv"` is any delimited text, and `"xlsx"` is any workbook. */
  readonly format?: "csv" | "json" | "jsonl" | "dta" | "parquet" | "feather" | "xlsx";
  /** The encoding of text, such as `"utf-8"`, `"windows-1250"` or `"shift_jis"`. */
  readonly encoding?: string;
  /** What separates cells. `" "` stands for any run of spaces and tabs. */
  readonly delimiter?: string;
  /** The decimal mark. The other one may separate thousands. */
  readonly decimal?: "." | ",";
  /** How many lines, or rows of a sheet, come before the header. */
  readonly skip?: number;
  /** How many lines or rows at the end are not data. Blank ones do not count. */
  readonly skipFooter?: number;
  /** False if there is no header. The columns are then `column1`, `column2` and so on. */
  readonly header?: boolean;
  /** The cells that mean missing, in place of `NA`, `.` and the like. An empty cell always does. */
  readonly missing?: readonly (string | number)[];
  /** The types of some columns, by name. */
  readonly types?: Readonly<Record<string, "number" | "text" | "boolean" | "date">>;
  /** A workbook's sheet, by name or by position from 1. */
  readonly sheet?: string | number;
}

export type Format = NonNullable<ReadOptions["format"]>;
