import { LeaveoutError } from "../../common/leaveout_error.ts";
import { TOO_LARGE_MEND } from "../limits.ts";

const OUT_OF_ROOM = /call stack|allocation failed|string length|maximum size/;

/** The error for a file that breaks its format's rules, from a clause or from a library's error. */
export function damaged(format: string, cause: unknown): LeaveoutError {
  if (cause instanceof LeaveoutError) return cause;
  const reason = (cause instanceof Error ? cause.message : String(cause)).replace(/\.$/, "");
  return outOfRoom(cause) ?? new LeaveoutError(
    "damaged-file",
    `Cannot read the file as ${format}: ${reason}. Download or save it again.`,
    cause instanceof Error ? { cause } : undefined,
  );
}

/** The error for a sound file that is more than the runtime can hold, if that is the cause. */
export function outOfRoom(cause: unknown): LeaveoutError | undefined {
  if (!(cause instanceof RangeError && OUT_OF_ROOM.test(cause.message))) return undefined;
  return new LeaveoutError(
    "too-large",
    `A part of the file is too large, or too deeply nested, to hold in memory. ${TOO_LARGE_MEND}`,
    { cause },
  );
}
