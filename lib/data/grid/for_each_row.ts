import { LeaveoutError } from "../../common/leaveout_error.ts";
import { counted, withCommas } from "../../common/phrases.ts";
import { type Batch, type Cells, type Grid, isBlank, isFilled } from "./grid.ts";
import type { Layout } from "./layout.ts";

const TOTAL = /^\s*(?:grand )?totals?:?\s*$/i;

/**
 * Visits each row of data, after checking its length. Counts the rows, and the blanks among them.
 */
export function forEachRow(
  grid: Grid,
  layout: Layout,
  skipFooter: number | undefined,
  visit: (row: Cells) => void,
): { length: number; blanks: number } {
  const { width, headings } = layout;
  const end = skipFooter ? filledRows(grid) - skipFooter : Infinity;
  let [seen, length, blanks, recentBlanks, totals] = [0, 0, 0, 0, 0];
  let lastLabel = "";
  for (const batch of grid.batches()) {
    for (let index = 0; index < batch.rows.length && seen < end; index++) {
      const row = batch.rows[index];
      const label = row.find(isFilled);
      if (label === undefined) {
        recentBlanks++;
        continue;
      }
      if (length > 0) blanks += recentBlanks;
      recentBlanks = 0;
      if (seen++ === 0 && layout.hasHeader) continue;
      if (
        row.length !== width || (width > headings.length && !isBlank(row.slice(headings.length)))
      ) {
        throw wrongLength(batch, index, layout);
      }
      visit(row);
      length++;
      lastLabel = label;
      if (TOTAL.test(label)) totals++;
    }
  }
  // "Total" in several rows is a category, and once at the end it is a sum.
  if (
    skipFooter === undefined && totals === 1 && TOTAL.test(lastLabel)
  ) {
    throw new LeaveoutError(
      "total-row",
      `The last row is labelled "${lastLabel.trim()}", and may be a sum of the others. ` +
        "Pass { skipFooter: 1 } to leave it out, or { skipFooter: 0 } if it is data.",
    );
  }
  return { length, blanks };
}

function filledRows(grid: Grid): number {
  let count = 0;
  for (const { rows } of grid.batches()) count += rows.filter((row) => !isBlank(row)).length;
  return count;
}

function wrongLength(
  batch: Batch,
  index: number,
  { headings, hasHeader, hasRowNames, width }: Layout,
): LeaveoutError {
  const row = batch.rows[index];
  const expected = row.length === width || !(hasRowNames || width > headings.length)
    ? headings.length
    : width;
  const other = hasHeader && !hasRowNames && expected === headings.length
    ? "the header has"
    : "the rows above have";
  const mend = row.length > expected
    ? 'Put quotes round a cell that holds the delimiter, or set the option "delimiter" or "skip".'
    : 'Give it a cell for each column. If it is a title or a footnote, set the option "skip" or "skipFooter".';
  return new LeaveoutError(
    "row-length",
    `Line ${withCommas(batch.lineOf(index))} has ${counted(row.length, "cell")}, and ${other} ` +
      `${withCommas(expected)}. ${mend}`,
  );
}
