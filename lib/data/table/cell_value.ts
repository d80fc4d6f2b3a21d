import type { Column, Value } from "../column.ts";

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
  return spelling?.hasTwins === true && spelling.rules.hasStrings === true;
}
