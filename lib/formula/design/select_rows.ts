/** The rows that a model can use, and the notes on those that it loses, here or in an engine. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import type { Note } from "../../common/note.ts";
import { memoize } from "../../common/once.ts";
import { badArgument } from "../../common/options.ts";
import { counted, withCommas } from "../../common/phrases.ts";
import type { Column, Row } from "../../data/column.ts";
import { sum } from "../../numeric/vectors.ts";
import { type ParsedModel, variablesUsed } from "../parse/specification.ts";
import { allowsMissing, hasShift, sourcesOf, type Variable } from "../parse/terms.ts";
import { evaluateExpression, numbersOf, type Scope } from "./evaluate_expression.ts";
import type { VariableStore } from "./variable_store.ts";

export type Filter = (row: Row) => boolean;

/** What `where` leaves of the data. */
interface Filtered {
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
    const values = numbersOf(column, name, "select rows by");
    rows = rows.filter((row) => mayHold(values[row], name, row));
    verdicts.push(values);
  }
  // Rows with a missing condition go last, so that their count is the same in any order.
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
  throw badArgument(
    `Cannot select rows by "${name}": it is ${value} in data row ${withCommas(row + 1)}, ` +
      'which is neither true nor false. Write a comparison, as in where("year >= 1985").',
  );
}

function verdictOf(filter: Filter, row: Row): unknown {
  const verdict: unknown = filter(row);
  if (!(verdict instanceof Promise)) return verdict;
  throw badArgument(
    "The function given to where() returned a promise. It must return true or false at once.",
  );
}

/**
 * Keeps those of the filtered rows that have every value which the model needs, and a weight. It
 * reuses their array. Each lost row counts once, under its first cause.
 *
 * @param numeric the variables that must be finite. For any other, Infinity is a level.
 * @param assumed notes that may explain why no row is left
 */
export function selectRows(
  model: ParsedModel,
  store: VariableStore,
  { rows, undecided }: Filtered,
  numeric: readonly Variable[],
  assumed: readonly Note[],
): { rows: Int32Array; notes: Note[] } {
  const total = store.scope.data.length, filtered = total - rows.length;
  const clean = new Map<Column, boolean>();
  const dropLacking = (variables: readonly Variable[], finite = new Set<Column>()): Flawed => {
    const names = new Map(variables.map((variable) => [store.column(variable), variable.name]));
    const suspects = [...names].filter(([column]) =>
      !memoize(clean, column, () => isClean(column))
    );
    if (suspects.length === 0) return { rows: 0, culprits: [] };
    const lost = new Uint8Array(rows.length);
    const culprits = suspects.map(([column, name]) => ({
      name,
      count: markFlaws(rows, column, finite.has(column), lost),
    }));
    rows = unmarked(rows, lost);
    return { rows: lost.length - rows.length, culprits };
  };

  const used = variablesUsed(model);
  // A lag or is.na() can have a value where its column has none.
  const { byValue = [], byColumns = [] } = Object.groupBy(
    used,
    ({ expression }) => hasShift(expression) || allowsMissing(expression) ? "byValue" : "byColumns",
  );
  const missing = dropLacking([...sourcesOf(byColumns), ...byValue]);
  const nonFinite = dropLacking(
    [...numeric, ...used],
    new Set(numeric.map((variable) => store.column(variable))),
  );
  const complete = rows.length, { weights } = model;
  if (weights) rows = withWeight(rows, store.numbers(weights, "weight by"), weights.name);
  const zeroWeight = weights && { name: weights.name, rows: complete - rows.length };
  const losses = { total, filtered, undecided, missing, nonFinite, zeroWeight };
  return { rows, notes: lossNotes(losses, assumed) };
}

/** A quick test that no cell is missing or infinite, as the sum would then be too. */
function isClean(column: Column): boolean {
  return column.type === "text" ? !column.codes.includes(-1) : Number.isFinite(sum(column.values));
}

/** Sets `lost[i]` where row `rows[i]` has no usable value, and counts those rows. */
function markFlaws(rows: Int32Array, column: Column, finite: boolean, lost: Uint8Array): number {
  let count = 0;
  for (let i = 0; i < rows.length; i++) {
    const isFlawed = column.type === "text"
      ? column.codes[rows[i]] < 0
      : finite
      ? !Number.isFinite(column.values[rows[i]])
      : Number.isNaN(column.values[rows[i]]);
    if (isFlawed) count += lost[i] = 1;
  }
  return count;
}

/** Filters in place, since allocating would cost more than the loop. */
function unmarked(rows: Int32Array, lost: Uint8Array): Int32Array {
  let count = 0;
  for (let i = 0; i < rows.length; i++) if (lost[i] === 0) rows[count++] = rows[i];
  return rows.subarray(0, count);
}

function withWeight(rows: Int32Array, weights: Float64Array, name: string): Int32Array {
  const lost = new Uint8Array(rows.length);
  for (let i = 0; i < rows.length; i++) {
    const weight = weights[rows[i]];
    if (weight === 0) lost[i] = 1;
    if (weight >= 0) continue;
    throw new LeaveoutError(
      "negative-weight",
      `Cannot weight by "${name}": data row ${withCommas(rows[i] + 1)} has the negative weight ` +
        `${weight}. Correct it, or leave such rows out with where().`,
    );
  }
  return unmarked(rows, lost);
}

/** The rows lost to one kind of flaw, and how many of them have it in each column. */
export interface Flawed {
  readonly rows: number;
  readonly culprits: readonly { readonly name: string; readonly count: number }[];
}

/** Each lost row counts once, under its first cause. */
interface Losses {
  readonly total: number;
  /** The rows that `where` excluded, and those of them for which a condition was missing. */
  readonly filtered: number;
  readonly undecided: number;
  readonly missing: Flawed;
  readonly nonFinite: Flawed;
  readonly zeroWeight?: { readonly name: string; readonly rows: number };
}

const NAMES_LISTED = 6;

/** Throws if no row is left, with the `assumed` notes, which may explain why. */
export function lossNotes(
  { total, filtered, undecided, missing, nonFinite, zeroWeight }: Losses,
  assumed: readonly Note[],
): Note[] {
  if (total === 0) throw new LeaveoutError("no-rows", "Cannot fit: the data has no rows.");
  const unanswered = undecided > 0
    ? `, ${withCommas(undecided)} of them because a value in its condition is missing`
    : "";
  const causes: [code: string, rows: number, reason: string][] = [
    ["filtered", filtered, `excluded by where()${unanswered}`],
    ["missing", missing.rows, `with a missing value in ${listed(missing)}`],
    ["non-finite", nonFinite.rows, `with an infinite or undefined value of ${listed(nonFinite)}`],
    ["zero-weight", zeroWeight?.rows ?? 0, `with a weight of zero in "${zeroWeight?.name}"`],
  ];
  const losses = causes.filter(([, rows]) => rows > 0)
    .map(([code, rows, reason]) => ({ code, rows, loss: `${counted(rows, "row")} ${reason}` }));
  if (losses.reduce((left, { rows }) => left - rows, total) > 0) {
    // A paper's reader knows no where().
    const caveat = `Dropped ${counted(filtered, "row")} outside the chosen sample.`;
    return losses.map(({ code, loss }) => ({
      code,
      message: `Dropped ${loss}.`,
      ...code === "filtered" && { caveat },
    }));
  }
  throw new LeaveoutError(
    "no-rows",
    `No rows are left to fit. The data has ${counted(total, "row")}, less ` +
      `${losses.map(({ loss }) => loss).join(", and ")}. ` +
      assumed.map(({ message }) => `${message} `).join("") +
      "Widen the sample, or leave out the column at fault.",
  );
}

function listed(flawed: Flawed): string | undefined {
  const culprits = flawed.culprits.filter(({ count }) => count > 0)
    .sort((a, b) => b.count - a.count);
  const names = culprits.slice(0, NAMES_LISTED).map(({ name, count }) =>
    culprits.length === 1 ? `"${name}"` : `"${name}" (${withCommas(count)})`
  );
  const others = culprits.length - names.length;
  if (others > 0) names.push(counted(others, "other column"));
  const last = names.pop();
  return names.length === 0 ? last : `${names.join(", ")} or ${last}`;
}
