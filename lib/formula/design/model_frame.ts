/** What a formula gives a model: its rows, its groups, and its columns of numbers. */

import type { Note } from "../../common/messages.ts";
import type { Dataset } from "../../data/column.ts";
import { gather } from "../../numeric/vectors.ts";
import type { ParsedModel } from "../parse/specification.ts";
import type { Variable } from "../parse/terms.ts";
import type { Levels } from "./levels.ts";

/** A number that has its own coefficient in each level of an absorbed effect. */
interface AbsorbedSlope {
  readonly name: string;
  /** For each input row, and finite in the frame's rows. Never write to it. */
  readonly values: Float64Array;
  /** The same for the rows of other data, with NaN for a missing value. */
  valuesIn(other: Dataset): Float64Array;
}

/** A partition of the rows: an absorbed effect, or the clusters. */
export interface Grouping extends Pick<Levels, "codes" | "count" | "label"> {
  /** Without its slopes: "firm" for `firm[year]`. */
  readonly name: string;
  /** The same codes for the rows of other data, with -1 for a missing or unseen level. */
  codesIn(other: Dataset): Int32Array;
  /** The slopes that are absorbed with an effect. Clusters have none. */
  readonly slopes: readonly AbsorbedSlope[];
}

/** The rows by unit and time, before any is dropped. */
export interface Panel {
  readonly index: NonNullable<ParsedModel["panel"]>;
  readonly unit: Omit<Grouping, "slopes" | "codesIn">;
  /** What counting periods assumed, if any have been counted. */
  readonly notes: readonly Note[];
  /** Each input row's period, counted from 0, or NaN if its time is missing. */
  periods(): Float64Array;
  /** For each row of some data, its unit's row so many of the fit's periods earlier, or else -1. */
  rowsBack(back: number, data: Dataset): Int32Array;
}

/** A variable in one design column: its number, or the dummy of one level. */
export interface Piece {
  readonly variable: Variable;
  readonly level?: number;
}

/** One column of numbers, made on demand so that only the estimator holds the whole design. */
export interface DesignColumn {
  readonly name: string;
  readonly reported: boolean;
  /** Set for a regressor that the instruments stand in for. */
  readonly instrumented?: boolean;
  /** Set for a cohort's period under `sunab`, which is neither reported nor a control. */
  readonly isCell?: boolean;
  /** What it is the product of, where it comes from a term. */
  readonly pieces?: readonly Piece[];
  /** Its value for each input row, if it is one variable as it stands. Never write to it. */
  readonly stored?: Float64Array;
  /** Writes the value of input row `rows[i]` to `out[i]`. The rows come in any order. */
  write(rows: Int32Array, out: Float64Array): void;
}

/**
 * A reported term that is the weighted mean of some unreported columns' coefficients: a period of
 * `sunab`, or its ATT.
 */
export interface Aggregate {
  /** Such as "year::-2" or "ATT". No column has the same name. */
  readonly name: string;
  /**
   * Its place among the reported terms: after the reported columns whose index is less than this,
   * and before the others. Aggregates with the same place keep their order.
   */
  readonly place: number;
  /** Indices in `columns`, each with the total weight of its rows in the sample. Not normalized. */
  readonly parts: readonly { readonly column: number; readonly weight: number }[];
}

/** The outcome and the regressors, with categorical terms coded for one sample. */
export interface Design {
  readonly outcome: DesignColumn;
  /**
   * "(Intercept)" if there is one, the instrumented columns, the other regressors, the cells of
   * `sunab`, and the controls. So the reported columns come first.
   */
  readonly columns: readonly DesignColumn[];
  /**
   * The excluded instruments: none for least squares, and otherwise at least as many as there are
   * instrumented columns, before any is found collinear. The first stage is these and the columns
   * that are not instrumented. They are marked as reported, for its table.
   */
  readonly instruments: readonly DesignColumn[];
  /** A regressor whose coefficient is 1. It is not among the columns, nor taken from the outcome. */
  readonly offset?: DesignColumn;
  /** In the order of their periods. */
  readonly aggregates: readonly Aggregate[];
  /** False after "- 1", and whenever an effect is absorbed. */
  readonly intercept: boolean;
  /** The levels that `i()` and `sunab` leave out, named as their terms would be. */
  readonly references: readonly string[];
  /**
   * The same columns over other data, with NaN for a missing value or an unseen level. That data
   * needs no instruments, and its lags are taken within it.
   */
  columnsIn(other: Dataset): DesignColumn[];
  /** The columns that are not instrumented, and then the instruments, over other data. */
  firstStageIn(other: Dataset): DesignColumn[];
  /** The offset over other data, if there is one. */
  offsetIn(other: Dataset): DesignColumn | undefined;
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
  readonly panel?: Panel;
  /** The instruments that are absorbed in the first stage, and so have no columns. */
  readonly absorbedInstruments: readonly Grouping[];
  /** Codes the terms by the levels found in the final sample, a subset of `rows` in any order. */
  design(sample: Int32Array): Design;
}

/** The product of some numeric columns and dummies, or else the constant. A code of -1 gives NaN. */
export function designColumn(
  role: Omit<DesignColumn, "stored" | "write">,
  numbers: readonly Float64Array[],
  dummies: readonly { codes: Int32Array; level: number }[] = [],
): DesignColumn {
  return {
    ...role,
    stored: numbers.length === 1 && dummies.length === 0 ? numbers[0] : undefined,
    write(rows, out) {
      const [first, ...others] = numbers, { length } = rows;
      if (first === undefined) out.fill(1, 0, length);
      else gather(first, rows, out);
      for (const values of others) for (let i = 0; i < length; i++) out[i] *= values[rows[i]];
      for (const { codes, level } of dummies) {
        for (let i = 0; i < length; i++) {
          // Multiplying keeps a missing number missing.
          if (codes[rows[i]] !== level) out[i] *= codes[rows[i]] < 0 ? NaN : 0;
        }
      }
    },
  };
}
