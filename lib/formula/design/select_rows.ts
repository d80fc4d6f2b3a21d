/** The rows that a model can use, and the notes on those that it loses, here or in an engine. */

import { badArgument, LeaveoutError, type Note } from "../../common/messages.ts";
import { memoize } from "../../common/once.ts";
import { counted, withCommas } from "../../common/phrases.ts";
import type { Column, Row } from "../../data/column.ts";
import { dot, indices } from "../../numeric/vectors.ts";
import { type ParsedModel, variablesUsed } from "../parse/specification.ts";
import { allowsMissing, hasShift, sourcesOf, type Variable } from "../parse/terms.ts";
import type { Scope } from "./evaluate_expression.ts";
import { VariableStore } from "./variable_store.ts";

export type Filter = (row: Row) => boolean;

/** What `where` leaves of the data. */
interface Filtered {
  /** Ascending positions. */
  readonly rows: Int32Array;
  /** How many of the others went because a condition was missing, and so neither true nor false. */
  readonly undecided: number;
  readonly notes: readonly Note[];
  /** For variables on those rows. */
  readonly store: VariableStore;
}

/** Applies the conditions given as text, and then the functions, each to the rows still left. */
export function applyFilters(
  { data, panel }: Scope,
  conditions: readonly Variable[],
  filters: readonly Filter[],
): Filtered {
  let rows = indices(data.length);
  const narrowed = (): VariableStore =>
    new VariableStore({ data, panel, rows: rows.length < data.length ? rows : undefined });
  const notes: Note[] = [];
  const verdicts = conditions.map((condition) => {
    const store = narrowed(), values = store.numbers(condition, "select rows by");
    rows = rowsWhere(rows, (row) => mayHold(values[row], condition.name, row));
    notes.push(...store.notes);
    return values;
  });
  // Rows with a missing condition go last, so that their count is the same in any order.
  const possible = rows.length;
  for (const values of verdicts) rows = rowsWhere(rows, (row) => values[row] === 1);
  const undecided = possible - rows.length;
  if (filters.length > 0) rows = rowsWhere(rows, (row) => passes(filters, data.row(row)));
  return { rows, undecided, notes, store: narrowed() };
}

/** Several times as quick as `rows.filter`. */
function rowsWhere(rows: Int32Array, test: (row: number) => boolean): Int32Array {
  const kept = new Int32Array(rows.length);
  let count = 0;
  for (let i = 0; i < rows.length; i++) if (test(rows[i])) kept[count++] = rows[i];
  return kept.subarray(0, count);
}

function mayHold(value: number, name: string, row: number): boolean {
  if (value === 0 || value === 1 || Number.isNaN(value)) return value !== 0;
  throw badArgument(
    `Cannot select rows by "${name}": it is ${value} in data row ${withCommas(row + 1)}, ` +
      'which is neither true nor false. Write a comparison, as in where("year >= 1985").',
  );
}

function passes(filters: readonly Filter[], row: Row): boolean {
  return filters.every((filter) => {
    const verdict: unknown = filter(row);
    if (!(verdict instanceof Promise)) return verdict;
    throw badArgument(
      "The function given to where() returned a promise. It must return true or false at once.",
    );
  });
}

/**
 * Keeps those of the filtered rows that have every value which the model needs, and a weight.
 *
 * @param numeric the variables that must be finite. For any other, Infinity is a level.
 */
export function selectRows(
  model: ParsedModel,
  { rows, undecided, notes, store }: Filtered,
  numeric: readonly Variable[],
): { rows: Int32Array; notes: Note[] } {
  const { data: { length: total }, panel } = store.scope, filtered = total - rows.length;
  const assumed = [...notes, ...panel?.notes ?? []], isLost = new Uint8Array(total);
  const known = new Map<Column, boolean>();
  const dropLacking = (variables: readonly Variable[], finite: readonly Column[] = []): Flawed => {
    const names = new Map(variables.map((variable) => [store.column(variable), variable.name]));
    const culprits = [...names].map(([column, name]) => {
      if (memoize(known, column, () => isClean(column))) return { name, count: 0 };
      return { name, count: markFlaws(rows, column, finite.includes(column), isLost) };
    });
    const before = rows.length;
    if (culprits.some(({ count }) => count > 0)) rows = rowsWhere(rows, (row) => !isLost[row]);
    return { rows: before - rows.length, culprits };
  };

  const used = variablesUsed(model);
  // A lag or is.na() can have a value where its column has none.
  const isByValue = ({ expression }: Variable): boolean =>
    hasShift(expression) || allowsMissing(expression);
  const byValue = used.filter(isByValue), byColumns = used.filter((each) => !isByValue(each));
  const missing = dropLacking([...sourcesOf(byColumns), ...byValue]);
  const nonFinite = dropLacking([...numeric, ...used], numeric.map((each) => store.column(each)));
  const complete = rows.length, { weights } = model;
  if (weights) rows = withWeight(rows, store.numbers(weights, "weight by"), weights.name);
  const zeroWeight = weights && { name: weights.name, rows: complete - rows.length };
  const losses = { total, filtered, undecided, missing, nonFinite, zeroWeight };
  return { rows, notes: lossNotes(losses, assumed) };
}

/** A quick test that no cell is missing or infinite, as the sum of squares would then be too. */
function isClean(column: Column): boolean {
  if (column.type === "text") return !column.codes.includes(-1);
  return Number.isFinite(dot(column.values, column.values));
}

/** Marks those of the rows that have no usable value, and counts them. */
function markFlaws(rows: Int32Array, column: Column, finite: boolean, isLost: Uint8Array): number {
  const isText = column.type === "text", cells = isText ? column.codes : column.values;
  let count = 0;
  for (let i = 0; i < rows.length; i++) {
    const cell = cells[rows[i]], isMissing = isText ? cell < 0 : Number.isNaN(cell);
    if (isMissing || (finite && !Number.isFinite(cell))) count += isLost[rows[i]] = 1;
  }
  return count;
}

function withWeight(rows: Int32Array, weights: Float64Array, name: string): Int32Array {
  return rowsWhere(rows, (row) => {
    if (weights[row] >= 0) return weights[row] > 0;
    throw new LeaveoutError(
      "negative-weight",
      `Cannot weight by "${name}": data row ${withCommas(row + 1)} has the negative weight ` +
        `${weights[row]}. Correct it, or leave such rows out with where().`,
    );
  });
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
    const notes = losses.map(({ code, loss }) => ({ code, message: `Dropped ${loss}.` }));
    return notes.map((note) => note.code === "filtered" ? { ...note, caveat } : note);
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
