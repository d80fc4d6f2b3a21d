import { LeaveoutError } from "../common/leaveout_error.ts";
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

export const TOO_LARGE_MEND = "Leave it on disk, as CSV or Parquet, and open it with scanData. " +
  "Or save only the rows and columns that the model needs.";

/** Refuses a file, or a part of one, that is larger than the limit. */
export function checkBytes(what: string, bytes: number, limit: number = DATA_LIMITS.bytes): void {
  if (bytes <= limit) return;
  throw new LeaveoutError(
    "too-large",
    `${what} is over the limit of ${withCommas(limit / MIB)} MiB. ${TOO_LARGE_MEND}`,
  );
}

/** Refuses a table with too many columns or cells. */
export function checkShape(rows: number, columns: number): void {
  const excess = columns > DATA_LIMITS.columns
    ? `${withCommas(columns)} columns, over the limit of ${withCommas(DATA_LIMITS.columns)}`
    : rows * Math.max(columns, 1) > DATA_LIMITS.cells
    ? `${withCommas(rows)} rows of ${withCommas(columns)} columns, ` +
      `over the limit of ${withCommas(DATA_LIMITS.cells)} cells`
    : undefined;
  if (excess === undefined) return;
  throw new LeaveoutError(
    "too-large",
    `The data has ${excess}. ${TOO_LARGE_MEND}`,
  );
}
