import type { Column, NumericColumn, TextColumn } from "../../data/column.ts";
import { indexNumbers } from "./index_numbers.ts";

/** A column, seen as categories. */
export interface Levels {
  /** For each row, its level in [0, count), or -1 if it has none. Some levels may be unused. */
  readonly codes: Int32Array;
  readonly count: number;
  /** Whether every row has a level. */
  readonly complete: boolean;
  value(code: number): number | string;
  label(code: number): string;
}

export function levelsOf(column: Column): Levels {
  if (column.type === "text") return textLevels(column);
  const index = indexNumbers(column.values);
  const name = namer(column);
  return { ...index, label: (code) => name(index.value(code)) };
}

function textLevels({ codes, levels }: TextColumn): Levels {
  if (levels.length <= codes.length) {
    const value = (code: number): string => levels[code];
    return { codes, count: levels.length, complete: !codes.includes(-1), value, label: value };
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
    if (!label) return String(value);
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

/**
 * Makes a function that codes another column by these of the levels, with -1 for any other.
 * Values match as text, or else by label, since a few new rows may be read as another type.
 */
export function recoder(levels: Levels, among: readonly number[]): (other: Column) => Int32Array {
  const byValue = new Map(among.map((code) => [String(levels.value(code)), code]));
  const byLabel = new Map(among.map((code) => [levels.label(code), code]));
  return (column) => {
    const other = levelsOf(column);
    const recoded = Int32Array.from({ length: other.count }, (_, code) => {
      const value = other.value(code);
      const sameType = typeof value === typeof levels.value(among[0]);
      const labelled = sameType ? undefined : byLabel.get(other.label(code));
      return byValue.get(String(value)) ?? labelled ?? -1;
    });
    return other.codes.map((code) => code < 0 ? -1 : recoded[code]);
  };
}
