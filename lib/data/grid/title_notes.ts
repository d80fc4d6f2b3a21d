import { advisedNote, type Note } from "../../common/note.ts";
import { counted } from "../../common/phrases.ts";
import { type Cells, isBlank, isFilled } from "./grid.ts";

/** The note on the rows that were taken for titles, if there are any. */
export function titleNotes(rows: readonly Cells[]): Note[] {
  const titles = rows.filter((row) => !isBlank(row));
  if (titles.length === 0) return [];
  const start = titles[0].find(isFilled)!.trim().slice(0, 60);
  return [advisedNote(
    "title-rows",
    `Skipped ${counted(titles.length, "row")} above the header, starting "${start}".`,
    'If the header is elsewhere, set the option "skip".',
  )];
}
