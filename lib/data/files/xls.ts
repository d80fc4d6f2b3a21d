/** .xls, .xlsb and .ods, through SheetJS. */

import { type CellObject, read, utils, type WorkSheet } from "npm:@e965/xlsx@0.20.3";
import type { LeaveoutError } from "../../common/leaveout_error.ts";
import { memoize } from "../../common/once.ts";
import { readerFailure, unsupported } from "../errors.ts";
import {
  isDateFormat,
  lockedWorkbook,
  serialDate,
  Sheet,
  type SheetValue,
  type Workbook,
} from "./sheet.ts";

/** The library tells these apart only by its messages. */
const LOCKED = /password|encrypt/i;
const NO_WORKBOOK = /Cannot find Workbook stream|CFB file size|Header Signature/;

export function openWithSheetJs(bytes: Uint8Array): Workbook {
  try {
    const { SheetNames, Sheets, Workbook } = read(bytes, { dense: true, cellNF: true });
    const countsFrom1904 = Boolean(Workbook?.WBProps?.date1904);
    return {
      sheets: SheetNames.map((name, index) => ({
        name,
        isHidden: Boolean(Workbook?.Sheets?.[index]?.Hidden),
        read: () => {
          // The library leaves out a sheet that it fails on, and gives no reason.
          if (Sheets[name] === undefined) throw failure(`cannot parse the sheet ${name}`);
          return sheetOf(Sheets[name], countsFrom1904);
        },
      })),
    };
  } catch (cause) {
    const { message = String(cause) } = cause as Error;
    if (LOCKED.test(message)) throw lockedWorkbook();
    if (!NO_WORKBOOK.test(message)) throw failure(cause);
    throw unsupported(
      "The file is an Office document, but no whole old Excel workbook. Save it as .xlsx or CSV.",
    );
  }
}

function failure(cause: unknown): LeaveoutError {
  return readerFailure(".xls, .xlsb and .ods", cause, "unsupported-format");
}

function sheetOf(source: WorkSheet, countsFrom1904: boolean): Sheet {
  const sheet = new Sheet(), formats = new Map<string, boolean>();
  const valueOf = (cell: CellObject): SheetValue => {
    if (cell.t === "e") return utils.format_cell(cell);
    if (typeof cell.v !== "number") return cell.v;
    const format = String(cell.z ?? "");
    const isDate = memoize(formats, format, () => isDateFormat(format));
    return isDate ? serialDate(cell.v, countsFrom1904) : cell.v;
  };
  // An empty row or cell is a hole, which forEach passes over.
  (source["!data"] as CellObject[][] | undefined)?.forEach((cells, row) =>
    cells?.forEach((cell, column) => {
      if (cell?.f !== undefined && cell.v === undefined) sheet.uncalculated++;
      if (cell) sheet.set(row, column, valueOf(cell));
    })
  );
  for (const { s, e } of source["!merges"] ?? []) sheet.merges.push([[s.r, s.c], [e.r, e.c]]);
  sheet.hiddenRows = source["!rows"]?.filter((row) => row?.hidden).length ?? 0;
  return sheet;
}
