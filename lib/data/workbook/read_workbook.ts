import type { Note } from "../../common/note.ts";
import { counted } from "../../common/phrases.ts";
import { cellText } from "../cells/cell_text.ts";
import { damaged } from "../files/damaged.ts";
import { finalMark, type Voter } from "../grid/decimal_mark.ts";
import { findHeader } from "../grid/find_header.ts";
import { type Grid, HEAD_ROWS } from "../grid/grid.ts";
import { readGrid } from "../grid/read_grid.ts";
import { titleNotes } from "../grid/title_notes.ts";
import type { ReadOptions } from "../reading/read_options.ts";
import { Reading } from "../reading/reading.ts";
import { chooseSheet, type Sheet } from "./choose_sheet.ts";
import { repack, UNCALCULATED } from "./repack.ts";

/** Reads one sheet of an .xlsx file, by the rules that its export to CSV would be read by. */
export async function readWorkbook(bytes: Uint8Array, options: ReadOptions): Promise<Reading> {
  const sheet = await openSheet(bytes, options);
  const decimal = options.decimal ?? finalMark(textCells(sheet), { usualMark: "." });
  let uncalculated = 0;
  const rows = sheet.rows.map((row) =>
    row.map((value) => {
      if (value !== UNCALCULATED) return cellText(value, decimal) ?? "";
      uncalculated++;
      return "";
    })
  );
  const skip = options.skip ??
    (options.header === false ? 0 : findHeader(rows.slice(0, HEAD_ROWS)));
  const batch = { rows: rows.slice(skip), lineOf: (index: number) => skip + index + 1 };
  const grid: Grid = { batches: () => [batch], rowBound: () => rows.length };
  const { dataset, guesses, notes } = readGrid(grid, { ...options, decimal });
  return new Reading(dataset, { format: "xlsx", sheet: sheet.name, skip, ...guesses }, [
    ...sheet.notes,
    ...options.skip === undefined ? titleNotes(rows.slice(0, skip)) : [],
    ...uncalculatedNotes(uncalculated),
    ...notes,
  ]);
}

async function openSheet(bytes: Uint8Array, options: ReadOptions): Promise<Sheet> {
  try {
    return await chooseSheet(repack(bytes), options.sheet);
  } catch (cause) {
    throw damaged("an Excel workbook", cause);
  }
}

/** Only numbers that were typed as text have a decimal mark. */
function textCells({ rows }: Sheet): Voter[] {
  return (rows[0] ?? []).map((_, column) => {
    const texts = rows.map((row) => row[column]).filter((value) => typeof value === "string");
    return [texts[0] ?? "", texts];
  });
}

function uncalculatedNotes(count: number): Note[] {
  const message = `${counted(count, "formula")} had no stored result, and counted as missing. ` +
    "To calculate them, open the workbook and save it.";
  return count === 0 ? [] : [{ code: "uncalculated-formulas", message }];
}
