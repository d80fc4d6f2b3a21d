/** A workbook's cells, whichever kind of file they came from. */

import { tooLarge } from "../../common/messages.ts";
import { counted, withCommas } from "../../common/phrases.ts";
import { DAY } from "../column.ts";
import { DATA_LIMITS } from "../errors.ts";

/** A sheet that is read only if it is wanted. */
export interface SheetEntry {
  readonly name: string;
  readonly isHidden: boolean;
  read(): Sheet | Promise<Sheet>;
}

export type SheetValue = number | string | boolean | Date | undefined;

/** Positions from 0. */
export type CellPlace = readonly [row: number, column: number];

const MARCH_1900 = 61;

export class Sheet {
  /** Both arrays have holes where the sheet is empty, so a stray cell far away costs little. */
  readonly rows: (SheetValue[] | undefined)[] = [];
  /** The columns that hold anything. */
  readonly columns = new Set<number>();
  readonly merges: (readonly [first: CellPlace, last: CellPlace])[] = [];
  filledRows = 0;
  hiddenRows = 0;
  /** The formulas that have no stored result. */
  uncalculated = 0;

  constructor(readonly name: string) {}

  set(row: number, column: number, value: SheetValue): void {
    if (value === undefined || value === "") return;
    if (this.rows[row] === undefined) this.filledRows++;
    (this.rows[row] ??= [])[column] = value;
    const { size } = this.columns.add(column);
    if (Math.max(row, this.filledRows * size) <= DATA_LIMITS.sheetCells) return;
    const extent = `${counted(size, "column")} and reaches row ${withCommas(row + 1)}`;
    const limit = `the limit of ${withCommas(DATA_LIMITS.sheetCells)} cells`;
    throw tooLarge(`A sheet has ${extent}, over ${limit}`, "Save it as CSV.");
  }
}

/** Whether a number format, such as "d.m.yy", shows a date or a time of day. */
export function isDateFormat(code: string): boolean {
  const isDuration = /\[(?:h+|m+|s+)\]/i.test(code);
  // Quoted words, escaped letters, colours and locales say nothing of the number.
  const pattern = code.replace(/"[^"]*"|[\\_*].|\[[^\]]*\]|General|(?<=s)\.0+/gi, "");
  return !isDuration && /[dmyhs]/i.test(pattern) && !/[0#?]/.test(pattern);
}

/** A spreadsheet's count of days as a date. A number past any calendar stays a number. */
export function serialDate(days: number, countsFrom1904: boolean): Date | number {
  // Excel counts a 29 February in 1900, which had none.
  const start = countsFrom1904
    ? Date.UTC(1904, 0, 1)
    : Date.UTC(1899, 11, days >= 1 && days < MARCH_1900 ? 31 : 30);
  const date = new Date(start + Math.round(days * DAY));
  return date.getUTCFullYear() <= 9999 ? date : days;
}
