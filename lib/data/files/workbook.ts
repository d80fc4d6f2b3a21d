/** One sheet of a workbook, read by the rules that its export to CSV would be read by. */

import type { CellObject, WorkSheet } from "npm:@e965/xlsx@0.20.3";
import { advisedNote, LeaveoutError, type Note } from "../../common/messages.ts";
import { counted, namesOf, quotedList, suggestion } from "../../common/phrases.ts";
import { checkBytes, DATA_LIMITS, emptyFile, readerFailure, unsupported } from "../errors.ts";
import { cellText, DecimalVote, finalMark } from "../parse_cell.ts";
import { isOldOffice, Zip } from "./archives.ts";
import { readGrid } from "./grid.ts";
import type { CellBatch, RowCells } from "./layout.ts";
import { findHeader, findLayout, HEAD_ROWS, titleNotes } from "./layout.ts";
import type { Reading, ReadOptions } from "./reading.ts";
import { isDateFormat, serialDate, Sheet, type SheetEntry, type SheetValue } from "./sheet.ts";
import { openXlsx } from "./xlsx.ts";

export async function readWorkbook(bytes: Uint8Array, options: ReadOptions): Promise<Reading> {
  let entries: SheetEntry[], sheet: Sheet;
  try {
    entries = await openWorkbook(bytes);
    sheet = await chooseSheet(entries, options.sheet);
  } catch (cause) {
    throw readerFailure("an Excel workbook", cause);
  }
  const { name, rows } = sheet;
  const used = [...sheet.columns].sort((a, b) => a - b);
  // With a header, an empty column would be dropped in the end.
  const places = options.header === false ? [...Array((used.at(-1) ?? -1) + 1).keys()] : used;
  const filled = rows.filter((row) => row !== undefined);
  const decimal = options.decimal ??
    finalMark(used.map((column) => textVote(filled, column)), { usualMark: "." });
  const textRow = (row?: SheetValue[]): RowCells =>
    row === undefined ? [] : places.map((column) => cellText(row[column], decimal)!);
  const textRows = (start: number, count: number): RowCells[] =>
    Array.from(rows.slice(start, start + count), textRow);
  const skip = options.skip ?? (options.header === false ? 0 : findHeader(textRows(0, HEAD_ROWS)));
  const firstOfData = options.header === false ? skip : skip + 1;
  const notes = [
    ...options.sheet === undefined ? choiceNotes(name, entries) : [],
    ...options.skip === undefined ? titleNotes(textRows(0, skip), skip, "row") : [],
    ...cellNotes(sheet),
    ...fillMerges(sheet, skip, firstOfData),
  ];
  function* batches(): Generator<CellBatch> {
    for (let start = skip; start < rows.length; start += HEAD_ROWS) {
      yield { rows: textRows(start, HEAD_ROWS), lineOf: (index) => start + index + 1 };
    }
  }
  const data = rows.filter((row, index) => row !== undefined && index >= firstOfData);
  return readGrid({
    layout: await findLayout(batches(), options, places),
    batches,
    rowBound: filled.length,
    hasStrings: (index) => data.some((row) => typeof row![places[index]] === "string"),
    guesses: { format: "xlsx", sheet: name, skip },
    notes,
  }, { ...options, decimal });
}

async function openWorkbook(bytes: Uint8Array): Promise<SheetEntry[]> {
  const zip = isOldOffice(bytes) ? undefined : await Zip.open(bytes);
  if (zip && !zip.names.some((name) => /^(?:xl\/workbook\.bin|content\.xml)$/.test(name))) {
    return openXlsx(zip);
  }
  const manifest = zip?.names.find((name) => name === "META-INF/manifest.xml");
  if (manifest && new TextDecoder().decode(await zip!.read(manifest)).includes("encryption-data")) {
    throw unsupported(HAS_PASSWORD);
  }
  const size = zip?.names.reduce((sum, name) => sum + zip.sizeOf(name), 0) ?? bytes.length;
  checkBytes("The unzipped workbook", size, DATA_LIMITS.documentBytes);
  return openWithSheetJs(bytes);
}

/** SheetJS tells these apart only by its messages. */
const LOCKED = /password|encrypt/i;
const NO_WORKBOOK = /Cannot find Workbook stream|CFB file size|Header Signature/;
const HAS_PASSWORD = "The workbook has a password. Save it without one.";

/** Opens .xls, .xlsb and .ods. */
async function openWithSheetJs(bytes: Uint8Array): Promise<SheetEntry[]> {
  const { read, utils } = await import("npm:@e965/xlsx@0.20.3");
  const failure = (cause: unknown): LeaveoutError =>
    readerFailure(".xls, .xlsb and .ods", cause, "unsupported-format");
  try {
    const { SheetNames, Sheets, Workbook } = read(bytes, { dense: true, cellNF: true });
    const countsFrom1904 = Boolean(Workbook?.WBProps?.date1904);
    const valueOf = (cell: CellObject): SheetValue => {
      if (cell.t === "e") return utils.format_cell(cell);
      if (typeof cell.v !== "number") return cell.v;
      return isDateFormat(String(cell.z ?? "")) ? serialDate(cell.v, countsFrom1904) : cell.v;
    };
    return SheetNames.map((name, index) => ({
      name,
      isHidden: Boolean(Workbook?.Sheets?.[index]?.Hidden),
      read: () => {
        // The library leaves out a sheet that it fails on, and gives no reason.
        if (Sheets[name] === undefined) throw failure(`cannot parse the sheet ${name}`);
        return sheetOf(name, Sheets[name], valueOf);
      },
    }));
  } catch (cause) {
    const { message = String(cause) } = cause as Error;
    if (LOCKED.test(message)) throw unsupported(HAS_PASSWORD);
    if (!NO_WORKBOOK.test(message)) throw failure(cause);
    throw unsupported(
      "The file is an Office document, but no whole old Excel workbook. Save it as .xlsx or CSV.",
    );
  }
}

function sheetOf(name: string, source: WorkSheet, read: (cell: CellObject) => SheetValue): Sheet {
  const sheet = new Sheet(name);
  // An empty row or cell is a hole, which forEach passes over.
  (source["!data"] as CellObject[][] | undefined)?.forEach((cells, row) =>
    cells?.forEach((cell, column) => {
      if (cell?.f !== undefined && cell.v === undefined) sheet.uncalculated++;
      if (cell) sheet.set(row, column, read(cell));
    })
  );
  for (const { s, e } of source["!merges"] ?? []) sheet.merges.push([[s.r, s.c], [e.r, e.c]]);
  sheet.hiddenRows = source["!rows"]?.filter((row) => row?.hidden).length ?? 0;
  return sheet;
}

/** The sheet asked for, or else the first visible one that holds a table, and is no mere cover. */
async function chooseSheet(sheets: SheetEntry[], asked?: string | number): Promise<Sheet> {
  const names = namesOf(sheets);
  if (asked !== undefined) {
    const found = sheets[typeof asked === "number" ? asked - 1 : names.indexOf(asked)];
    if (found) return await found.read();
    const choices = typeof asked === "number"
      ? `Choose from ${quotedList(names)}.`
      : suggestion(asked, names);
    const fault = `The workbook has no sheet ${JSON.stringify(asked)}.`;
    throw new LeaveoutError("unknown-sheet", `${fault} ${choices}`);
  }
  let first: Sheet | undefined;
  const visibleFirst = sheets.toSorted((a, b) => Number(a.isHidden) - Number(b.isHidden));
  for (const { read, isHidden } of visibleFirst) {
    // A visible column of data comes before a hidden table.
    if (isHidden && first !== undefined && first.filledRows > 1) break;
    const sheet = await read();
    if (sheet.filledRows > 1 && sheet.columns.size > 1) return sheet;
    if (sheet.filledRows > 0) first ??= sheet;
  }
  if (first !== undefined) return first;
  throw emptyFile("Every sheet of the workbook is empty");
}

/** Only numbers that were typed as text have a decimal mark. The first text names the column. */
function textVote(rows: readonly SheetValue[][], column: number): DecimalVote {
  const texts = rows.map((row) => row[column]).filter((value) => typeof value === "string");
  const vote = new DecimalVote(texts[0] ?? "");
  for (const text of texts) vote.add(text);
  return vote;
}

/** A cell merged down rows of data, as pandas writes a panel's index, belongs to each of them. */
function fillMerges({ rows, merges }: Sheet, skip: number, firstOfData: number): Note[] {
  const inTable = merges.filter(([[top, left], [bottom]]) =>
    bottom >= skip && rows[top]?.[left] !== undefined
  );
  let filled = 0;
  for (const [[top, left], [bottom]] of inTable) {
    if (top < firstOfData || top === bottom) continue;
    filled++;
    for (const row of rows.slice(top + 1, bottom + 1)) if (row) row[left] ??= rows[top]![left];
  }
  const others = inTable.length - filled;
  const message = [
    filled > 0 && `Copied the value of ${counted(filled, "merged cell")} down the rows spanned.`,
    others > 0 && `Kept the value of ${counted(others, "merged cell")} only at the top left.`,
  ].filter(Boolean).join(" ");
  return message === "" ? [] : [{ code: "merged-cells", message }];
}

function cellNotes({ uncalculated, hiddenRows }: Sheet): Note[] {
  const notes: Note[] = [];
  if (uncalculated > 0) {
    notes.push(advisedNote(
      "uncalculated-formulas",
      `${counted(uncalculated, "formula")} had no stored result, and counted as missing.`,
      "To calculate them, open the workbook and save it.",
    ));
  }
  if (hiddenRows > 0) {
    const message = `Read ${counted(hiddenRows, "row")} that the sheet hides or filters out.`;
    notes.push({ code: "hidden-rows", message });
  }
  return notes;
}

function choiceNotes(chosen: string, sheets: SheetEntry[]): Note[] {
  if (sheets.length === 1) return [];
  const hidden = namesOf(sheets.filter(({ isHidden }) => isHidden));
  const caveat = `Read the sheet "${chosen}", of ${quotedList(namesOf(sheets))}.` +
    (hidden.length > 0 ? ` ${quotedList(hidden)} ${hidden.length > 1 ? "are" : "is"} hidden.` : "");
  return [advisedNote("sheet", caveat, 'For another, set the option "sheet".')];
}
