/** `summary()` of data in memory, and the reading of its arguments, which a scan shares. */

import { badArgument } from "../../common/messages.ts";
import { checkOptions } from "../../common/options.ts";
import { shown } from "../../common/phrases.ts";
import { type Column, type Dataset, mergedNotes } from "../../data/column.ts";
import { type ColumnSummary, type Summary, summaryOf } from "../../data/statistics.ts";
import { hasFractions } from "../../display/views/describe_table.ts";
import { numbersOf } from "../../formula/design/evaluate_expression.ts";
import { levelsOf } from "../../formula/design/levels.ts";

/** The columns named, or else all that are numbers or booleans, and the column to split by. */
export function summaryRequest(
  data: Dataset,
  values: readonly unknown[],
): { names: string[]; by?: string; leftOut: string[] } {
  const last = values.at(-1);
  const hasOptions = last?.constructor === Object && Object.keys(last).length > 0;
  if (hasOptions) checkOptions(last, "summary()", ["by"]);
  const { by } = hasOptions ? last as { by: unknown } : {};
  if (by !== undefined && typeof by !== "string") {
    throw badArgument(
      `"by" names one column, as in { by: "treated" }, but it is ${shown(by)}. For several, ` +
        "derive() a column that joins them.",
    );
  }
  const given = values.slice(0, hasOptions ? -1 : undefined);
  const others = given.length > 0 ? [] : data.names.filter((name) => name !== by);
  const isQuantity = (name: string): boolean =>
    ["number", "boolean"].includes(data.column(name, "summarize").type);
  const names = [...given.flat(), ...others.filter(isQuantity)].map((name) => {
    if (typeof name !== "string") {
      throw badArgument(`summary() takes names, as in summary("wage", "age"), not ${shown(name)}.`);
    }
    numbersOf({ column: data.column(name, "summarize"), name }, "summarize");
    return name;
  });
  if (by !== undefined) data.column(by, "summarize by");
  return { names, by, leftOut: others.filter((name) => !isQuantity(name)) };
}

export function summarizeColumns(data: Dataset, values: readonly unknown[]): Summary {
  const { names, by, leftOut } = summaryRequest(data, values);
  const columns = names.map((name) => data.column(name, "summarize"));
  const keys = by === undefined ? [] : [data.column(by, "summarize by")];
  const groups = keys.flatMap(groupsOf);
  const rows = names.flatMap((name, j): ColumnSummary[] => {
    const numbers = numbersOf({ column: columns[j], name }, "summarize");
    if (by === undefined) return [summaryOf(name, numbers)];
    return groups.map(({ level, rows }) =>
      summaryOf(name, new Float64Array(rows).map((row) => numbers[row]), level)
    );
  });
  return {
    rows,
    columns: columns.map((column) => ({ ...column, isWhole: !hasFractions(column) })),
    by: by === undefined ? undefined : {
      name: by,
      label: keys[0].label,
      missing: groups.reduce((left, { rows }) => left - rows.length, data.length),
    },
    leftOut,
    notes: mergedNotes([...columns, ...keys], keys),
  };
}

/** The rows of each level that has any, in the order that `factor()` gives the levels. */
function groupsOf(key: Column): { level: string; rows: number[] }[] {
  const { codes, count, label, value } = levelsOf(key);
  const rows = Array.from({ length: count }, (): number[] => []);
  codes.forEach((code, row) => rows[code]?.push(row));
  return [...rows.keys()].filter((code) => rows[code].length > 0)
    .sort((a, b) => Number(value(a) > value(b)) - Number(value(a) < value(b)))
    .map((code) => ({ level: label(code), rows: rows[code] }));
}
