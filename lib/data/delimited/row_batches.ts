import { LeaveoutError } from "../../common/leaveout_error.ts";
import { withCommas } from "../../common/phrases.ts";
import { lineBreaks, type Lines } from "../files/whole_lines.ts";
import type { Batch, Cells } from "../grid/grid.ts";
import { LIMITS } from "../limits.ts";
import { splitCells } from "./split_cells.ts";

/** The rows of delimited text, a batch at a time, so that its cells are never all in memory. */
export function* rowBatches(pieces: Iterable<Lines>, delimiter: string): Generator<Batch> {
  // The start of a row whose quoted cell runs on past the end of a piece.
  let open: Lines | undefined;
  let tried = 0;
  function* flush({ text, line }: Lines, isLast: boolean): Generator<Batch> {
    const { rows, fault } = splitCells(text, delimiter);
    const lineOf = (index: number): number => line + linesIn(rows.slice(0, index));
    yield { rows: fault === undefined ? rows : rows.slice(0, fault.row), lineOf };
    open = fault && { text: afterLines(text, lineOf(fault.row) - line), line: lineOf(fault.row) };
    tried = open?.text.length ?? 0;
    if (open !== undefined && (!fault?.isUnclosed || isLast || tried > LIMITS.rowCharacters)) {
      throw badQuote(open.line);
    }
  }
  for (const piece of pieces) {
    open = open === undefined ? piece : { text: open.text + piece.text, line: open.line };
    // Trying again only at twice the length keeps a very long cell from costing quadratic time.
    if (open.text.length >= 2 * tried) yield* flush(open, false);
  }
  if (open !== undefined) yield* flush(open, true);
}

/** How many lines some rows take, which is more than their number if cells hold line breaks. */
export function linesIn(rows: readonly Cells[]): number {
  return rows.reduce((sum, row) => sum + 1 + lineBreaks(row.join("")), 0);
}

function afterLines(text: string, count: number): string {
  let start = 0;
  for (let line = 0; line < count; line++) start = text.indexOf("\n", start) + 1;
  return text.slice(start);
}

function badQuote(line: number): LeaveoutError {
  return new LeaveoutError(
    "bad-quote",
    `Line ${withCommas(line)} has a cell that opens with a quote and does not end with one. ` +
      'Close the quote, and double any quote inside the cell: "5"" pipe".',
  );
}
