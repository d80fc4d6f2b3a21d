/** A column as categories: a small whole code for each row, and a name for each code. */

import { LeaveoutError } from "../../common/messages.ts";
import { shown, suggestion } from "../../common/phrases.ts";
import { cellValue, type Column, hasSpelledLevels, type NumericColumn } from "../../data/column.ts";
import { readAs } from "../../data/conform.ts";
import { range } from "../../numeric/vectors.ts";
import type { Variable } from "../parse/terms.ts";

/** A column, seen as categories. */
export interface Levels {
  readonly column: Column;
  /** For each row, its level in [0, count), or -1 if it has none. Some levels may be unused. */
  readonly codes: Int32Array;
  readonly count: number;
  value(code: number): number | string;
  /** A level as users know it. */
  label(code: number): string;
}

type Codes = Pick<Levels, "codes" | "count">;

export function levelsOf(column: Column): Levels {
  if (column.type !== "text") {
    return hasSpelledLevels(column) ? spelledLevels(column) : numberLevels(column);
  }
  const { codes, levels } = column, text = (code: number): string => levels[code];
  if (levels.length <= codes.length) {
    return { column, codes, count: levels.length, value: text, label: text };
  }
  // A few rows taken from a large table keep all of its levels.
  const index = indexNumbers(Float64Array.from(codes, (code) => code < 0 ? NaN : code));
  const value = (code: number): string => text(index.value(code));
  return { column, ...index, value, label: value };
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

function numberLevels(column: NumericColumn): Levels {
  const { type, values, valueLabels } = column, index = indexNumbers(values);
  const uses = Map.groupBy(valueLabels?.values() ?? [], (label) => label);
  const label = (code: number): string => {
    const value = index.value(code), named = valueLabels?.get(value);
    if (type === "boolean") return String(value !== 0);
    if (type === "date") {
      return new Date(value).toJSON()?.replace("T00:00:00.000Z", "") ?? `${value}`;
    }
    if (!named) return String(value).replace("Infinity", "Inf");
    return uses.get(named)!.length === 1 ? named : `${named} (${value})`;
  };
  return { column, ...index, label };
}

/** The levels that some rows have, in no particular order. With no rows given, all are read. */
export function usedLevels({ codes, count }: Codes, rows?: Int32Array): number[] {
  const seen = new Uint8Array(count + 1), { length } = rows ?? codes;
  for (let i = 0; i < length; i++) seen[codes[rows === undefined ? i : rows[i]] + 1] = 1;
  const used: number[] = [];
  for (let code = 0; code < count; code++) if (seen[code + 1]) used.push(code);
  return used;
}

/** In order: all of a sample's levels, those that `i()` leaves out, the rest, and its contrasts. */
export type SampleLevels = Record<"all" | "references" | "coded" | "contrasts", number[]>;

export function sampleLevels(variable: Variable, levels: Levels, sample: Int32Array): SampleLevels {
  const { name, factor } = variable, { value, label } = levels;
  const all = usedLevels(levels, sample).sort((a, b) => value(a) < value(b) ? -1 : 1);
  const named = new Set<number>();
  for (const reference of factor?.references ?? []) {
    const code = all.find((code) => value(code) === reference) ??
      all.find((code) => label(code) === String(reference));
    if (code === undefined) {
      throw new LeaveoutError(
        "unknown-level",
        `Cannot use ${shown(reference)} as the reference of "${name}": no row of the sample has ` +
          `it. ${suggestion(String(reference), all.map(label))}`,
      );
    }
    named.add(code);
  }
  const coded = all.filter((code) => !named.has(code));
  if (named.size > 0 && coded.length === 0) {
    const cause = `"${name}" has no level in the sample besides its reference.`;
    throw new LeaveoutError("one-level", `${cause} Remove the term, or widen the sample.`);
  }
  // A lone level keeps its column, so that it is dropped by name as collinear.
  const contrasts = coded.length > 1 ? coded.slice(1) : coded;
  return { all, references: all.filter((code) => named.has(code)), coded, contrasts };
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
    const cells = other.type === "text" ? other.codes : other.values;
    return new Int32Array(cells.length).map((_, row) => {
      const value = other.type === "text" ? other.levels[cells[row]] : cells[row];
      const matches = byValue.get(value) ?? [];
      if (matches.length === 1 && !mustMatchSpelling) return matches[0];
      return matches.find((code) => spellings[code] === writtenAs(other, row)) ?? -1;
    });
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

/** Gives equal numbers equal codes. There are no more codes than numbers. */
function indexNumbers(values: Float64Array): Codes & { value(code: number): number } {
  const codes = new Int32Array(values.length);
  const [least, greatest] = range(values), count = Math.max(0, greatest - least + 1);
  if (count <= values.length && writeOffsets(values, least, codes)) {
    return { codes, count, value: (code) => code + least };
  }
  const known = new Map<number, number>();
  for (let i = 0; i < values.length; i++) {
    if (Number.isNaN(values[i])) codes[i] = -1;
    // Panels come sorted, so the last row often has the answer.
    else if (i > 0 && values[i] === values[i - 1]) codes[i] = codes[i - 1];
    else codes[i] = known.get(values[i]) ?? known.set(values[i], known.size).size - 1;
  }
  const distinct = Float64Array.from(known.keys());
  return { codes, count: distinct.length, value: (code) => distinct[code] };
}

/** Whole numbers are their own codes, less the least of them. Gives false at any other number. */
function writeOffsets(values: Float64Array, least: number, codes: Int32Array): boolean {
  for (let i = 0; i < values.length; i++) {
    if ((values[i] | 0) === values[i]) codes[i] = values[i] - least;
    else if (Number.isNaN(values[i])) codes[i] = -1;
    else return false;
  }
  return true;
}
