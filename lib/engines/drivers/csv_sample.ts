/** What `readData` makes of a CSV's first lines and its last, which settles how all of it is read. */

import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { constants, gunzipSync } from "node:zlib";
import { LeaveoutError } from "../../common/leaveout_error.ts";
import type { Dataset } from "../../data/column.ts";
import { readDelimited, splitCells } from "../../data/files/csv.ts";
import { isBlank } from "../../data/files/layout.ts";
import type { ReadOptions } from "../../data/files/options.ts";
import { columnNames } from "../../data/files/reading.ts";

export interface CsvSample {
  readonly dataset: Dataset;
  /** Whether that is every row of the file. */
  readonly isWhole: boolean;
  /** A name for each cell of a row. */
  readonly names: readonly string[];
  readonly delimiter: string;
  /** Absent if no cell so far has shown it. */
  readonly decimal?: "." | ",";
  /** The lines before the first row, the header included. */
  readonly skip: number;
  readonly escape: string;
  readonly encoding: string;
}

const NEWLINE = 10, RETURN = 13, QUOTE = 34;
const LEAST_LINES = 50, MOST_BYTES = 2 ** 24;
const TAIL_BYTES = 2 ** 14, TAIL_LINES = 4;
/** DuckDB's names for the encodings that it reads. */
const ENCODINGS: Record<string, string> = { "utf-8": "utf-8", "windows-1252": "latin-1" };

/** Up to this many bytes from the start, or if it is negative from the end. */
export function bytesOf(path: string, count: number): { bytes: Uint8Array; isWhole: boolean } {
  const file = openSync(path, "r");
  try {
    const { size } = fstatSync(file), bytes = new Uint8Array(Math.min(size, Math.abs(count)));
    readSync(file, bytes, 0, bytes.length, count < 0 ? size - bytes.length : 0);
    return { bytes, isWhole: bytes.length === size };
  } finally {
    closeSync(file);
  }
}

/** Where each line ends that is not inside quotes, or failing any, each line. */
function lineEnds(bytes: Uint8Array): number[] {
  const all: number[] = [], outside: number[] = [];
  for (let i = 0, isQuoted = false; i < bytes.length; i++) {
    if (bytes[i] === QUOTE) isQuoted = !isQuoted;
    if (bytes[i] !== NEWLINE && (bytes[i] !== RETURN || bytes[i + 1] === NEWLINE)) continue;
    all.push(i + 1);
    if (!isQuoted) outside.push(i + 1);
  }
  return outside.length > 1 ? outside : all;
}

/** Whole lines from about this many first bytes, or from more if the lines are long. */
function headOf(
  path: string,
  size: number,
): { head: Uint8Array; isWhole: boolean; isZipped: boolean } {
  const start = bytesOf(path, size), isZipped = start.bytes[0] === 0x1f && start.bytes[1] === 0x8b;
  const bytes = isZipped
    ? gunzipSync(start.bytes, { finishFlush: constants.Z_SYNC_FLUSH })
    : start.bytes;
  if (start.isWhole && bytes.length <= 8 * size) return { head: bytes, isWhole: true, isZipped };
  const ends = lineEnds(bytes.subarray(0, size));
  if (ends.length < LEAST_LINES && size < MOST_BYTES) return headOf(path, 4 * size);
  return { head: bytes.subarray(0, ends.at(-1)), isWhole: false, isZipped };
}

export function sampleCsv(path: string, options: ReadOptions, size: number): CsvSample {
  try {
    const { head, isWhole, isZipped } = headOf(path, size);
    const sample = { ...layoutOf(head, options), isWhole };
    if (!isWhole && !isZipped) checkEnd(head, bytesOf(path, -TAIL_BYTES).bytes, options);
    return sample;
  } catch (cause) {
    const { code = "unreadable-file", message } = cause instanceof LeaveoutError
      ? cause
      : { message: (cause as Error).message };
    const mend = /skipFooter/.test(message)
      ? " A scan cannot skip a footer: remove it from the file."
      : "";
    throw new LeaveoutError(code, `Cannot scan "${path}". ${message}${mend}`, { cause });
  }
}

function layoutOf(head: Uint8Array, options: ReadOptions): Omit<CsvSample, "isWhole"> {
  const { dataset, guesses, notes } = readDelimited(head, options);
  const { delimiter = ",", skip = 0, encoding = "utf-8", header } = guesses;
  if (!(encoding in ENCODINGS)) {
    throw new LeaveoutError("bad-encoding", `It is in ${encoding}. Save it as UTF-8.`);
  }
  const lines = new TextDecoder(encoding).decode(head).split(/\r\n?|\n/).slice(skip);
  const text = `${lines.join("\n")}\n`;
  if (delimiter === " " && /^ | $| {2}|\t/m.test(text.replace(/"[^"]*"/g, "x"))) {
    throw new LeaveoutError(
      "unsupported-format",
      "Its cells are lined up with runs of spaces. Save it with one character between cells.",
    );
  }
  const plain = splitCells(text, delimiter);
  const isEscaped = text.includes('\\"') && plain.fault !== undefined;
  const { rows } = isEscaped ? splitCells(text.replaceAll('\\"', '""'), delimiter) : plain;
  const first = rows.findIndex((row) => !isBlank(row)), headings = rows[first];
  const { length } = rows.slice(first + 1).find((row) => !isBlank(row)) ?? headings;
  const offset = notes.some(({ code }) => code === "row-names") ? 1 : 0;
  const hasMark = rows.some((row) => row.some((cell) => /\d[.,]\d/.test(cell)));
  return {
    dataset,
    names: columnNames(
      Array.from({ length }, (_, j) => header ? headings[j - offset]?.trim() ?? "" : ""),
    ),
    delimiter,
    decimal: options.decimal ?? (hasMark ? guesses.decimal : delimiter === "," ? "." : undefined),
    skip: skip + (header ? first + headings.join().split("\n").length : 0),
    escape: isEscaped ? "\\" : '"',
    encoding: ENCODINGS[encoding],
  };
}

/** A last row of totals would pass for data. Any other fault there is found by its line later. */
function checkEnd(head: Uint8Array, tail: Uint8Array, options: ReadOptions): void {
  const ends = lineEnds(tail), last = tail.subarray(ends.at(-1 - TAIL_LINES) ?? ends[0]);
  const joined = new Uint8Array(head.length + last.length);
  joined.set(head);
  joined.set(last, head.length);
  try {
    readDelimited(joined, options);
  } catch (error) {
    if (!(error instanceof LeaveoutError) || error.code === "total-row") throw error;
  }
}
