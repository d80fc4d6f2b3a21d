/** A column as categories: a small whole code for each row, and a name for each code. */

import {
  cellValue,
  type Column,
  hasSpelledLevels,
  type NumericColumn,
  type TextColumn,
} from "../../data/column.ts";
import { readAs } from "../../data/conform.ts";

/** A column, seen as categories. */
export interface Levels {
  readonly column: Column;
  /** For each row, its level in [0, count), or -1 if it has none. Some levels may be unused. */
  readonly codes: Int32Array;
  readonly count: number;
  value(code: number): number | string;
  label(code: number): string;
}

export function levelsOf(column: Column): Levels {
  if (column.type === "text") return { column, ...textLevels(column) };
  if (hasSpelledLevels(column)) return spelledLevels(column);
  const index = indexNumbers(column.values);
  const name = namer(column);
  return { column, ...index, label: (code) => name(index.value(code)) };
}

/** "1.1" and "1.10" are two levels, which sort as the numbers that they spell. */
function spelledLevels(column: NumericColumn): Levels {
  const { values, spelling } = column;
  const cells = Array.from(values, (value, row) => Number.isNaN(value) ? "" : spelling!.at(row)!);
  const labels = [...new Set(cells)].filter((cell) => cell !== "").sort();
  const codeOf = new Map(labels.map((label, code) => [label, code]));
  const codes = Int32Array.from(cells, (cell) => codeOf.get(cell) ?? -1);
  const numbers = new Float64Array(labels.length);
  codes.forEach((code, row) => numbers[code] = values[row]);
  const count = labels.length;
  return { column, codes, count, value: (code) => numbers[code], label: (code) => labels[code] };
}

function textLevels({ codes, levels }: TextColumn): Omit<Levels, "column"> {
  if (levels.length <= codes.length) {
    const value = (code: number): string => levels[code];
    return { codes, count: levels.length, value, label: value };
  }
  // A few rows taken from a large table keep all of its levels.
  const index = indexNumbers(Float64Array.from(codes, (code) => code < 0 ? NaN : code));
  const value = (code: number): string => levels[index.value(code)];
  return { ...index, value, label: value };
}

function namer({ type, valueLabels = new Map() }: NumericColumn): (value: number) => string {
  if (type === "boolean") return (value) => String(value !== 0);
  if (type === "date") {
    return (value) => new Date(value).toJSON()?.replace("T00:00:00.000Z", "") ?? String(value);
  }
  const uses = new Map<string, number>();
  for (const label of valueLabels.values()) uses.set(label, (uses.get(label) ?? 0) + 1);
  return (value) => {
    const label = valueLabels.get(value);
    if (!label) return String(value).replace("Infinity", "Inf");
    return uses.get(label) === 1 ? label : `${label} (${value})`;
  };
}

/** The levels that some rows have, in no particular order. With no rows given, all are read. */
export function usedLevels(
  { codes, count }: Pick<Levels, "codes" | "count">,
  rows?: Int32Array,
): number[] {
  const seen = new Uint8Array(count + 1);
  const length = (rows ?? codes).length;
  for (let i = 0; i < length; i++) seen[codes[rows === undefined ? i : rows[i]] + 1] = 1;
  const used: number[] = [];
  for (let code = 0; code < count; code++) if (seen[code + 1]) used.push(code);
  return used;
}

/** Makes a function that codes another column by these of the levels, with -1 for any other. */
export function recoder(levels: Levels, among: readonly number[]): (other: Column) => Int32Array {
  const { column } = levels;
  const byValue = Map.groupBy(among, (code) => levels.value(code));
  const spellings: (string | undefined)[] = [];
  if (holdsStrings(column)) {
    levels.codes.forEach((code, row) => spellings[code] ??= writtenAs(column, row));
  }
  return (unread) => {
    const other = readAs(unread, column);
    const mustMatchSpelling = holdsStrings(column) && holdsStrings(other);
    return new Int32Array((other.type === "text" ? other.codes : other.values).length).map(
      (_, row) => {
        const value = other.type === "text" ? other.levels[other.codes[row]] : other.values[row];
        const matches = byValue.get(value) ?? [];
        if (matches.length === 1 && !mustMatchSpelling) return matches[0];
        return matches.find((code) => spellings[code] === writtenAs(other, row)) ?? -1;
      },
    );
  };
}

/** Whether the column is numbers that its source held as strings. */
function holdsStrings({ type, spelling }: Column): boolean {
  return type === "number" && spelling?.rules.hasStrings === true;
}

/** A number as it was written, whichever the decimal mark. */
function writtenAs(column: Column, row: number): string | undefined {
  const { spelling } = column;
  const text = spelling ? spelling.at(row) : String(cellValue(column, row));
  return spelling?.rules.decimal === "," ? text?.replace(",", ".") : text;
}

/** Numbers, replaced by small whole codes. There are no more codes than numbers. */
type NumberIndex = Pick<Levels, "codes" | "count"> & { value(code: number): number };

/** Gives equal numbers equal codes. */
export function indexNumbers(values: Float64Array): NumberIndex {
  const codes = new Int32Array(values.length);
  return byOffset(values, codes) ?? byLookup(values, codes);
}

/** Whole numbers in a narrow range are their own codes, less the least of them. */
function byOffset(values: Float64Array, codes: Int32Array): NumberIndex | undefined {
  let least = Infinity, greatest = -Infinity;
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    if ((value | 0) !== value && !Number.isNaN(value)) return undefined;
    if (value < least) least = value;
    if (value > greatest) greatest = value;
  }
  const count = Math.max(0, greatest - least + 1);
  if (count > values.length) return undefined;
  for (let i = 0; i < values.length; i++) {
    codes[i] = Number.isNaN(values[i]) ? -1 : values[i] - least;
  }
  return { codes, count, value: offsetBy(least) };
}

/** A closure inside `byOffset` would capture `least`, and slow its loops. */
function offsetBy(offset: number): (code: number) => number {
  return (code) => code + offset;
}

function byLookup(values: Float64Array, codes: Int32Array): NumberIndex {
  const known = new Map<number, number>();
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    // Panels come sorted, so the last row often has the answer.
    let code = Number.isNaN(value)
      ? -1
      : i > 0 && value === values[i - 1]
      ? codes[i - 1]
      : known.get(value);
    if (code === undefined) known.set(value, code = known.size);
    codes[i] = code;
  }
  const distinct = Float64Array.from(known.keys());
  return { codes, count: distinct.length, value: (code) => distinct[code] };
}
