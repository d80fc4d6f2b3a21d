import type { Dataset } from "../../data/column.ts";
import { PANEL } from "./function_advice.ts";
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
  const [letter, periods] = [operator[0].toLowerCase(), Number(operator.slice(1) || 1)];
  // Stata's D2 is the difference of differences, not the change over two periods.
  if (letter === "d" && periods > 1) {
    return `Nest d() once for each order, as in d(d(${column})), ${PANEL}`;
  }
  return `Write ${letter}(${column}, ${periods}), ${PANEL}`;
}
