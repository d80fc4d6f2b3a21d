import { read, write } from "npm:@e965/xlsx@0.20.3";
import { LeaveoutError } from "../../common/leaveout_error.ts";
import { outOfRoom } from "../files/damaged.ts";

/** An .xls, .xlsb or .ods workbook as .xlsx, so that one reader's rules serve them all. */
export function toXlsx(bytes: Uint8Array): Uint8Array {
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
