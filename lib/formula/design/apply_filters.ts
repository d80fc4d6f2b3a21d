import type { Column, Dataset, Row } from "../../data/column.ts";
import { LeaveoutError } from "../../common/leaveout_error.ts";

export type Filter = (row: Row) => boolean;

/**
 * The positions of the rows that pass every filter, and the data as those rows have it: a column
 * whose stray words are all filtered out is numeric. Positions in it are unchanged.
 */
export function applyFilters(
  data: Dataset,
  filters: readonly Filter[],
): { rows: Int32Array; data: Dataset } {
  if (filters.length === 0) return { rows: allRows(data.length), data };
  const rows = allRows(data.length).filter((position) => {
    const row = data.row(position);
    return filters.every((filter) => verdictOf(filter, row));
  });
  const seen = new Map<string, Column>();
  const column = (name: string, purpose: string): Column => {
    const made = seen.get(name) ?? reread(data.column(name, purpose), rows);
    seen.set(name, made);
    return made;
  };
  const { names, length } = data;
  return { rows, data: { names, length, column, row: (position) => data.row(position) } };
}

function allRows(length: number): Int32Array {
  const rows = new Int32Array(length);
  for (let i = 0; i < length; i++) rows[i] = i;
  return rows;
}

function verdictOf(filter: Filter, row: Row): unknown {
  const verdict: unknown = filter(row);
  if (!(verdict instanceof Promise)) return verdict;
  throw new LeaveoutError(
    "bad-argument",
    "The function given to where() returned a promise. It must return true or false at once.",
  );
}

function reread(column: Column, rows: Int32Array): Column {
  if (column.type !== "text" || !column.stray || !column.reread) return column;
  const codes = new Int32Array(column.codes.length).fill(-1);
  for (const row of rows) codes[row] = column.codes[row];
  return column.reread(codes);
}
