import { LeaveoutError } from "../../common/leaveout_error.ts";
import { quotedList } from "../../common/phrases.ts";
import { looksNumeric } from "../cells/parse_number.ts";
import type { ReadOptions } from "../reading/read_options.ts";
import { type Cells, type Grid, HEAD_ROWS, isBlank, isFilled, usualWidth } from "./grid.ts";

/** How a grid's rows line up with its header. */
export interface Layout {
  /** One for each column, and "" for a column with no name. */
  readonly headings: readonly string[];
  readonly hasHeader: boolean;
  /** Whether each row starts with a name that has no heading, as R's write.table has it. */
  readonly hasRowNames: boolean;
  /** The cells in a row. Any past the last heading are empty. */
  readonly width: number;
  /** The first rows of data. */
  readonly sample: readonly Cells[];
}

/** Lines up the header and the first rows. */
export function layoutOf(grid: Grid, options: ReadOptions): Layout {
  const head = headOf(grid);
  if (head.length === 0) {
    const where = options.skip ? ` after the ${options.skip} skipped` : "";
    throw new LeaveoutError(
      "empty-file",
      `The file has no rows${where}. Check that it is the right one.`,
    );
  }
  if (options.header === false) {
    const width = head[0].length;
    return {
      headings: Array(width).fill(""),
      hasHeader: false,
      hasRowNames: false,
      width,
      sample: head,
    };
  }
  const headings = head[0].map((cell) => cell.trim());
  if (options.header === undefined) checkIsHeader(headings);
  const rows = head.slice(1, head.length - (options.skipFooter ?? 0));
  const width = usualWidth(rows);
  const plain = {
    headings,
    hasHeader: true,
    hasRowNames: false,
    width: headings.length,
    sample: rows,
  };
  if (rows.length === 0 || rows.some((row) => row.length !== width)) return plain;
  // A delimiter at the end of the header alone, or of every row alone, adds nothing.
  if (width < headings.length && isBlank(headings.slice(width))) {
    return { ...plain, headings: headings.slice(0, width), width };
  }
  if (rows.length < 2 || width <= headings.length) return plain;
  if (rows.every((row) => isBlank(row.slice(headings.length)))) return { ...plain, width };
  if (
    width !== headings.length + 1 || width === 2 || !areRowNames(rows.map((row) => row[0].trim()))
  ) return plain;
  return { ...plain, headings: ["", ...headings], hasRowNames: true, width };
}

function headOf(grid: Grid): Cells[] {
  const head: Cells[] = [];
  let cells = 0;
  for (const { rows } of grid.batches()) {
    for (const row of rows) {
      if (isBlank(row)) continue;
      head.push(row);
      cells += row.length;
      if (head.length === HEAD_ROWS || (cells > 100 * HEAD_ROWS && head.length > 10)) return head;
    }
  }
  return head;
}

function checkIsHeader(headings: Cells): void {
  const filled = headings.filter(isFilled);
  const numbers = filled.filter(looksNumeric);
  const fractions = numbers.filter((cell) => /^-?\d*[.,]\d+$/.test(cell));
  if (
    numbers.length < filled.length && (fractions.length === 0 || numbers.length * 2 < filled.length)
  ) return;
  throw new LeaveoutError(
    "no-header",
    `The first row looks like data, not like names: ${quotedList(filled)}. ` +
      "Pass { header: false } if it is data, or { header: true } if these are the names.",
  );
}

/** R's row names are distinct, and are words or whole numbers. */
function areRowNames(cells: Cells): boolean {
  return new Set(cells).size === cells.length &&
    cells.every((cell) => /^[1-9]\d*$/.test(cell) || (cell !== "" && !looksNumeric(cell)));
}
