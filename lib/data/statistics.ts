import type { Note } from "../common/messages.ts";
import type { Column } from "./column.ts";

/**
 * One column's descriptive statistics, over the rows that have a value. Any that is undefined is
 * NaN. A boolean counts as 0 or 1, and a date as milliseconds since 1970.
 *
 * @example
 * ```ts
 * import { type ColumnSummary, Table } from "../../mod.ts";
 *
 * const [wage]: ColumnSummary[] = new Table({ wage: [10, 20, 60, null] }).summary();
 * console.log(wage.mean, wage.median, wage.missing); // 30 20 1
 * ```
 */
export interface ColumnSummary {
  /** The column's name. */
  readonly name: string;
  /** With `by`, the level whose rows these are, named as `factor()` would name it. */
  readonly level?: string;
  /** The rows that have a value. */
  readonly n: number;
  /** The rows that have none. */
  readonly missing: number;
  /** The mean. */
  readonly mean: number;
  /** The standard deviation, with the divisor n − 1. */
  readonly sd: number;
  /** The least value. */
  readonly min: number;
  /** The middle value, or the mean of the middle two. */
  readonly median: number;
  /** Set where the median is an engine's estimate, as it is for a scan of many rows. */
  readonly isMedianApproximate?: boolean;
  /** The greatest value. */
  readonly max: number;
}

export interface Summary {
  /** One for each column, or with `by`, each column's levels in turn. */
  readonly rows: readonly ColumnSummary[];
  readonly columns: readonly SummarizedColumn[];
  /** The column that splits the rows, and how many rows have no value in it. */
  readonly by?: { readonly name: string; readonly label?: string; readonly missing: number };
  /** The columns that were passed over, when none was named. */
  readonly leftOut: readonly string[];
  readonly notes: readonly Note[];
  readonly isMedianApproximate?: boolean;
}

export interface SummarizedColumn extends Pick<Column, "type" | "label"> {
  /** Whether all of its values are whole numbers. */
  readonly isWhole: boolean;
}

export function summaryOf(name: string, values: Float64Array, level?: string): ColumnSummary {
  const sorted = values.filter((value) => !Number.isNaN(value)).sort();
  const n = sorted.length;
  const total = (term: (value: number) => number): number =>
    sorted.reduce((sum, value) => sum + term(value), 0);
  // A second pass takes up the rounding of the first.
  const rough = total((value) => value) / n;
  const mean = Number.isFinite(rough) ? rough + total((value) => value - rough) / n : rough;
  return {
    name,
    ...level !== undefined && { level },
    n,
    missing: values.length - n,
    mean,
    sd: n < 2 ? NaN : Math.sqrt(total((value) => (value - mean) ** 2) / (n - 1)),
    min: sorted[0] ?? NaN,
    median: sorted[(n - 1) >> 1] / 2 + sorted[n >> 1] / 2,
    max: sorted[n - 1] ?? NaN,
  };
}
