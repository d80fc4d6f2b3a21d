import { LeaveoutError } from "../../common/leaveout_error.ts";
import { shown, withCommas } from "../../common/phrases.ts";
import { cellRules } from "../reading/check_options.ts";
import { columnFromValues } from "../memory/column_from_values.ts";
import { columnNames, namedDataset } from "../reading/column_names.ts";
import { TextFile } from "../files/text_file.ts";
import { wholeLines } from "../files/whole_lines.ts";
import { flatValues } from "../reading/flat_values.ts";
import { checkBytes, checkShape, LIMITS } from "../limits.ts";
import type { ReadOptions } from "../reading/read_options.ts";
import { Reading } from "../reading/reading.ts";
import { fromRecords, isObject, type JsonColumns, jsonColumns } from "./json_columns.ts";
import { parseJson } from "./parse_json.ts";

const SMALL_FILE = 1e6;

/** Reads JSON or JSON Lines. The content says which, since either is often named as the other. */
export function readJson(bytes: Uint8Array, options: ReadOptions): Reading {
  checkBytes("The JSON", bytes.length, LIMITS.documentBytes);
  const file = new TextFile(bytes, options.encoding);
  const text = [...file.pieces()].join("");
  if (text.trim() === "") {
    throw new LeaveoutError(
      "empty-file",
      "The file has only white space. Check that it is the right one.",
    );
  }
  const isLines = options.format === undefined
    ? /^\s*\{.*\}[ \t]*\n\s*\{/.test(text)
    : options.format === "jsonl";
  const table: JsonColumns = isLines
    ? fromRecords(lineRecords(file))
    : jsonColumns(parseJson(text));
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
  if (length * headings.length <= LIMITS.jsonCellsPerByte * Math.max(bytes, SMALL_FILE)) return;
  throw new LeaveoutError(
    "too-large",
    `The ${withCommas(length)} records have ${withCommas(headings.length)} different keys, so ` +
      "the table would be huge and nearly empty. Give the records the same keys.",
  );
}

function lineRecords(file: TextFile): unknown[] {
  const records: unknown[] = [];
  for (const { text, line } of wholeLines(file)) {
    text.split("\n").forEach((content, index) => {
      if (content.trim() === "") return;
      const record = parseJson(content, line + index);
      if (!isObject(record)) {
        throw new LeaveoutError(
          "bad-json",
          `Line ${withCommas(line + index)} holds ${shown(record)}. Each line must be a record, ` +
            'such as {"y": 1}.',
        );
      }
      records.push(record);
    });
  }
  return records;
}
