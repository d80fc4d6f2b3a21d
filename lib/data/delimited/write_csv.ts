import { advisedNote } from "../../common/note.ts";
import { quotedList } from "../../common/phrases.ts";
import { cellText } from "../cells/cell_text.ts";
import { parseNumber } from "../cells/parse_number.ts";
import { levelCounts } from "../cells/word_column.ts";
import type { Column, Dataset } from "../column.ts";
import { exactValue, hasSpelledLevels } from "../table/cell_value.ts";
import type { Writing } from "../files/replace_file.ts";

const PIECE_CELLS = 2 ** 14;
const DAY = 86_400_000;

/** UTF-8 with commas, in which every number reads back to the same bits. */
export function writeCsv(data: Dataset): Writing {
  const columns = data.names.map((name) => data.column(name, "write"));
  const guarded = data.names.filter((name, index) => isFormula(name) || hasFormula(columns[index]));
  // Readers skip a row of empty cells, so if there is one, a column spells out its missing numbers.
  const spelledOut = hasEmptyRow(columns, data.length)
    ? columns.findIndex(({ type }) => type === "number")
    : -1;
  const writers = columns.map((column, index) => cellWriter(column, index === spelledOut));
  const encoder = new TextEncoder();
  const line = (cells: string[]): string => `${cells.join(",") || '""'}\n`;
  function* pieces(): Generator<Uint8Array> {
    yield encoder.encode(line(data.names.map(textCell)));
    const step = Math.ceil(PIECE_CELLS / columns.length);
    for (let start = 0; start < data.length; start += step) {
      let text = "";
      for (let row = start; row < Math.min(start + step, data.length); row++) {
        text += line(writers.map((write) => write(row)));
      }
      yield encoder.encode(text);
    }
  }
  const note = advisedNote(
    "guarded-text",
    `In ${quotedList(guarded)}, text that a spreadsheet would run as a formula now starts with '.`,
    "Parquet keeps it as it is.",
  );
  return { pieces: pieces(), notes: guarded.length > 0 ? [note] : [] };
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
  const length = type === "date" && all((time) => time % DAY === 0)
    ? -"T00:00:00.000Z".length
    : undefined;
  const write = type === "date"
    ? (time: number) => new Date(time).toISOString().slice(0, length)
    : all((value) => Number.isSafeInteger(value) && !Object.is(value, -0))
    ? String
    : fraction;
  return (row) => Number.isNaN(values[row]) ? "" : write(values[row]);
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

function hasFormula(column: Column): boolean {
  return column.type === "text" &&
    levelCounts(column).some((count, code) => count > 0 && isFormula(column.levels[code]));
}
