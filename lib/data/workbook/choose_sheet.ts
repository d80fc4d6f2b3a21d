import { readSheet, SheetNotFoundError } from "npm:read-excel-file@9.3.17/universal";
import { LeaveoutError } from "../../common/leaveout_error.ts";
import type { Note } from "../../common/note.ts";
import { quotedList, suggestion } from "../../common/phrases.ts";

/** One sheet of a workbook. */
export interface Sheet {
  readonly name: string;
  readonly rows: readonly (readonly unknown[])[];
  readonly notes: readonly Note[];
}

/** The sheet asked for, or else the first that holds a table, and is no mere cover. */
export async function chooseSheet(
  workbook: ArrayBuffer,
  asked: string | number | undefined,
): Promise<Sheet> {
  const names = await sheetNames(workbook);
  if (asked !== undefined) {
    const name = typeof asked === "number"
      ? names[asked - 1]
      : names.find((name) => name === asked);
    if (name !== undefined) return { name, rows: await readSheet(workbook, name), notes: [] };
    const choices = typeof asked === "number"
      ? `Choose from ${quotedList(names)}.`
      : suggestion(asked, names);
    throw new LeaveoutError(
      "unknown-sheet",
      `The workbook has no sheet ${JSON.stringify(asked)}. ${choices}`,
    );
  }
  let first: Sheet | undefined;
  for (const name of names) {
    const rows = await readSheet(workbook, name);
    const message = `Read the sheet "${name}", of ${quotedList(names)}. For another, set the ` +
      'option "sheet".';
    const sheet = { name, rows, notes: names.length > 1 ? [{ code: "sheet", message }] : [] };
    if (rows.length > 1 && rows[0].length > 1) return sheet;
    if (rows.length > 0) first ??= sheet;
  }
  if (first !== undefined) return first;
  throw new LeaveoutError(
    "empty-file",
    "Every sheet of the workbook is empty. Check that it is the right one.",
  );
}

/** Short of reading every sheet, the library lists them only when one is not found. */
async function sheetNames(workbook: ArrayBuffer): Promise<string[]> {
  const outcome = await readSheet(workbook, Infinity).catch((error: unknown) => error);
  if (outcome instanceof SheetNotFoundError) return Reflect.get(outcome, "sheets");
  throw outcome;
}
