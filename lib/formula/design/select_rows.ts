import type { Column } from "../../data/column.ts";
import { LeaveoutError } from "../../common/leaveout_error.ts";
import type { Note } from "../../common/note.ts";
import { withCommas } from "../../common/phrases.ts";
import { sum } from "../../numeric/matrix/vectors.ts";
import type { Filtered } from "./apply_filters.ts";
import { type Flawed, lossNotes } from "./lost_rows.ts";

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

/** Keeps the rows that meet the requirements. Each lost row counts once, under its first cause. */
export function selectRows(
  total: number,
  { passed, present, finite, defined, weights, assumed }: Requirements,
): { rows: Int32Array; notes: Note[] } {
  let { rows } = passed;
  const filtered = total - rows.length;
  const narrow = (kept: Int32Array): number => {
    const lost = rows.length - kept.length;
    rows = kept;
    return lost;
  };

  const suspects = new Set([...present, ...finite, ...defined].map(([, column]) => column));
  for (const column of suspects) if (isClean(column)) suspects.delete(column);
  const dropFlawed = (checks: readonly Check[]): Flawed => {
    const flawed = checks.filter(({ column }) => suspects.has(column));
    if (flawed.length === 0) return { rows: 0, culprits: [] };
    const lost = new Uint8Array(rows.length);
    const culprits = flawed.map(({ name, column, keepInfinite }) => ({
      name,
      count: markFlaws(rows, column, keepInfinite, lost),
    }));
    return { rows: narrow(unmarked(rows, lost)), culprits };
  };
  const missing = dropFlawed(checksOf(present, true));
  const nonFinite = dropFlawed([...checksOf(finite, false), ...checksOf(defined, true)]);
  const zeroWeight = weights &&
    { name: weights.name, rows: narrow(withWeight(rows, weights.values, weights.name)) };
  const { undecided } = passed;
  return {
    rows,
    notes: lossNotes({ total, filtered, undecided, missing, nonFinite, zeroWeight }, assumed),
  };
}

function checksOf(columns: NamedColumns, keepInfinite: boolean): Check[] {
  return columns.map(([name, column]) => ({ name, column, keepInfinite }));
}

/** A quick proof that no cell is missing or infinite: any such cell spoils the sum. */
function isClean(column: Column): boolean {
  return column.type === "text" ? !column.codes.includes(-1) : Number.isFinite(sum(column.values));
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
