import { isMissingValue } from "../cells/cell_rules.ts";
import { looksNumeric } from "../cells/parse_number.ts";
import { type Cells, isBlank, isFilled, usualWidth } from "./grid.ts";

const MOST_TITLE_ROWS = 100;

/** The position of the header among a file's first rows: past any titles, comments and blanks. */
export function findHeader(rows: readonly Cells[]): number {
  const first = Math.max(0, rows.findIndex((row) => !isBlank(row)));
  const width = usualWidth(rows);
  const filled = rows.map((row) => row.filter(isFilled).length);
  let header: number | undefined;
  // What a row has to outdo to be the header, so that the rows above it are titles.
  let fullestAbove = 0;
  for (let index = first; index < Math.min(rows.length, first + MOST_TITLE_ROWS); index++) {
    const row = rows[index];
    if (filled[index] === 0 || isComment(row, width)) continue;
    const fits = Math.abs(row.length - width) <= 1 && (row.length > 1 || width === 1);
    if (fits && isNames(row)) {
      const headsNumbers = standsOverNumbers(row, rows.slice(index + 1, index + 6));
      const isSetOff = index > first && filled[index - 1] === 0;
      const isFuller = filled[index] > fullestAbove;
      const outdoes = header === undefined
        ? isFuller || headsNumbers
        : headsNumbers
        ? isFuller || isSetOff
        : isFuller && isTitle(rows[header], filled[index]);
      if (outdoes) header = index;
      if (outdoes && headsNumbers && filled[index] === width && !isNames(nextFilled(rows, index))) {
        break;
      }
    } else if (header !== undefined && filled[index] > Math.max(1, width / 2)) break;
    fullestAbove = Math.max(fullestAbove, filled[index]);
  }
  return header ?? first;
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
  return row[0].startsWith("#") &&
    (row.length !== width || row.slice(1).every((cell) => !isFilled(cell))) && width > 1;
}

/** A row that starts with an empty cell is rather a header with an unnamed index. */
function isTitle(row: Cells, headerCells: number): boolean {
  const cells = row.filter(isFilled).length;
  return cells * 2 <= headerCells && (isFilled(row[0]) || cells < headerCells - 1);
}

function standsOverNumbers(row: Cells, below: readonly Cells[]): boolean {
  const data = below.filter((cells) => !isBlank(cells));
  return row.some((cell, column) =>
    isWord(cell) &&
    data.filter((cells) => looksNumeric(cells[column]?.trim() ?? "")).length * 2 > data.length
  );
}

function nextFilled(rows: readonly Cells[], index: number): Cells {
  return rows.slice(index + 1).find((row) => !isBlank(row)) ?? [];
}
