import { LeaveoutError } from "../../common/leaveout_error.ts";
import { advisedNote, type Note } from "../../common/note.ts";
import { counted, quotedList } from "../../common/phrases.ts";
import type { Conventions } from "../decimal_mark.ts";
import { isMissingValue, looksNumeric } from "../parse_cell.ts";
import type { ReadOptions } from "./options.ts";

export type RowCells = readonly string[];

/** Some consecutive rows of a grid. */
export interface CellBatch {
  readonly rows: readonly RowCells[];
  /** The line, from 1, on which one of these rows starts. */
  lineOf(index: number): number;
}

/** Rows of cells from a text file or a sheet, starting at the header. */
export interface CellGrid extends Conventions {
  /** May be called again, and starts over. */
  batches(): Iterable<CellBatch>;
  /** No fewer than the rows, if each has this many cells. */
  rowBound(width: number): number;
  /** Whether a column has cells that the source marks as text. Delimited text marks none. */
  hasStrings?(column: number): boolean;
}

/** How many rows the guesses look at. */
export const HEAD_ROWS = 200;

export function isFilled(cell: string): boolean {
  return cell.trim() !== "";
}

export function isBlank(row: RowCells): boolean {
  return !row.some(isFilled);
}

/** The commonest number of cells in a row, apart from blanks and any one-cell titles on top. */
export function usualWidth(rows: readonly RowCells[]): number {
  const filled = rows.filter((row) => !isBlank(row));
  const untitled = filled.slice(Math.max(0, filled.findIndex((row) => row.length > 1)));
  const [width, count] = commonestWidth(untitled);
  return count > 1 ? width : commonestWidth(filled)[0];
}

/** A tie goes to the wider. */
function commonestWidth(rows: readonly RowCells[]): [width: number, count: number] {
  const counts = Array.from(
    Map.groupBy(rows, (row) => row.length),
    ([width, alike]): [number, number] => [width, alike.length],
  );
  return counts.sort((a, b) => b[1] - a[1] || b[0] - a[0])[0] ?? [0, 0];
}

/** How a grid's rows line up with its header. */
export interface TableLayout {
  /** One for each column, and "" for a column with no name. */
  readonly headings: readonly string[];
  readonly hasHeader: boolean;
  /** Whether each row starts with a name that has no heading, as R's write.table has it. */
  readonly hasRowNames: boolean;
  /** The cells in a row. Any past the last heading are empty. */
  readonly width: number;
  /** The first rows of data. */
  readonly sample: readonly RowCells[];
}

/** Lines up the header and the first rows. */
export function tableLayout(grid: CellGrid, options: ReadOptions): TableLayout {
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

function headOf(grid: CellGrid): RowCells[] {
  const head: RowCells[] = [];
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

function checkIsHeader(headings: RowCells): void {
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
function areRowNames(cells: RowCells): boolean {
  return new Set(cells).size === cells.length &&
    cells.every((cell) => /^[1-9]\d*$/.test(cell) || (cell !== "" && !looksNumeric(cell)));
}

const MOST_TITLE_ROWS = 100;
const ROWS_BELOW = 5;

/** The position of the header among a file's first rows: past any titles, comments and blanks. */
export function findHeader(rows: readonly RowCells[]): number {
  const first = Math.max(0, rows.findIndex((row) => !isBlank(row)));
  const width = usualWidth(rows);
  let header: number | undefined;
  for (let index = first; index < Math.min(rows.length, first + MOST_TITLE_ROWS); index++) {
    const row = rows[index];
    if (isBlank(row) || isComment(row, width)) continue;
    if (fits(row, width) && isNames(row)) {
      if (header === undefined || displaces(rows, index, rows[header])) header = index;
    } else if (
      filled(row) > Math.max(1, width / 2) &&
      (header !== undefined || isFilled(row[width - 1] ?? ""))
    ) {
      // The data has begun.
      break;
    }
  }
  return header ?? first;
}

/** Whether a row of names shows an earlier one to be a title, and is not its first row of data. */
function displaces(rows: readonly RowCells[], index: number, earlier: RowCells): boolean {
  const row = rows[index];
  const overNumbers = wordsOverNumbers(row, rows.slice(index + 1, index + 1 + ROWS_BELOW));
  const headsNumbers = overNumbers > 0;
  const followsGap = headsNumbers && isBlank(rows[index - 1]) && row.every(isWord);
  if (followsGap && !isWordyData(rows, index, earlier, overNumbers)) return true;
  // A title stops short of the last column. A header with gaps, such as an unnamed index, does not.
  const stopsShort = earlier.findLastIndex(isFilled) < row.findLastIndex(isFilled);
  return stopsShort &&
    (headsNumbers ? filled(row) > filled(earlier) : filled(row) >= 2 * filled(earlier));
}

/** Whether words over numbers are data, with a cell such as "withheld", under a true header. */
function isWordyData(
  rows: readonly RowCells[],
  index: number,
  header: RowCells,
  overNumbers: number,
): boolean {
  const row = rows[index];
  // Only an index may have no name.
  if (filled(header.slice(1)) < row.length - 1) return false;
  const recurs = new Set(row).size < row.length ||
    rows.slice(index + 1).some((cells) => cells.some((cell, column) => cell === row[column]));
  if (recurs) return true;
  const isPreamble = rows.slice(0, index).filter((cells) => !isBlank(cells)).length > 1;
  const isSentence = overNumbers > 1 && header.some((cell) => cell.includes(" "));
  return !isPreamble && !isSentence && overNumbers < row.length;
}

/** R's row names, or a delimiter at the end of a line, make a difference of one cell. */
function fits(row: RowCells, width: number): boolean {
  return Math.abs(row.length - width) <= 1 && (row.length > 1 || width === 1);
}

/** Whether a row could name columns: words, and perhaps years, but no other number. */
function isNames(row: RowCells): boolean {
  return row.some(isWord) &&
    row.every((cell) => !looksNumeric(cell.trim()) || /^\s*(?:19|20)\d\d\s*$/.test(cell));
}

function isWord(cell: string): boolean {
  return !looksNumeric(cell.trim()) && !isMissingValue(cell.trim(), { name: "" });
}

function isComment(row: RowCells, width: number): boolean {
  return width > 1 && row[0].startsWith("#") && (row.length !== width || filled(row) === 1);
}

function filled(row: RowCells): number {
  return row.filter(isFilled).length;
}

function wordsOverNumbers(row: RowCells, below: readonly RowCells[]): number {
  const data = below.filter((cells) => !isBlank(cells));
  return row.filter((cell, column) =>
    isWord(cell) &&
    2 * data.filter((cells) => looksNumeric(cells[column]?.trim() ?? "")).length > data.length
  ).length;
}

/** The note on the rows that were taken for titles, if there are any. */
export function titleNotes(rows: readonly RowCells[]): Note[] {
  const titles = rows.filter((row) => !isBlank(row));
  if (titles.length === 0) return [];
  const start = titles[0].find(isFilled)!.trim().slice(0, 60);
  return [advisedNote(
    "title-rows",
    `Skipped ${counted(titles.length, "row")} above the header, starting "${start}".`,
    'If the header is elsewhere, set the option "skip".',
  )];
}
