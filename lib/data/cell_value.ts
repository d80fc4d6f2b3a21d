import type { Column, Value } from "./column.ts";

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
