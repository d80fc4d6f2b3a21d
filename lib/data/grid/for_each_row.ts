import { LeaveoutError } from "../../common/leaveout_error.ts";
import type { Note } from "../../common/note.ts";
import { counted, withCommas } from "../../common/phrases.ts";
import { Footer } from "./footer.ts";
import { type Batch, type Cells, type Grid, isBlank, isFilled } from "./grid.ts";
import type { Layout } from "./layout.ts";

/** Visits each row of data, after checking its length. Counts the rows, and notes what is odd. */
export function forEachRow(
  grid: Grid,
  layout: Layout,
  skipFooter: number | undefined,
  visit: (row: Cells) => void,
): { length: number; notes: Note[] } {
  const { width, headings } = layout;
  const end = skipFooter ? filledRows(grid) - skipFooter : Infinity;
  const footer = new Footer(skipFooter);
  let [seen, length, blanks, recentBlanks] = [0, 0, 0, 0];
  let misfit: LeaveoutError | undefined;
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
      footer.see(row, label);
      if (
        row.length !== width || (width > headings.length && !isBlank(row.slice(headings.length)))
      ) misfit ??= wrongLength(batch, index, layout);
      if (misfit === undefined) visit(row);
      // A footnote under a total waits, so that one error can say how many rows to skip.
      else if (!footer.hasTotal) throw misfit;
      length++;
    }
  }
  const notes = footer.check();
  if (misfit !== undefined) throw misfit;
  if (blanks > 0) {
    notes.unshift({ code: "blank-rows", message: `Skipped ${counted(blanks, "blank row")}.` });
  }
  return { length, notes };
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
