import { isMissingValue } from "../cell_rules.ts";
import { looksNumeric } from "../cells/parse_number.ts";
import { type Cells, isBlank, isFilled, usualWidth } from "./grid.ts";

const MOST_TITLE_ROWS = 100;
const ROWS_BELOW = 5;

/** The position of the header among a file's first rows: past any titles, comments and blanks. */
export function findHeader(rows: readonly Cells[]): number {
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
function displaces(rows: readonly Cells[], index: number, earlier: Cells): boolean {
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
  rows: readonly Cells[],
  index: number,
  header: Cells,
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
function fits(row: Cells, width: number): boolean {
  return Math.abs(row.length - width) <= 1 && (row.length > 1 || width === 1);
}

/** Whether a row could name columns: words, and perhaps years, but no other number. */
function isNames(row: Cells): boolean {
  return row.some(isWord) &&
    row.every((cell) => !looksNumeric(cell.trim()) || /^\s*(?:19|20)\d\d\s*$/.test(cell));
}

function isWord(cell: string): boolean {
  return !looksNumeric(cell.trim()) && !isMissingValue(cell.trim(), { name: "" });
}

function isComment(row: Cells, width: number): boolean {
  return width > 1 && row[0].startsWith("#") && (row.length !== width || filled(row) === 1);
}

function filled(row: Cells): number {
  return row.filter(isFilled).length;
}

function wordsOverNumbers(row: Cells, below: readonly Cells[]): number {
  const data = below.filter((cells) => !isBlank(cells));
  return row.filter((cell, column) =>
    isWord(cell) &&
    2 * data.filter((cells) => looksNumeric(cells[column]?.trim() ?? "")).length > data.length
  ).length;
}
