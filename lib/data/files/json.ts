/** JSON and JSON Lines, in the shapes that R, pandas and web services write. */

import { advisedNote, LeaveoutError, type Note, tooLarge } from "../../common/messages.ts";
import { isRecord } from "../../common/options.ts";
import { counted, quotedList, shown, withCommas } from "../../common/phrases.ts";
import { checkBytes, checkShape, DATA_LIMITS, emptyFile } from "../errors.ts";
import {
  columnFromValues,
  commonLength,
  flatValues,
  recordColumn,
  recordNames,
} from "../from_values.ts";
import { looksLikeDate } from "../parse_cell.ts";
import { cellRules, columnNames, namedDataset, Reading, type ReadOptions } from "./reading.ts";
import { openText, textPieces } from "./text_file.ts";

const SMALL_FILE = 1e6;

/** Reads JSON or JSON Lines. The content says which, since either is often named as the other. */
export async function readJson(bytes: Uint8Array, options: ReadOptions): Promise<Reading> {
  checkBytes("The JSON", bytes.length, DATA_LIMITS.documentBytes);
  const file = await openText(() => [bytes], options.encoding);
  const text = (await Array.fromAsync(textPieces(file))).join("");
  if (text.trim() === "") throw emptyFile("The file has only white space");
  const isLines = options.format === undefined
    ? /^\s*\{.*\}[ \t]*\n\s*\{/.test(text)
    : options.format === "jsonl";
  const table = isLines ? fromRecords(lineRecords(text)) : jsonColumns(parseJson(text));
  checkShape(table.length, table.headings.length);
  checkDensity(table, bytes.length);
  const headings = table.headings.map((heading) => heading.trim());
  const columns = cellRules(columnNames(headings), options)
    .map((rules, index) => columnFromValues(flatValues(table.values(index)), rules));
  return new Reading(
    namedDataset(headings, table.length, columns),
    { format: isLines ? "jsonl" : "json", encoding: file.encoding },
    [...file.notes, ...table.notes ?? []],
  );
}

function checkDensity({ length, headings }: JsonColumns, bytes: number): void {
  const most = DATA_LIMITS.jsonCellsPerByte * Math.max(bytes, SMALL_FILE);
  if (length * headings.length <= most) return;
  const [records, keys] = [length, headings.length].map(withCommas);
  const fact = `The ${records} records have ${keys} different keys, so the table would be huge`;
  throw tooLarge(`${fact} and nearly empty`, "Give them the same keys.");
}

function lineRecords(text: string): unknown[] {
  return text.split("\n").flatMap((content, index) => {
    if (content.trim() === "") return [];
    const record = parseJson(content, index + 1);
    if (isRecord(record)) return record;
    const fault = `Line ${withCommas(index + 1)} holds ${shown(record)}.`;
    throw badJson(`${fault} Each line must be a record, such as {"y": 1}.`);
  });
}

const STRING = String.raw`"[^"\\]*(?:\\.[^"\\]*)*"`;
/** Integers that a double would round, and the words that Python writes and JSON lacks. */
const UNSAFE = String.raw`(?<=[:,[]\s{0,99})(?:-?\d{16,}|NaN|-?Infinity)(?=\s*[,\]}])`;
const STRING_OR_UNSAFE = new RegExp(`(${STRING})|${UNSAFE}`, "g");
const MAYBE_UNSAFE = /[:,[\s]-?\d{16}|NaN|Infinity/;

/** Parses JSON that starts on the given line, with long integers kept whole, as strings. */
function parseJson(text: string, line?: number): unknown {
  const madeSafe = (match: string, string?: string): string =>
    string ?? (match === "NaN" ? "null" : `"${match}"`);
  try {
    return JSON.parse(MAYBE_UNSAFE.test(text) ? text.replace(STRING_OR_UNSAFE, madeSafe) : text);
  } catch (cause) {
    if (!(cause instanceof SyntaxError)) throw cause;
    const position = line === undefined ? / at position \d+/ : / in JSON at position.*/;
    const reason = cause.message.replace(/\s+/g, " ").replace(/ is not valid JSON$/, "")
      .replace(position, "");
    const place = line === undefined ? "The file" : `Line ${withCommas(line)}`;
    throw badJson(`${place} is not valid JSON: ${reason}. Mend it, or save it again.`, { cause });
  }
}

/** A table found in JSON. */
interface JsonColumns {
  readonly headings: readonly string[];
  readonly length: number;
  readonly notes?: readonly Note[];
  values(index: number): readonly unknown[];
}

/** The table in a document: records, rows under a header, or columns. */
function jsonColumns(document: unknown): JsonColumns {
  if (Array.isArray(document)) {
    return Array.isArray(document[0])
      ? fromRows(document[0], document.slice(1))
      : fromRecords(document);
  }
  if (!isRecord(document)) throw noTable("a single value");
  const { columns, data, index } = document;
  if (Array.isArray(columns) && Array.isArray(data) && data.every(Array.isArray)) {
    const header = columns.map((name) => typeof name === "number" ? `${name}` : name);
    const table = fromRows(header, data);
    return Array.isArray(index) && index.length === data.length ? withIndex(table, index) : table;
  }
  const keys = Object.keys(document);
  const parts = Object.values(document);
  const lists = keys.filter((key) => Array.isArray(document[key]) && isRecord(document[key][0]));
  if (lists.length === 1 && !areColumns(parts, document[lists[0]])) {
    const [key] = lists, message = `The rows were taken from "${key}", and the rest was left out.`;
    return { ...fromRecords(document[key] as unknown[]), notes: [{ code: "json-rows", message }] };
  }
  if (lists.length > 1) throw noTable(`several lists of records: ${quotedList(lists)}`);
  if (keys.length === 0) throw noTable("an empty object");
  if (parts.every(Array.isArray)) {
    return { headings: keys, length: commonLength(keys, parts), values: (index) => parts[index] };
  }
  if (parts.every(isRecord)) return keyedTable(keys, parts);
  if (parts.some((part) => typeof part === "object" && part !== null)) {
    throw noTable("an object of mixed parts");
  }
  return fromRecords([document]);
}

function fromRecords(records: readonly unknown[]): JsonColumns {
  const headings = recordNames(records);
  return { headings, length: records.length, values: (j) => recordColumn(records, headings[j]) };
}

/** Whether a list of records is one column among others, and not the table itself. */
function areColumns(parts: readonly unknown[], list: unknown): boolean {
  return parts.length > 1 &&
    parts.every((part) => Array.isArray(part) && part.length === (list as unknown[]).length);
}

function fromRows(header: readonly unknown[], rows: readonly unknown[]): JsonColumns {
  if (!header.every((name) => typeof name === "string")) {
    throw noTable("rows with no list of names before them");
  }
  const odd = rows.findIndex((row) => !Array.isArray(row) || row.length !== header.length);
  if (odd >= 0) {
    const fault = `Data row ${odd + 1} is not a list of ${counted(header.length, "cell")}.`;
    throw new LeaveoutError("row-length", `${fault} Give it one for each name.`);
  }
  const values = (index: number): unknown[] => (rows as unknown[][]).map((row) => row[index]);
  return { headings: header, length: rows.length, values };
}

function noTable(found: string): LeaveoutError {
  const mend = "Save an array of records, or parse it and pass the records to lm.";
  return badJson(`The JSON holds ${found}, not a table. ${mend}`);
}

function badJson(message: string, options?: ErrorOptions): LeaveoutError {
  return new LeaveoutError("bad-json", message, options);
}

/**
 * The table in an object of objects. pandas writes it with the columns outside by default, and
 * with the rows outside on request, and the file does not say which.
 */
function keyedTable(outer: string[], parts: Record<string, unknown>[]): JsonColumns {
  const inner = recordNames(parts);
  const across = (index: number): unknown[] => recordColumn(parts, inner[index]);
  const within = (index: number): unknown[] =>
    inner.map((key) => Object.hasOwn(parts[index], key) ? parts[index][key] : null);
  // Each is 1 if it puts the rows outside, -1 if inside, and 0 if it cannot tell.
  const proof = Number(isCount(outer)) - Number(isCount(inner)) ||
    Number(outer.some((_, index) => isMixed(within(index)))) -
      Number(inner.some((_, index) => isMixed(across(index))));
  const guess = Number(outer.every(isRowLabel)) - Number(inner.every(isRowLabel)) ||
    Math.sign(outer.length - inner.length);
  const [labels, headings, values] = (proof || guess) > 0
    ? [outer, inner, across]
    : [inner, outer, within];
  const note = advisedNote(
    "json-orientation",
    `The JSON does not say which keys are rows. Took ${quotedList(headings)} for the columns, ` +
      `and ${quotedList(labels, 3)} for the rows.`,
    'If it is the other way round, save it with orient="records" or "table".',
  );
  return withIndex({ headings, length: labels.length, values, notes: proof ? [] : [note] }, labels);
}

/** The table with its rows' labels as a first column, unless they only count the rows. */
function withIndex(table: JsonColumns, labels: readonly unknown[]): JsonColumns {
  if (isCount(labels)) return table;
  let name = "index";
  while (table.headings.includes(name)) name = `_${name}`;
  const values = (index: number) => index === 0 ? labels : table.values(index - 1);
  return { ...table, headings: [name, ...table.headings], values };
}

function isCount(labels: readonly unknown[]): boolean {
  return labels.every((label, index) => String(label) === String(index));
}

/** A row may hold both numbers and words, and a column seldom does. */
function isMixed(values: readonly unknown[]): boolean {
  const isWord = (value: unknown): boolean =>
    typeof value === "string" ? !/^-?(?:\d+|Infinity)$/.test(value) : typeof value === "boolean";
  return values.some((value) => typeof value === "number") && values.some(isWord);
}

/** A tuple, a date, or a whole number that is no year. */
function isRowLabel(key: string): boolean {
  return /^\(.*,.*\)$|^(?!(?:19|20)\d\d$)\d+$/.test(key) || looksLikeDate(key);
}
