/** What the readers of all formats share: their options, their result, and names for columns. */

import { badArgument, LeaveoutError, type Note } from "../../common/messages.ts";
import { checkOptions, isRecord } from "../../common/options.ts";
import { quotedList, shown, suggestion } from "../../common/phrases.ts";
import { type CellRules, type Column, columnNote, type Dataset } from "../column.ts";
import { LazyDataset } from "../dataset.ts";
import { unsupported } from "../errors.ts";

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

type OptionRule = [formats: Format[], accepts: (value: unknown) => boolean, expected: string];

const GRIDS: Format[] = ["csv", "xlsx"];
const UNTYPED: Format[] = [...GRIDS, "json", "jsonl"];
const FORMATS: Format[] = [...UNTYPED, "dta", "parquet", "feather"];
const TYPES = ["number", "text", "boolean", "date"];

const isCount = (value: unknown): boolean => Number.isSafeInteger(value) && Number(value) >= 0;
const isAmong = (choices: readonly unknown[]) => (value: unknown): boolean =>
  choices.includes(value);
const isDelimiter = (value: unknown): boolean =>
  typeof value === "string" && /^[^"\r\n\ufeff]$/.test(value);
const areMarkers = (value: unknown): boolean =>
  Array.isArray(value) && value.every((cell) => ["string", "number"].includes(typeof cell));
const areTypes = (value: unknown): boolean =>
  isRecord(value) && Object.values(value).every(isAmong(TYPES));
const isSheet = (value: unknown): boolean =>
  typeof value === "string" || (isCount(value) && value !== 0);

const RULES: Record<keyof ReadOptions, OptionRule> = {
  format: [FORMATS, isAmong(FORMATS), `one of ${quotedList(FORMATS, FORMATS.length)}`],
  encoding: [["csv", "json", "jsonl", "dta"], isEncoding, 'a name such as "windows-1252"'],
  delimiter: [["csv"], isDelimiter, 'one character, such as ";" or "\\t"'],
  decimal: [UNTYPED, isAmong([".", ","]), '"." or ","'],
  skip: [GRIDS, isCount, "a whole number, 0 or more"],
  skipFooter: [GRIDS, isCount, "a whole number, 0 or more"],
  header: [GRIDS, isAmong([true, false]), "true or false"],
  missing: [UNTYPED, areMarkers, 'a list such as ["NA", -99]'],
  types: [UNTYPED, areTypes, `a record from column names to one of ${quotedList(TYPES)}`],
  sheet: [["xlsx"], isSheet, "a sheet's name, or its position from 1"],
};

/** Refuses an unknown option, a bad value, and an option that the format would ignore. */
export function checkReadOptions(options: ReadOptions, format?: Format): void {
  checkOptions(options, "readData", Object.keys(RULES));
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined) continue;
    const [formats, accepts, expected] = RULES[name as keyof ReadOptions];
    const option = `The option "${name}"`;
    if (!accepts(value)) throw badArgument(`${option} must be ${expected}, not ${shown(value)}.`);
    if (format !== undefined && !formats.includes(format)) {
      throw badArgument(`${option} does not apply to the format "${format}". Leave it out.`);
    }
  }
}

/** What the options say about each column of a file. */
export function cellRules(names: readonly string[], options: ReadOptions): CellRules[] {
  const { decimal } = options, types = new Map(Object.entries(options.types ?? {}));
  const known = new Set(names), unknown = types.keys().find((name) => !known.has(name));
  if (unknown !== undefined) {
    const fault = `Cannot set the type of "${unknown}": the data has no such column.`;
    throw new LeaveoutError("unknown-column", `${fault} ${suggestion(unknown, names)}`);
  }
  const missing = options.missing && new Set(options.missing.map((cell) => String(cell).trim()));
  return names.map((name) => ({ name, decimal, missing, type: types.get(name), inFile: true }));
}

function isEncoding(value: unknown): boolean {
  try {
    return typeof value === "string" && new TextDecoder(value).encoding !== "";
  } catch {
    return false;
  }
}

/** A file's data, and what was assumed to get it. */
export class Reading {
  constructor(
    readonly dataset: Dataset,
    readonly guesses: ReadOptions = {},
    readonly notes: readonly Note[] = [],
  ) {}
}

/** Distinct names for headings that may be empty or repeated. An empty one is named by its place. */
export function columnNames(written: readonly string[], places?: readonly number[]): string[] {
  const headings = written.map((heading) => heading.normalize());
  const taken = new Set(headings);
  const lastSuffix = new Map<string, number>();
  return headings.map((heading, index) => {
    const stem = heading || `column${(places?.[index] ?? index) + 1}`;
    let suffix = lastSuffix.get(stem) ?? 1;
    let name = stem;
    if (lastSuffix.has(stem) || (heading === "" && taken.has(stem))) {
      do name = `${stem}_${++suffix}`; while (taken.has(name));
    }
    lastSuffix.set(stem, suffix);
    taken.add(name);
    return name;
  });
}

/** Columns under their headings. Those that shared one say so to any fit that uses them. */
export function namedDataset(
  headings: readonly string[],
  length: number,
  columns: readonly Column[],
  names: readonly string[] = columnNames(headings),
): LazyDataset {
  const sharers = Map.groupBy(headings, (heading) => heading);
  const noted = columns.map((column, index) => {
    const heading = headings[index];
    const count = sharers.get(heading)!.length;
    if (heading === "" || count === 1) return column;
    const note = columnNote("repeated-name", names[index], {
      alone: `The file has ${count} columns named "${heading}". Column ${index + 1} is ` +
        `"${names[index]}".`,
      cells: [heading],
      together: (names, cells) =>
        `The file has several columns named ${cells}. In order, they are ${names}.`,
    });
    return { ...column, notes: [note, ...column.notes ?? []] };
  });
  return LazyDataset.of(names, length, noted);
}

/** How the libraries refuse a type, an encoding or a compression that is valid. */
const UNSUPPORTED = /not supported|unsupported(?! page)/i;

/** Reads a column at a time, so that one of a kind that cannot be read costs no others. */
export async function readColumns(
  format: Format,
  names: readonly string[],
  length: number,
  read: (name: string, index: number) => Column | Promise<Column>,
): Promise<Reading> {
  const [kept, columns, lost] = [[] as string[], [] as Column[], [] as string[]];
  let reason = "";
  for (const [index, name] of names.entries()) {
    try {
      columns.push(await read(name, index));
      kept.push(name);
    } catch (error) {
      const isUnsupported = error instanceof Error && !(error instanceof LeaveoutError) &&
        UNSUPPORTED.test(error.message);
      if (!isUnsupported) throw error;
      lost.push(name);
      reason ||= error.message;
    }
  }
  const message = `Left out ${quotedList(lost)}, of a kind that cannot be read (${reason}).`;
  if (kept.length === 0 && lost.length > 0) {
    throw unsupported(`${message} Save the data as numbers or text.`);
  }
  const notes = lost.length > 0 ? [{ code: "unread-columns", message }] : [];
  return new Reading(namedDataset(kept, length, columns), { format }, notes);
}
