import { LeaveoutError } from "../../common/leaveout_error.ts";
import { counted, withCommas } from "../../common/phrases.ts";
import { LIMITS } from "../parse/limits.ts";
import { type Term, termName } from "../parse/variable.ts";

/** How many columns a term makes. */
export interface TermSize {
  readonly term: Term;
  readonly columns: number;
  /** Whether all of its variables are categorical, so that it could be absorbed. */
  readonly absorbable: boolean;
}

/** Refuses a design past the limits, and names the term that takes most of it. */
export function checkDesignSize(
  sizes: readonly TermSize[],
  intercept: boolean,
  rows: number,
): void {
  const columns = sizes.reduce((total, size) => total + size.columns, Number(intercept));
  if (columns <= LIMITS.columns && rows * columns <= LIMITS.cells) return;
  const limit = columns > LIMITS.columns
    ? counted(LIMITS.columns, "column")
    : `${withCommas(LIMITS.cells)} cells`;
  throw new LeaveoutError(
    "too-large",
    `The design would have ${counted(rows, "row")} by ${counted(columns, "column")}, ` +
      `and the limit is ${limit}. ${mend(sizes, columns)}`,
  );
}

function mend(sizes: readonly TermSize[], columns: number): string {
  const [widest] = sizes.toSorted((a, b) => b.columns - a.columns);
  if (widest === undefined || widest.columns < Math.max(2, columns / 10)) {
    return "Use fewer regressors or fewer rows.";
  }
  const share = `"${termName(widest.term)}" makes ${withCommas(widest.columns)} of the columns.`;
  if (widest.term.sunab) return `${share} Use coarser periods, or fewer of them.`;
  return widest.absorbable
    ? `${share} Absorb it instead, which makes none: .absorb("${termName(widest.term, "^")}").`
    : `${share} Interact with fewer levels, or absorb what needs no slope.`;
}
