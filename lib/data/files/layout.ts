/** Where a table lies among rows of cells: its titles, its header, and any total or footnotes. */

import { advisedNote, LeaveoutError, type Note } from "../../common/messages.ts";
import { counted, quotedList } from "../../common/phrases.ts";
import { emptyFile } from "../errors.ts";
import { isMissingValue, looksNumeric } from "../parse_cell.ts";
import { columnNames, type ReadOptions } from "./reading.ts";

export type RowCells = readonly string[];
type Rows = readonly RowCells[];

/** Some consecutive rows of a grid. */
export interface CellBatch {
  readonly rows: Rows;
  /** The line, from 1, on which one of these rows starts. */
  lineOf(index: number): number;
}

export type CellBatches = AsyncIterable<CellBatch> | Iterable<CellBatch>;

/** How many rows the guesses look at. */
export const HEAD_ROWS = 200;

/** How the rows line up with the header. */
export interface TableLayout {
  /** One for each column, and "" for a column with no name. */
  readonly headings: readonly string[];
  /** The headings, made distinct. */
  readonly names: readonly string[];
  readonly hasHeader: boolean;
  /** Whether each row starts with a name that has no heading, as R's write.table has it. */
  readonly hasRowNames: boolean;
  /** The cells in a row. Any past the last heading are empty. */
  readonly width: number;
  /** The first rows of data. */
  readonly sample: Rows;
}

/** The rows that are not blank, one at a time. */
export async function* filledRows(batches: CellBatches): AsyncGenerator<RowCells> {
  for await (const { rows } of batches) yield* rows.filter((row) => !isBlank(row));
}

/** Lines up the first rows under the header. `places` are the columns' positions in a sheet. */
export async function findLayout(
  batches: CellBatches,
  { skip, header, skipFooter = 0 }: ReadOptions,
  places?: readonly number[],
): Promise<TableLayout> {
  const head: RowCells[] = [];
  let cells = 0;
  for await (const row of filledRows(batches)) {
    const isWide = (cells += row.length) > 100 * HEAD_ROWS;
    if (head.push(row) === HEAD_ROWS || (isWide && head.length > 10)) break;
  }
  if (head.length === 0) {
    throw emptyFile(`The file has no rows${skip ? ` after the ${skip} skipped` : ""}`);
  }
  const hasHeader = header !== false;
  const written = head[0].map((cell) => hasHeader ? cell.trim() : "");
  if (header === undefined) checkIsHeader(written);
  const sample = hasHeader ? head.slice(1, head.length - skipFooter) : head;
  const plain = { headings: written, width: written.length };
  const { headings, width } = (hasHeader && realigned(written, sample)) || plain;
  const names = columnNames(headings, places), hasRowNames = headings.length > written.length;
  return { headings, names, hasHeader, hasRowNames, width, sample };
}

/** The headings and the width, if all rows differ from the header in a way that has a known cause. */
function realigned(
  headings: RowCells,
  rows: Rows,
): { headings: RowCells; width: number } | undefined {
  const width = usualWidth(rows);
  if (rows.length === 0 || rows.some((row) => row.length !== width)) return undefined;
  // A delimiter at the end of the header alone, or of every row alone, adds nothing.
  if (width < headings.length && isBlank(headings.slice(width))) {
    return { headings: headings.slice(0, width), width };
  }
  if (rows.length < 2 || width <= headings.length) return undefined;
  if (rows.every((row) => isBlank(row.slice(headings.length)))) return { headings, width };
  const isOneShort = width === headings.length + 1 && width > 2;
  return isOneShort && areRowNames(rows) ? { headings: ["", ...headings], width } : undefined;
}

function checkIsHeader(headings: RowCells): void {
  const filled = headings.filter(isFilled);
  const numbers = filled.filter(looksNumeric);
  const fractions = numbers.filter((cell) => /^-?\d*[.,]\d+$/.test(cell));
  const isMostlyMeasures = fractions.length > 0 && numbers.length * 2 >= filled.length;
  if (numbers.length < filled.length && !isMostlyMeasures) return;
  throw new LeaveoutError(
    "no-header",
    `The first row looks like data, not like names: ${quotedList(filled)}. ` +
      "Pass { header: false } if it is data, or { header: true } if these are the names.",
  );
}

/** R's row names are distinct, and are words or whole numbers. */
function areRowNames(rows: Rows): boolean {
  const cells = rows.map((row) => row[0].trim());
  return new Set(cells).size === cells.length &&
    cells.every((cell) => /^[1-9]\d*$/.test(cell) || (cell !== "" && !looksNumeric(cell)));
}

const MOST_TITLE_ROWS = 100;
const ROWS_BELOW = 5;

/** The position of the header among a file's first rows: past any titles, comments and blanks. */
export function findHeader(rows: Rows): number {
  const first = Math.max(0, rows.findIndex((row) => !isBlank(row)));
  const width = usualWidth(rows);
  let header: number | undefined;
  for (let index = first; index < Math.min(rows.length, first + MOST_TITLE_ROWS); index++) {
    const row = rows[index];
    if (isBlank(row) || isComment(row, width)) continue;
    if (fits(row, width) && isNames(row)) {
      if (header === undefined || displaces(rows, index, rows[header])) header = index;
      continue;
    }
    const mayBeginData = header !== undefined || isFilled(row[width - 1] ?? "");
    if (mayBeginData && filled(row) > Math.max(1, width / 2)) break;
  }
  return header ?? first;
}

/** Whether a row of names shows an earlier one to be a title, and is not its first row of data. */
function displaces(rows: Rows, index: number, earlier: RowCells): boolean {
  const row = rows[index];
  const below = rows.slice(index + 1, index + 1 + ROWS_BELOW).filter((cells) => !isBlank(cells));
  const mostBelow = (column: number, test: (cell: string) => boolean): boolean =>
    2 * below.filter((cells) => test(cells[column]?.trim() ?? "")).length > below.length;
  const overNumbers = row.filter((cell, j) => isWord(cell) && mostBelow(j, looksNumeric)).length;
  const isAllWords = overNumbers > 0 && row.every(isWord);
  // A comment may have as many cells as the header by chance.
  if (isAllWords && earlier[0].startsWith("#")) return true;
  const followsGap = isBlank(rows[index - 1]);
  if (isAllWords && followsGap && !isWordyData(rows, index, earlier, overNumbers)) return true;

  const isLikeRowsBelow = row.some((cell, j) =>
    isFilled(cell) &&
    mostBelow(j, (other) => other === cell.trim() || (isYear(cell) && isYear(other)))
  );
  if (isLikeRowsBelow && filled(earlier) > 1) return false;
  // Headings that span columns, as in ",Return,Return" over "year,equity,bonds".
  const spans = new Set(earlier).size < earlier.length && filled(earlier) < filled(row);
  if (spans && overNumbers === row.length && new Set(row).size === row.length) return true;
  // A title stops short of the table's last column, which a note in the margin is not.
  const last = row.findLastIndex((cell, j) =>
    isFilled(cell) && (below.length === 0 || filled(earlier) === 1 || mostBelow(j, isFilled))
  );
  return earlier.findLastIndex(isFilled) < last &&
    (overNumbers > 0 ? filled(row) > filled(earlier) : filled(row) >= 2 * filled(earlier));
}

/** Whether words over numbers are data, with a cell such as "withheld", under a true header. */
function isWordyData(rows: Rows, index: number, header: RowCells, overNumbers: number): boolean {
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
    row.every((cell) => !looksNumeric(cell.trim()) || isYear(cell));
}

function isYear(cell: string): boolean {
  return /^\s*(?:19|20)\d\d\s*$/.test(cell);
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

/** The note on the rows taken for titles, if any. `skip` counts the lines above the header. */
export function titleNotes(rows: Rows, skip: number, unit: "line" | "row"): Note[] {
  const start = rows.flat().find(isFilled)?.trim().slice(0, 60);
  if (start === undefined) return [];
  return [advisedNote(
    "title-rows",
    `Took ${unit} ${skip + 1} for the header, and skipped the ${counted(skip, unit)} above it, ` +
      `starting "${start.replaceAll("\n", " ")}".`,
    `If the header is elsewhere, set the option "skip" to the number of ${unit}s above it.`,
  )];
}

export function isFilled(cell: string): boolean {
  return cell.trim() !== "";
}

export function isBlank(row: RowCells): boolean {
  return !row.some(isFilled);
}

/** The commonest number of cells in a row, apart from blanks and any one-cell titles on top. */
export function usualWidth(rows: Rows): number {
  const filled = rows.filter((row) => !isBlank(row));
  const untitled = filled.slice(Math.max(0, filled.findIndex((row) => row.length > 1)));
  const [width, count] = commonestWidth(untitled);
  return count > 1 ? width : commonestWidth(filled)[0];
}

/** A tie goes to the wider. */
function commonestWidth(rows: Rows): [width: number, count: number] {
  const groups = [...Map.groupBy(rows, (row) => row.length)];
  const [width = 0, alike = []] =
    groups.sort((a, b) => b[1].length - a[1].length || b[0] - a[0])[0] ?? [];
  return [width, alike.length];
}

const TOTAL = /^\s*(?:grand )?totals?:?\s*(?:[*†¹²³]+|[([]\w[)\]])?\s*$/i;
const FOOTNOTE = /^\s*(?:(?:sources?|notes?)\b|[*†¹²³#]|[([]\w[)\]]|[^:]+:\s)/i;
const SENTENCE = /^\s*\S+(?:\s+\S+){3}|:\/\//;

/** Watches a table's rows for a total, or footnotes, at the end. */
export class Footer {
  #totals = 0;
  /** The label of a total that only footnotes have followed. */
  #total?: string;
  #footnotes = 0;
  #firstFootnote = "";

  constructor(readonly skipFooter: number | undefined) {}

  /** "Total" in several rows is a category, and once at the end it is a sum. */
  get hasTotal(): boolean {
    return this.#total !== undefined && this.#totals === 1;
  }

  /** The label is the first cell that is filled. */
  see(row: RowCells, label: string, followsGap: boolean): void {
    if (TOTAL.test(label)) {
      [this.#total, this.#footnotes] = [label.trim(), 0];
      this.#totals++;
    } else if (this.#isFootnote(row, label, followsGap)) {
      if (this.#footnotes++ === 0) this.#firstFootnote = label.trim().slice(0, 60);
    } else {
      this.#total = undefined;
      this.#footnotes = 0;
    }
  }

  /** Refuses a total unless the user has said where the data ends, and notes what is left. */
  check(): Note[] {
    if (this.skipFooter === 0 || (!this.hasTotal && this.#footnotes === 0)) return [];
    const count = (this.skipFooter ?? 0) + this.#footnotes + Number(this.hasTotal);
    const pass = `Pass { skipFooter: ${count} } to leave`;
    if (!this.hasTotal) {
      const caveat = `Kept ${counted(this.#footnotes, "row")} at the end that may be footnotes, ` +
        `starting "${this.#firstFootnote}".`;
      return [advisedNote("footnote-rows", caveat, `${pass} them out.`)];
    }
    const caveat = `The last row${this.#footnotes > 0 ? " above the footnotes" : ""} is labelled ` +
      `"${this.#total}", and may be a sum of the others.`;
    if (this.skipFooter !== undefined) return [advisedNote("total-row", caveat, `${pass} it out.`)];
    const advice = `${pass} it out, or { skipFooter: ${this.#footnotes} } if it is data.`;
    throw new LeaveoutError("total-row", `${caveat} ${advice}`);
  }

  #isFootnote(row: RowCells, label: string, followsGap: boolean): boolean {
    const isUnderWay = this.#total !== undefined || this.#footnotes > 0;
    if (!isUnderWay && (row.length < 2 || isFilled(row.at(-1)!))) return false;
    const cells = row.filter(isFilled);
    if (cells.length === 1 && (isUnderWay || FOOTNOTE.test(label))) return true;
    const isRemark = cells.length < row.length && !cells.some((cell) => looksNumeric(cell.trim()));
    if (this.#total !== undefined) return isRemark || FOOTNOTE.test(label);
    return isRemark &&
      (followsGap || FOOTNOTE.test(label) || (cells.length === 1 && SENTENCE.test(label)));
  }
}
