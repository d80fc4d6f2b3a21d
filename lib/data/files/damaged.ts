import { LeaveoutError } from "../../common/leaveout_error.ts";

/** The error for a file that breaks its format's rules, from a clause or from a library's error. */
export function damaged(format: string, cause: unknown): LeaveoutError {
  if (cause instanceof LeaveoutError) return cause;
  const reason = (cause instanceof Error ? cause.message : String(cause)).replace(/\.$/, "");
  return new LeaveoutError(
    "damaged-file",
    `Cannot read the file as ${format}: ${reason}. Download or save it again.`,
    cause instanceof Error ? { cause } : undefined,
  );
}
