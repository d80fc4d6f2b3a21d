import type { Column } from "../../data/column.ts";
import { LeaveoutError } from "../../common/leaveout_error.ts";
import { advisedNote, type Note } from "../../common/note.ts";
import { counted, withCommas } from "../../common/phrases.ts";
import { sum } from "../../numeric/matrix/vectors.ts";
import type { Filtered } from "./apply_filters.ts";

/** Columns by name. A name is not a key, since a column may be called "log(x)". */
export type NamedColumns = readonly (readonly [name: string, column: Column])[];

/** What decides whether a row is used. */
export interface Requirements {
  /** What `where` kept. Its array of rows is reused. */
  readonly passed: Filtered;
  /** Columns of the data, and their lags, which must not be missing. */
  readonly present: NamedColumns;
  /** The variables that enter as numbers, which must be finite. */
  readonly finite: NamedColumns;
  /** The variables that name levels. Infinity is a level, and NaN is not. */
  readonly defined: NamedColumns;
  readonly weights?: { readonly name: string; readonly values: Float64Array };
  /** Notes that may explain why no row is left. */
  readonly assumed: readonly Note[];
}

interface Check {
  readonly name: string;
  readonly column: Column;
  readonly keepInfinite: boolean;
}

const NAMES_LISTED = 6;

/** Keeps the rows that meet the requirements. Each lost row counts once, under its first cause. */
export function selectRows(
  total: number,
  { passed, present, finite, defined, weights, assumed }: Requirements,
): { rows: Int32Array; notes: Note[] } {
  if (total === 0) throw new LeaveoutError("no-rows", "Cannot fit: the data has no rows.");
  let { rows } = passed;
  const losses: { code: string; loss: string }[] = [];
  const record = (code: string, count: number, reason: string): void => {
    if (count > 0) losses.push({ code, loss: `${counted(count, "row")} ${reason}` });
  };
  const narrow = (code: string, kept: Int32Array, reason: string): void => {
    record(code, rows.length - kept.length, reason);
    rows = kept;
  };

  const undecided = passed.undecided > 0
    ? `, ${withCommas(passed.undecided)} of them because a value in its condition is missing`
    : "";
  record("filtered", total - rows.length, `excluded by where()${undecided}`);

  const suspects = new Set([...present, ...finite, ...defined].map(([, column]) => column));
  for (const column of suspects) if (isClean(column)) suspects.delete(column);
  const dropFlawed = (code: string, flaw: string, checks: readonly Check[]) => {
    const flawed = checks.filter(({ column }) => suspects.has(column));
    if (flawed.length === 0) return;
    const { kept, culprits } = withoutFlaws(rows, flawed);
    narrow(code, kept, `${flaw} ${culprits}`);
  };
  dropFlawed("missing", "with a missing value in", checksOf(present, true));
  dropFlawed("non-finite", "with an infinite or undefined value of", [
    ...checksOf(finite, false),
    ...checksOf(defined, true),
  ]);

  if (weights !== undefined) {
    const kept = withWeight(rows, weights.values, weights.name);
    narrow("zero-weight", kept, `with a weight of zero in "${weights.name}"`);
  }
  if (rows.length === 0) {
    throw new LeaveoutError(
      "no-rows",
      `No rows are left to fit. The data has ${counted(total, "row")}, less ` +
        `${losses.map(({ loss }) => loss).join(", and ")}. ` +
        assumed.map(({ message }) => `${message} `).join("") +
        "Widen the sample, or leave out the column at fault.",
    );
  }
  return { rows, notes: losses.map(lossNote) };
}

function lossNote({ code, loss }: { code: string; loss: string }): Note {
  const message = `Dropped ${loss}.`;
  if (code !== "filtered") return { code, message };
  // A paper's reader knows no where().
  const caveat = message.replace("excluded by where()", "outside the chosen sample");
  return Object.assign(advisedNote(code, caveat, ""), { message });
}

function checksOf(columns: NamedColumns, keepInfinite: boolean): Check[] {
  return columns.map(([name, column]) => ({ name, column, keepInfinite }));
}

/** A quick proof that no cell is missing or infinite: any such cell spoils the sum. */
function isClean(column: Column): boolean {
  return column.type === "text" ? !column.codes.includes(-1) : Number.isFinite(sum(column.values));
}

function withoutFlaws(rows: Int32Array, checks: readonly Check[]) {
  const lost = new Uint8Array(rows.length);
  const culprits = checks
    .map(({ name, column, keepInfinite }) => ({
      name,
      count: markFlaws(rows, column, keepInfinite, lost),
    }))
    .filter(({ count }) => count > 0)
    .sort((a, b) => b.count - a.count);
  const listed = culprits.slice(0, NAMES_LISTED).map(({ name, count }) =>
    culprits.length === 1 ? `"${name}"` : `"${name}" (${withCommas(count)})`
  );
  const others = culprits.length - listed.length;
  if (others > 0) listed.push(counted(others, "other column"));
  const last = listed.pop();
  return {
    kept: unmarked(rows, lost),
    culprits: listed.length === 0 ? last : `${listed.join(", ")} or ${last}`,
  };
}

/** Sets `lost[i]` where row `rows[i]` has no usable value, and counts those rows. */
function markFlaws(
  rows: Int32Array,
  column: Column,
  keepInfinite: boolean,
  lost: Uint8Array,
): number {
  let count = 0;
  if (column.type === "text") {
    const { codes } = column;
    for (let i = 0; i < rows.length; i++) if (codes[rows[i]] < 0) count += lost[i] = 1;
    return count;
  }
  const { values } = column;
  for (let i = 0; i < rows.length; i++) {
    const value = values[rows[i]];
    if (keepInfinite ? Number.isNaN(value) : !Number.isFinite(value)) count += lost[i] = 1;
  }
  return count;
}

/** Works in place, since fresh memory costs more than the loop. */
function unmarked(rows: Int32Array, lost: Uint8Array): Int32Array {
  let count = 0;
  for (let i = 0; i < rows.length; i++) if (lost[i] === 0) rows[count++] = rows[i];
  return rows.subarray(0, count);
}

function withWeight(rows: Int32Array, weights: Float64Array, name: string): Int32Array {
  const lost = new Uint8Array(rows.length);
  for (let i = 0; i < rows.length; i++) {
    const weight = weights[rows[i]];
    if (weight > 0) continue;
    if (weight < 0) {
      throw new LeaveoutError(
        "negative-weight",
        `Cannot weight by "${name}": data row ${withCommas(rows[i] + 1)} has the negative weight ` +
          `${weight}. Correct it, or leave such rows out with where().`,
      );
    }
    lost[i] = 1;
  }
  return unmarked(rows, lost);
}
