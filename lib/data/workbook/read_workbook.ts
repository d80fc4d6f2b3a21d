import { advisedNote, type Note } from "../../common/note.ts";
import { counted } from "../../common/phrases.ts";
import { cellText } from "../cells/cell_text.ts";
import { damaged } from "../files/damaged.ts";
import { isOldOffice } from "../files/detect_format.ts";
import { Zip } from "../files/zip.ts";
import { finalMark, type Voter } from "../grid/decimal_mark.ts";
import { findHeader } from "../grid/find_header.ts";
import { type Cells, type Grid, HEAD_ROWS } from "../grid/grid.ts";
import { readGrid } from "../grid/read_grid.ts";
import { titleNotes } from "../grid/title_notes.ts";
import { checkBytes, LIMITS } from "../limits.ts";
import type { ReadOptions } from "../reading/read_options.ts";
import { Reading } from "../reading/reading.ts";
import { chooseSheet, type ChosenSheet } from "./choose_sheet.ts";
import { openWorkbook } from "./open_workbook.ts";
import type { Sheet } from "./read_sheet.ts";

/** Reads one sheet of a workbook, by the rules that its export to CSV would be read by. */
export async function readWorkbook(bytes: Uint8Array, options: ReadOptions): Promise<Reading> {
  const sheet = await openSheet(bytes, options);
  const { rows, width } = sheet;
  const decimal = options.decimal ?? finalMark(textCells(sheet), { usualMark: "." });
  const textRows = (start: number, count: number): Cells[] =>
    Array.from(rows.slice(start, start + count), (row = []) => {
      const cells: string[] = [];
      for (let column = 0; column < width; column++) cells.push(cellText(row[column], decimal)!);
      return cells;
    });
  const skip = options.skip ?? (options.header === false ? 0 : findHeader(textRows(0, HEAD_ROWS)));
  const firstOfData = options.header === false ? skip : skip + 1;
  const mergeNotes = fillMerges(sheet, skip, firstOfData);
  const grid: Grid = {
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
  checkBytes("The unzipped workbook", size, LIMITS.documentBytes);
  return new Zip((await import("./to_xlsx.ts")).toXlsx(bytes));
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
