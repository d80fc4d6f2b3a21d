import type { Column } from "../../data/column.ts";
import { LeaveoutError } from "../../common/leaveout_error.ts";
import type { Note } from "../../common/note.ts";
import { counted, withCommas } from "../../common/phrases.ts";

/** Columns by name. A name is not a key, since a column may be called "log(x)". */
export type NamedColumns = readonly (readonly [name: string, column: Column])[];

/** What decides whether a row is used. */
export interface Requirements {
  /** The rows that `where` kept. The array is reused. */
  readonly passed: Int32Array;
  /** Columns of the data, which must not be missing. */
  readonly present: NamedColumns;
  /** The model's variables, which must be finite. */
  readonly finite: NamedColumns;
  readonly weights?: { readonly name: string; readonly values: Float64Array };
}

const NAMES_LISTED = 6;

/** Keeps the rows that meet the requirements. Each lost row counts once, under its first cause. */
export function selectRows(
  total: number,
  { passed, present, finite, weights }: Requirements,
): { rows: Int32Array; notes: Note[] } {
  if (total === 0) throw new LeaveoutError("no-rows", "Cannot fit: the data has no rows.");
  let rows = passed;
  const losses: { code: string; loss: string }[] = [];
  const record = (code: string, count: number, reason: string): void => {
    if (count > 0) losses.push({ code, loss: `${counted(count, "row")} ${reason}` });
  };
  const narrow = (code: string, kept: Int32Array, reason: string): void => {
    record(code, rows.length - kept.length, reason);
    rows = kept;
  };

  record("filtered", total - passed.length, "excluded by where()");

  const suspects = new Set([...present, ...finite].map(([, column]) => column));
  for (const column of suspects) if (isClean(column)) suspects.delete(column);
  const dropFlawed = (code: string, columns: NamedColumns, flaw: string, keepInfinite: boolean) => {
    const flawed = columns.filter(([, column]) => suspects.has(column));
    if (flawed.length === 0) return;
    const { kept, culprits } = withoutFlaws(rows, flawed, keepInfinite);
    narrow(code, kept, `${flaw} ${culprits}`);
  };
  dropFlawed("missing", present, "with a missing value in", true);
  dropFlawed("non-finite", finite, "with an infinite or undefined value of", false);

  if (weights !== undefined) {
    const kept = withWeight(rows, weights.values, weights.name);
    narrow("zero-weight", kept, `with a weight of zero in "${weights.name}"`);
  }
  if (rows.length === 0) {
    throw new LeaveoutError(
      "no-rows",
      `No rows are left to fit. The data has ${counted(total, "row")}, less ` +
        `${losses.map(({ loss }) => loss).join(", and ")}. ` +
        "Widen the sample, or leave out the column at fault.",
    );
  }
  return { rows, notes: losses.map(({ code, loss }) => ({ code, message: `Dropped ${loss}.` })) };
}

/** A quick proof that no cell is missing or infinite: any such cell spoils the sum. */
function isClean(column: Column): boolean {
  return column.type === "text" ? !column.codes.includes(-1) : Number.isFinite(sum(column.values));
}

function sum(values: Float64Array): number {
  // Four running sums, so that each addition need not wait for the last.
  let a = 0, b = 0, c = 0, d = 0;
  const head = values.length % 4;
  for (let i = 0; i < head; i++) a += values[i];
  for (let i = head; i < values.length; i += 4) {
    a += values[i];
    b += values[i + 1];
    c += values[i + 2];
    d += values[i + 3];
  }
  return a + b + c + d;
}

function withoutFlaws(rows: Int32Array, columns: NamedColumns, keepInfinite: boolean) {
  const lost = new Uint8Array(rows.length);
  const culprits = columns
    .map(([name, column]) => ({ name, count: markFlaws(rows, column, keepInfinite, lost) }))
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
