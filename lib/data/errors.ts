/** The limits on data, and the errors for what is too large, unknown or damaged. */

import { LeaveoutError, tooLarge } from "../common/messages.ts";
import { withCommas } from "../common/phrases.ts";

const MIB = 2 ** 20;

/** What is read at most. Each is checked before the memory is asked for. */
export const DATA_LIMITS = {
  /** A file, and what it unzips to. */
  bytes: 2048 * MIB,
  /** A JSON document, or a workbook that is not .xlsx: each has to fit in one string. */
  documentBytes: 500 * MIB,
  /** The XML of an .xlsx file. A full sheet of ten columns has about 550 MB. */
  workbookBytes: 900 * MIB,
  /** One row of a text file. */
  rowCharacters: 16 * MIB,
  /** Stata/MP allows 120,000. */
  columns: 150_000,
  /** Rows times columns: 4 GB as numbers. */
  cells: 500_000_000,
  /** A sheet's rows times its columns, of those that hold anything. */
  sheetCells: 50_000_000,
  /** Records that share no keys make a table far larger than their file. Small ones always pass. */
  jsonCellsPerByte: 10,
  /** Distinct strings in one column: what a Map holds, rounded down. */
  levels: 16_000_000,
} as const;

const USE_A_SCAN = "Leave it on disk, as CSV or Parquet, and open it with scanData. " +
  "Or save only the rows and columns that the model needs.";
const OUT_OF_ROOM = /call stack|allocation failed|string length|maximum size/;

/** Refuses a file, or a part of one, that is larger than the limit. */
export function checkBytes(what: string, bytes: number, limit: number = DATA_LIMITS.bytes): void {
  if (bytes <= limit) return;
  throw tooLarge(`${what} is over the limit of ${withCommas(limit / MIB)} MiB`, USE_A_SCAN);
}

/** Refuses a table with too many columns or cells. */
export function checkShape(rows: number, columns: number): void {
  const { columns: most, cells } = DATA_LIMITS;
  const excess = `${withCommas(columns)} columns, over the limit of`;
  if (columns > most) throw tooLarge(`The data has ${excess} ${withCommas(most)}`, USE_A_SCAN);
  if (rows * Math.max(columns, 1) <= cells) return;
  const fact = `The data has ${withCommas(rows)} rows of ${excess} ${withCommas(cells)} cells`;
  throw tooLarge(fact, USE_A_SCAN);
}

/** The error for a sound file that is more than the runtime can hold, if that is the cause. */
export function outOfRoom(cause: unknown): LeaveoutError | undefined {
  if (!(cause instanceof RangeError && OUT_OF_ROOM.test(cause.message))) return undefined;
  const fact = "A part of the file is too large, or too deeply nested, to hold in memory";
  return tooLarge(fact, USE_A_SCAN, cause);
}

export function badData(message: string): LeaveoutError {
  return new LeaveoutError("bad-data", message);
}

export function unsupported(message: string): LeaveoutError {
  return new LeaveoutError("unsupported-format", message);
}

export function unreadable(message: string, options?: ErrorOptions): LeaveoutError {
  return new LeaveoutError("unreadable-file", message, options);
}

export function emptyFile(fact: string): LeaveoutError {
  return new LeaveoutError("empty-file", `${fact}. Check that it is the right one.`);
}

/** The error for a file that is seen to break its format's rules. */
export function damaged(format: string, reason: string): LeaveoutError {
  const message = `Cannot read the file as ${format}: ${reason}. Download or save it again.`;
  return new LeaveoutError("damaged-file", message);
}

/** Refuses a file that starts with a format's signature, and does not end with it as it must. */
export function checkEnding(bytes: Uint8Array, signature: string, format: string): void {
  const has = (at: number): boolean =>
    String.fromCharCode(...bytes.subarray(at).subarray(0, signature.length)) === signature;
  if (has(0) && !has(-signature.length)) throw damaged(format, "it ends too soon");
}

/** The error for a library's exception, which does not show whether the file is at fault. */
export function readerFailure(
  format: string,
  cause: unknown,
  code = cause instanceof TypeError ? "unreadable-file" : "damaged-file",
): LeaveoutError {
  if (cause instanceof LeaveoutError) return cause;
  const reason = (cause instanceof Error ? cause.message : String(cause)).replace(/\.$/, "");
  return outOfRoom(cause) ?? new LeaveoutError(
    code,
    `The library that reads ${format} stopped with "${reason}". If the file opens in another ` +
      "program, the fault is the library's: save it there in another format. If it does not, " +
      "download it again.",
    { cause },
  );
}
