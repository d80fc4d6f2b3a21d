import type { DecimalMark } from "../cell_rules.ts";

/** A value as text that reads back as the same value, or undefined if no cell can hold it. */
export function cellText(value: unknown, decimal: DecimalMark = "."): string | undefined {
  if (typeof value === "string") return value;
  if (value === null || value === undefined || Number.isNaN(value)) return "";
  if (typeof value === "number") {
    // Written out in full, a huge number would pass for a long identifier.
    const digits = Math.abs(value) > Number.MAX_SAFE_INTEGER
      ? value.toExponential()
      : String(value);
    return decimal === "." ? digits : digits.replace(".", decimal);
  }
  if (typeof value === "bigint" || typeof value === "boolean") return String(value);
  if (value instanceof Date) return value.toJSON()?.replace("T00:00:00.000Z", "") ?? "";
  return undefined;
}
