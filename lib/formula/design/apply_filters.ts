import type { Row } from "../../data/column.ts";
import { LeaveoutError } from "../../common/leaveout_error.ts";
import type { Note } from "../../common/note.ts";
import { withCommas } from "../../common/phrases.ts";
import type { Variable } from "../parse/variable.ts";
import { evaluateExpression, type Scope, TEXT_IN_ARITHMETIC } from "./evaluate_expression.ts";
import { numbersOf, type Refusal } from "./numbers_of.ts";

export type Filter = (row: Row) => boolean;

export const TEXT_CONDITION: Refusal = { ...TEXT_IN_ARITHMETIC, purpose: "select rows by" };

/** What `where` leaves of the data. */
export interface Filtered {
  /** Ascending positions. */
  readonly rows: Int32Array;
  /** How many of the others went because a condition was missing, and so neither true nor false. */
  readonly undecided: number;
  readonly notes: readonly Note[];
}

/** Applies the conditions given as text, and then the functions, each to the rows still left. */
export function applyFilters(
  scope: Scope,
  conditions: readonly Variable[],
  filters: readonly Filter[],
): Filtered {
  const { data } = scope, notes: Note[] = [];
  let rows = allRows(data.length);
  const verdicts: Float64Array[] = [];
  for (const { expression, name } of conditions) {
    const narrowed = rows.length < data.length ? rows : undefined;
    const column = evaluateExpression(expression, { ...scope, rows: narrowed }, notes);
    const values = numbersOf(column, name, TEXT_CONDITION);
    rows = rows.filter((row) => mayHold(values[row], name, row));
    verdicts.push(values);
  }
  // Only now, so that the order of the conditions does not change the count.
  const possible = rows.length;
  for (const values of verdicts) rows = rows.filter((row) => values[row] === 1);
  const undecided = possible - rows.length;
  if (filters.length > 0) {
    rows = rows.filter((position) => {
      const row = data.row(position);
      return filters.every((filter) => verdictOf(filter, row));
    });
  }
  return { rows, undecided, notes };
}

function allRows(length: number): Int32Array {
  const rows = new Int32Array(length);
  for (let i = 0; i < length; i++) rows[i] = i;
  return rows;
}

function mayHold(value: number, name: string, row: number): boolean {
  if (value === 0 || value === 1 || Number.isNaN(value)) return value !== 0;
  throw new LeaveoutError(
    "bad-argument",
    `Cannot select rows by "${name}": it is ${value} in data row ${
      withCommas(row + 1)
    }, which is ` +
      'neither true nor false. Write a comparison, as in where("year >= 1985").',
  );
}

function verdictOf(filter: Filter, row: Row): unknown {
  const verdict: unknown = filter(row);
  if (!(verdict instanceof Promise)) return verdict;
  throw new LeaveoutError(
    "bad-argument",
    "The function given to where() returned a promise. It must return true or false at once.",
  );
}
