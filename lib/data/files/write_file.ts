/** Saving a table as CSV or Parquet. */

import { writeFile } from "node:fs/promises";
import { fileURLToPath } from "node:url";
import writeFileAtomic from "npm:write-file-atomic@8.0.0";
import { advisedNote, badArgument, LeaveoutError, type Note } from "../../common/messages.ts";
import { quotedList, shown } from "../../common/phrases.ts";
import { type Column, type Dataset, DAY, exactValue, hasSpelledLevels } from "../column.ts";
import { badData, unsupported } from "../errors.ts";
import { levelsInUse } from "../from_text.ts";
import { cellText, parseNumber } from "../parse_cell.ts";

/** Refuses a path that cannot be written, and gives the format that its extension names. */
export function formatToWrite(path: unknown): "csv" | "parquet" {
  const isPath = typeof path === "string"
    ? !/^[a-z][a-z\d+]+:\/\//i.test(path)
    : path instanceof URL && path.protocol === "file:";
  if (!isPath) {
    throw badArgument(
      `writeData takes a path on this machine and then the data, as in writeData("panel.parquet", ` +
        `table), but the path is ${shown(path instanceof URL ? path.href : path)}.`,
    );
  }
  const extension = /\.(\w+)$/.exec(String(path).toLowerCase())?.[1];
  if (extension === "csv" || extension === "parquet") return extension;
  throw unsupported(`Cannot write "${path}": the name must end in .parquet or .csv.`);
}

/** Gives notes on what had to change on the way. */
export async function writeDataset(path: string | URL, data: Dataset): Promise<Note[]> {
  if (data.names.length === 0) throw badData(`Cannot write "${path}": the data has no columns.`);
  const columns = data.names.map((name) => data.column(name, "write"));
  if (formatToWrite(path) === "parquet") {
    await replaceFile(path, [(await import("./parquet.ts")).parquetOf(data)]);
    return [];
  }
  await replaceFile(path, csvPieces(data, columns));
  const guarded = data.names.filter((name, j) => {
    const column = columns[j];
    return isFormula(name) || (column.type === "text" && levelsInUse(column).some(isFormula));
  });
  if (guarded.length === 0) return [];
  const change = "text that a spreadsheet would run as a formula now starts with '";
  const caveat = `In ${quotedList(guarded)}, ${change}.`;
  return [advisedNote("guarded-text", caveat, "Parquet keeps it as it is.")];
}

type Pieces = Iterable<Uint8Array | string>;

/** Writes beside the file and then renames, so that a failure leaves what was there whole. */
async function replaceFile(path: string | URL, pieces: Pieces): Promise<void> {
  const target = path instanceof URL ? fileURLToPath(path) : path;
  try {
    const existing = await Deno.stat(target).catch(() => undefined);
    if (existing?.isFile === false) throw new Error("it is a folder or a device, not a file");
    // Renaming would replace a file that is meant to be read-only.
    if (existing) (await Deno.open(target, { write: true })).close();
    // Given as data, the pieces would all have to be in memory at once.
    await writeFileAtomic(target, undefined, {
      tmpfileCreated: (draft: string) => writeFile(draft, pieces),
    });
  } catch (cause) {
    if (cause instanceof LeaveoutError) throw cause;
    const { code, message } = cause as NodeJS.ErrnoException;
    const reason = code === "ENOENT"
      ? "its folder does not exist"
      : message.replace(/[:,] \w+ '.*$|\.$/, "");
    const fault = `Cannot write "${path}": ${reason}. Nothing was changed.`;
    throw new LeaveoutError("unwritable-file", fault, { cause });
  }
}

const PIECE_CHARACTERS = 2 ** 17;

/** UTF-8 with commas, in which every number reads back to the same bits. */
function* csvPieces({ names, length }: Dataset, columns: readonly Column[]): Generator<string> {
  // Readers skip a row of empty cells, so if there is one, a column spells out its missing numbers.
  const spelledOut = hasEmptyRow(columns, length) && columns.find(({ type }) => type === "number");
  const writers = columns.map((column) => cellWriter(column, column === spelledOut));
  const line = (cells: string[]): string => `${cells.join(",") || '""'}\n`;
  let text = line(names.map(textCell));
  for (let row = 0; row < length; row++) {
    text += line(writers.map((write) => write(row)));
    if (text.length < PIECE_CHARACTERS) continue;
    yield text;
    text = "";
  }
  yield text;
}

/** A column has one form throughout, since other programs take its type from the first rows. */
function cellWriter(column: Column, writesNaN: boolean): (row: number) => string {
  if (column.type === "text") {
    const levels = column.levels.map(textCell);
    return (row) => levels[column.codes[row]] ?? "";
  }
  if (column.type === "boolean" || hasSpelledLevels(column)) {
    return (row) => textCell(cellText(exactValue(column, row))!);
  }
  const { type, values } = column;
  if (writesNaN) return (row) => fraction(values[row]);
  const all = (test: (value: number) => boolean): boolean =>
    values.every((value) => Number.isNaN(value) || test(value));
  const orEmpty = (write: (value: number) => string) => (row: number): string =>
    Number.isNaN(values[row]) ? "" : write(values[row]);
  if (type === "date") {
    const end = all((time) => time % DAY === 0) ? -"T00:00:00.000Z".length : undefined;
    return orEmpty((time) => new Date(time).toISOString().slice(0, end));
  }
  const isWhole = all((value) => Number.isSafeInteger(value) && !Object.is(value, -0));
  return orEmpty(isWhole ? String : fraction);
}

function hasEmptyRow(columns: readonly Column[], length: number): boolean {
  for (let row = 0; row < length; row++) {
    if (columns.every((column) => exactValue(column, row) === null)) return true;
  }
  return false;
}

function fraction(value: number): string {
  if (!Number.isFinite(value)) return String(value).replace("Infinity", "inf");
  if (Object.is(value, -0)) return "-0.0";
  return Number.isSafeInteger(value) ? `${value}.0` : cellText(value)!;
}

function textCell(text: string): string {
  const safe = isFormula(text) ? `'${text}` : text;
  return /[,;|"\t\r\n]|^\s|\s$/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

/** A signed number, such as -5, is safe. */
function isFormula(text: string): boolean {
  return /^(?:[\t\r]|\s*[=+\-@＝＋－＠])/.test(text) && !Number.isFinite(parseNumber(text, "."));
}
