/** One sheet of a workbook, read by the rules that its export to CSV would be read by. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import { advisedNote, type Note } from "../../common/note.ts";
import { counted, quotedList, suggestion } from "../../common/phrases.ts";
import { checkBytes, DATA_LIMITS, emptyFile, readerFailure } from "../errors.ts";
import { cellText, DecimalVote, finalMark } from "../parse_cell.ts";
import { isOldOffice, Zip } from "./archives.ts";
import { readGrid } from "./grid.ts";
import {
  type CellBatch,
  findHeader,
  findLayout,
  HEAD_ROWS,
  type RowCells,
  titleNotes,
} from "./layout.ts";
import type { Reading, ReadOptions } from "./reading.ts";
import { lockedWorkbook, type Sheet, type SheetValue, type Workbook } from "./sheet.ts";
import { openXlsx } from "./xlsx.ts";

interface ChosenSheet {
  readonly name: string;
  readonly sheet: Sheet;
}

export async function readWorkbook(bytes: Uint8Array, options: ReadOptions): Promise<Reading> {
  let workbook: Workbook, chosen: ChosenSheet;
  try {
    workbook = await openWorkbook(bytes);
    chosen = await chooseSheet(workbook, options.sheet);
  } catch (cause) {
    throw readerFailure("an Excel workbook", cause);
  }
  const { name, sheet } = chosen, { rows } = sheet;
  const used = [...sheet.columns].sort((a, b) => a - b);
  // With a header, an empty column would be dropped in the end.
  const places = options.header === false ? [...Array((used.at(-1) ?? -1) + 1).keys()] : used;
  const filled = rows.filter((row) => row !== undefined);
  const decimal = options.decimal ??
    finalMark(used.map((column) => textVote(filled, column)), { usualMark: "." });
  const textRows = (start: number, count: number): RowCells[] =>
    Array.from(
      rows.slice(start, start + count),
      (row) => row === undefined ? [] : places.map((column) => cellText(row[column], decimal)!),
    );
  const skip = options.skip ?? (options.header === false ? 0 : findHeader(textRows(0, HEAD_ROWS)));
  const firstOfData = options.header === false ? skip : skip + 1;
  const notes = [
    ...options.sheet === undefined ? choiceNotes(name, workbook) : [],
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
    layout: await findLayout(batches(), options),
    batches,
    places,
    rowBound: filled.length,
    hasStrings: (index) => data.some((row) => typeof row![places[index]] === "string"),
    guesses: { format: "xlsx", sheet: name, skip },
    notes,
  }, { ...options, decimal });
}

async function openWorkbook(bytes: Uint8Array): Promise<Workbook> {
  const zip = isOldOffice(bytes) ? undefined : await Zip.open(bytes);
  if (zip && !zip.names.some((name) => /^(?:xl\/workbook\.bin|content\.xml)$/.test(name))) {
    return openXlsx(zip);
  }
  const manifest = zip?.names.find((name) => name === "META-INF/manifest.xml");
  if (manifest && new TextDecoder().decode(await zip!.read(manifest)).includes("encryption-data")) {
    throw lockedWorkbook();
  }
  const size = zip?.names.reduce((sum, name) => sum + zip.sizeOf(name), 0) ?? bytes.length;
  checkBytes("The unzipped workbook", size, DATA_LIMITS.documentBytes);
  return (await import("./xls.ts")).openWithSheetJs(bytes);
}

/** The sheet asked for, or else the first visible one that holds a table, and is no mere cover. */
async function chooseSheet({ sheets }: Workbook, asked?: string | number): Promise<ChosenSheet> {
  const names = sheets.map(({ name }) => name);
  if (asked !== undefined) {
    const found = sheets[typeof asked === "number" ? asked - 1 : names.indexOf(asked)];
    if (found) return { name: found.name, sheet: await found.read() };
    const choices = typeof asked === "number"
      ? `Choose from ${quotedList(names)}.`
      : suggestion(asked, names);
    throw new LeaveoutError(
      "unknown-sheet",
      `The workbook has no sheet ${JSON.stringify(asked)}. ${choices}`,
    );
  }
  let first: ChosenSheet | undefined;
  const visibleFirst = sheets.toSorted((a, b) => Number(a.isHidden) - Number(b.isHidden));
  for (const { name, read, isHidden } of visibleFirst) {
    // A visible column of data comes before a hidden table.
    if (isHidden && first !== undefined && first.sheet.filledRows > 1) break;
    const sheet = await read();
    if (sheet.filledRows > 1 && sheet.columns.size > 1) return { name, sheet };
    if (sheet.filledRows > 0) first ??= { name, sheet };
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

function choiceNotes(chosen: string, { sheets }: Workbook): Note[] {
  if (sheets.length === 1) return [];
  const hidden = sheets.filter(({ isHidden }) => isHidden).map(({ name }) => name);
  const caveat = `Read the sheet "${chosen}", of ${quotedList(sheets.map(({ name }) => name))}.` +
    (hidden.length > 0 ? ` ${quotedList(hidden)} ${hidden.length > 1 ? "are" : "is"} hidden.` : "");
  return [advisedNote("sheet", caveat, 'For another, set the option "sheet".')];
}
