import type { Column } from "../../data/column.ts";
import { LeaveoutError } from "../../common/leaveout_error.ts";
import { quotedList, withCommas } from "../../common/phrases.ts";

/** The error for a text column in one kind of place that needs numbers. */
export interface Refusal {
  readonly code: string;
  /** Completes `Cannot … "name"`. */
  readonly purpose: string;
  readonly mend: string;
}

/** A column's numbers, or an error that says why it has none. */
export function numbersOf(column: Column, name: string, refusal: Refusal): Float64Array {
  if (column.type !== "text") return column.values;
  if (column.stray !== undefined) {
    const { row, value, reason } = column.stray;
    const mend = column.stray.mend ??
      (reason === undefined
        ? `Correct the cell, leave it out with where(), or list it in readData's option "missing".`
        : `If the cells are quantities, convert them, or set readData's option "types" or "decimal".`);
    throw new LeaveoutError(
      "stray-text",
      `Cannot ${refusal.purpose} "${name}": it looks numeric, but data row ` +
        `${withCommas(row + 1)} has ` +
        `"${value}"${reason === undefined ? "" : `, which ${reason}`}. ${mend} For categories ` +
        "among the regressors, write factor() around the column.",
    );
  }
  if (column.codes.every((code) => code < 0)) {
    return new Float64Array(column.codes.length).fill(NaN);
  }
  throw new LeaveoutError(
    refusal.code,
    `Cannot ${refusal.purpose} "${name}": it holds text, such as ` +
      `${quotedList(column.levels.slice(0, 2))}. ${refusal.mend}`,
  );
}
