import { LeaveoutError } from "../../common/leaveout_error.ts";
import { quotedList } from "../../common/phrases.ts";
import type { Column } from "../column.ts";
import { namedDataset } from "../reading/column_names.ts";
import type { Format } from "../reading/read_options.ts";
import { Reading } from "../reading/reading.ts";

/** How the libraries refuse a type, an encoding or a compression that is valid. */
const UNSUPPORTED = /not supported|unsupported(?! page)/i;

/** Reads a column at a time, so that one of a kind that cannot be read costs no others. */
export async function readColumns(
  format: Format,
  names: readonly string[],
  length: number,
  read: (name: string, index: number) => Column | Promise<Column>,
): Promise<Reading> {
  const [kept, columns, lost] = [[] as string[], [] as Column[], [] as string[]];
  let reason = "";
  for (const [index, name] of names.entries()) {
    try {
      columns.push(await read(name, index));
      kept.push(name);
    } catch (error) {
      const isUnsupported = error instanceof Error && !(error instanceof LeaveoutError) &&
        UNSUPPORTED.test(error.message);
      if (!isUnsupported) throw error;
      lost.push(name);
      reason ||= error.message;
    }
  }
  const message = `Left out ${quotedList(lost)}, of a kind that cannot be read (${reason}).`;
  if (kept.length === 0 && lost.length > 0) {
    throw new LeaveoutError("unsupported-format", `${message} Save the data as numbers or text.`);
  }
  const notes = lost.length > 0 ? [{ code: "unread-columns", message }] : [];
  return new Reading(namedDataset(kept, length, columns), { format }, notes);
}
