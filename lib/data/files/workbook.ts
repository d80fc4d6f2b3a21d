import { LeaveoutError } from "../../common/leaveout_error.ts";
import { advisedNote, type Note } from "../../common/note.ts";
import { counted, quotedList, suggestion } from "../../common/phrases.ts";
import { finalMark, type Voter } from "../decimal_mark.ts";
import { checkBytes, DATA_LIMITS } from "../limits.ts";
import { cellText } from "../parse_cell.ts";
import { Zip } from "./archives.ts";
import { readGrid } from "./grid.ts";
import { type CellGrid, findHeader, HEAD_ROWS, type RowCells, titleNotes } from "./layout.ts";
import type { ReadOptions } from "./options.ts";
import { isOldOffice } from "./read_file.ts";
import { damaged, outOfRoom, Reading } from "./reading.ts";
import { openWorkbook, readSheet, type Sheet, type Workbook } from "./xlsx.ts";

/** Reads one sheet of a workbook, by the rules that its export to CSV would be read by. */
export async function readWorkbook(bytes: Uint8Array, options: ReadOptions): Promise<Reading> {
  const sheet = await openSheet(bytes, options);
  const { rows, width } = sheet;
  const decimal = options.decimal ?? finalMark(textCells(sheet), { usualMark: "." });
  const textRows = (start: number, count: number): RowCells[] =>
    Array.from(rows.slice(start, start + count), (row = []) => {
      const cells: string[] = [];
      for (let column = 0; column < width; column++) cells.push(cellText(row[column], decimal)!);
      return cells;
    });
  const skip = options.skip ?? (options.header === false ? 0 : findHeader(textRows(0, HEAD_ROWS)));
  const firstOfData = options.header === false ? skip : skip + 1;
  const mergeNotes = fillMerges(sheet, skip, firstOfData);
  const grid: CellGrid = {
    *batches() {
      for (let start = skip; start < rows.length; start += HEAD_ROWS) {
        yield { rows: textRows(start, HEAD_ROWS), lineOf: (index) => start + index + 1 };
      }
    },
    rowBound: () => rows.length,
    hasStrings: (column) =>
      rows.some((row, index) => index >= firstOfData && typeof row?.[column] === "string"),
  };
  const { dataset, guesses, notes } = readGrid(grid, { ...options, decimal });
  return new Reading(dataset, { format: "xlsx", sheet: sheet.name, skip, ...guesses }, [
    ...sheet.notes,
    ...options.skip === undefined ? titleNotes(textRows(0, skip)) : [],
    ...cellNotes(sheet),
    ...mergeNotes,
    ...notes,
  ]);
}

async function openSheet(bytes: Uint8Array, options: ReadOptions): Promise<ChosenSheet> {
  try {
    return chooseSheet(openWorkbook(await asXlsx(bytes)), options.sheet);
  } catch (cause) {
    throw damaged("an Excel workbook", cause);
  }
}

async function asXlsx(bytes: Uint8Array): Promise<Zip> {
  const zip = isOldOffice(bytes) ? undefined : new Zip(bytes);
  if (zip && !zip.names.some((name) => /^(?:xl\/workbook\.bin|content\.xml)$/.test(name))) {
    return zip;
  }
  const size = zip?.names.reduce((sum, name) => sum + zip.sizeOf(name), 0) ?? bytes.length;
  checkBytes("The unzipped workbook", size, DATA_LIMITS.documentBytes);
  return new Zip(await toXlsx(bytes));
}

/** Only numbers that were typed as text have a decimal mark. */
function textCells({ rows, width }: Sheet): Voter[] {
  return Array.from({ length: width }, (_, column) => {
    const texts: string[] = [];
    for (const row of rows) if (typeof row?.[column] === "string") texts.push(row[column]);
    return [texts[0] ?? "", texts];
  });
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
    filled > 0
      ? `Copied the value of ${counted(filled, "merged cell")} down the rows spanned.`
      : [],
    others > 0 ? `Kept the value of ${counted(others, "merged cell")} only at the top left.` : [],
  ].flat().join(" ");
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

interface ChosenSheet extends Sheet {
  readonly name: string;
  readonly notes: readonly Note[];
}

/** The sheet asked for, or else the first visible one that holds a table, and is no mere cover. */
function chooseSheet(workbook: Workbook, asked: string | number | undefined): ChosenSheet {
  const { sheets } = workbook;
  const names = sheets.map(({ name }) => name);
  if (asked !== undefined) {
    const sheet = sheets[typeof asked === "number" ? asked - 1 : names.indexOf(asked)];
    if (sheet) return { ...readSheet(sheet.xml(), workbook), name: sheet.name, notes: [] };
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
  for (const { name, xml, isHidden } of visibleFirst) {
    // A visible column of data comes before a hidden table.
    if (isHidden && first !== undefined && first.rows.length > 1) break;
    const sheet = { ...readSheet(xml(), workbook), name, notes: choiceNotes(name, workbook) };
    if (sheet.rows.length > 1 && sheet.width > 1) return sheet;
    if (sheet.rows.length > 0) first ??= sheet;
  }
  if (first !== undefined) return first;
  throw new LeaveoutError(
    "empty-file",
    "Every sheet of the workbook is empty. Check that it is the right one.",
  );
}

function choiceNotes(chosen: string, { sheets }: Workbook): Note[] {
  if (sheets.length === 1) return [];
  const hidden = sheets.filter(({ isHidden }) => isHidden).map(({ name }) => name);
  const caveat = `Read the sheet "${chosen}", of ${quotedList(sheets.map(({ name }) => name))}.` +
    (hidden.length > 0 ? ` ${quotedList(hidden)} ${hidden.length > 1 ? "are" : "is"} hidden.` : "");
  return [advisedNote("sheet", caveat, 'For another, set the option "sheet".')];
}

/** An .xls, .xlsb or .ods workbook as .xlsx, so that one reader's rules serve them all. */
async function toXlsx(bytes: Uint8Array): Promise<Uint8Array> {
  const { read, write } = await import("npm:@e965/xlsx@0.20.3");
  try {
    const workbook = read(bytes, { dense: true, cellNF: true, cellText: false });
    return new Uint8Array(write(workbook, { type: "array", bookType: "xlsx", bookSST: false }));
  } catch (cause) {
    throw outOfRoom(cause) ?? new LeaveoutError(
      "unsupported-format",
      "The file is a workbook with a password, an old Excel workbook that cannot be read, or " +
        "another kind of Office document. Save it as plain .xlsx or CSV.",
      { cause },
    );
  }
}
