import type { Dataset } from "../../data/column.ts";
import { hasColumn } from "./has_column.ts";

/**
 * What to write for a column behind one of Stata's operators. Its bare name would be another model.
 */
export function stataAdvice(name: string, data: Dataset): string | undefined {
  const [, operator, base, column] = /^(i|c|ib(\d+)|[LFD]\d*)\.(.+)$/i.exec(name) ?? [];
  if (column === undefined || !hasColumn(data, column)) return undefined;
  if (base !== undefined) return `Write i(${column}, ref = ${base}).`;
  if (operator === "i") return `Write factor(${column}), or absorb "${column}".`;
  if (operator === "c") return `Write ${column}.`;
  return "Add a lag, lead or difference to the data as a column, with derive().";
}
