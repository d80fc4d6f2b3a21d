import { badArgument } from "../common/options.ts";
import { shown } from "../common/phrases.ts";
import type { Dataset } from "../data/column.ts";
import { type ColumnSummary, summaryOf } from "../data/statistics.ts";
import { numbersOf, type Refusal } from "../formula/design/evaluate_expression.ts";

const TEXT_SUMMARY: Refusal = {
  code: "text-in-arithmetic",
  purpose: "summarize",
  mend: "For the share of one level, derive a column that is true in its rows.",
};

/** A row for each column named, or with no names, for each that is numbers or booleans. */
export function summarizeColumns(data: Dataset, names: readonly unknown[]): ColumnSummary[] {
  const isQuantity = (name: string): boolean =>
    ["number", "boolean"].includes(data.column(name, "summarize").type);
  return (names.length > 0 ? names.flat() : data.names.filter(isQuantity)).map((name) => {
    if (typeof name === "string") {
      return summaryOf(name, numbersOf(data.column(name, "summarize"), name, TEXT_SUMMARY));
    }
    throw badArgument(`summary() takes names, as in summary("wage", "age"), not ${shown(name)}.`);
  });
}
