import type { Dataset } from "../../data/column.ts";
import type { Note } from "../../common/note.ts";

/** A model's parts as the user typed them. */
export interface Specification {
  readonly outcome: string;
  /** Pieces of a right-hand side, such as "a + b:c - 1", whose columns are reported. */
  readonly regressors: readonly string[];
  /** Pieces of a right-hand side whose columns are fitted and not reported. */
  readonly controls: readonly string[];
  /** Each "state", "state^year" or a sum of such. */
  readonly effects: readonly string[];
  /** Each "state" or "state^year". */
  readonly clusters: readonly string[];
  readonly weights?: string;
}

/** A partition of the rows: an absorbed effect, or the clusters. */
export interface Grouping {
  readonly name: string;
  /** For each input row, its level in [0, count), or -1 if missing. Some levels may be unused. */
  readonly codes: Int32Array;
  readonly count: number;
  /** A level as users know it. */
  label(code: number): string;
  /** The same codes for the rows of other data, with -1 for a missing or unseen level. */
  codesIn(other: Dataset): Int32Array;
}

/** One column of numbers, made on demand so that only the estimator holds the whole design. */
export interface DesignColumn {
  readonly name: string;
  readonly reported: boolean;
  /** Writes the value of input row `rows[i]` to `out[i]`. The rows come in any order. */
  write(rows: Int32Array, out: Float64Array): void;
}

/** The outcome and the regressors, with categorical terms coded for one sample. */
export interface Design {
  readonly outcome: DesignColumn;
  /** "(Intercept)" first if there is one, then the regressors, then the controls. */
  readonly columns: readonly DesignColumn[];
  /** False after "- 1", and whenever an effect is absorbed. */
  readonly intercept: boolean;
  /** The levels that `i()` leaves out, named as their terms would be. */
  readonly references: readonly string[];
  /** The same columns over other data, with NaN for a missing value or an unseen level. */
  columnsIn(other: Dataset): DesignColumn[];
}

/** A specification, evaluated on data. */
export interface ModelFrame {
  /** Ascending input positions of the rows with every value present and a weight above zero. */
  readonly rows: Int32Array;
  /** The rows lost and why, and what reading the columns assumed. */
  readonly notes: readonly Note[];
  /** For each input row. */
  readonly weights?: Float64Array;
  readonly effects: readonly Grouping[];
  readonly clusters: readonly Grouping[];
  /** Codes the terms by the levels found in the final sample, a subset of `rows` in any order. */
  design(sample: Int32Array): Design;
}
