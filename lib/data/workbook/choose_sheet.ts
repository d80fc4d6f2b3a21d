import { LeaveoutError } from "../../common/leaveout_error.ts";
import { advisedNote, type Note } from "../../common/note.ts";
import { quotedList, suggestion } from "../../common/phrases.ts";
import type { Workbook } from "./open_workbook.ts";
import { readSheet, type Sheet } from "./read_sheet.ts";

export interface ChosenSheet extends Sheet {
  readonly name: string;
  readonly notes: readonly Note[];
}

/** The sheet asked for, or else the first visible one that holds a table, and is no mere cover. */
export function chooseSheet(workbook: Workbook, asked: string | number | undefined): ChosenSheet {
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
