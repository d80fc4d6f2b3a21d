import { LeaveoutError } from "../../common/leaveout_error.ts";
import type { Note } from "../../common/note.ts";
import { counted, quotedList } from "../../common/phrases.ts";
import { commonLength } from "../memory/common_length.ts";
import { recordColumn, recordNames } from "../memory/records.ts";
import { keyedTable, withIndex } from "./keyed_table.ts";

export type JsonObject = Readonly<Record<string, unknown>>;

/** A table found in JSON. */
export interface JsonColumns {
  readonly headings: readonly string[];
  readonly length: number;
  readonly notes?: readonly Note[];
  values(index: number): readonly unknown[];
}

/**
 * The table in a document: records, rows under a header, or columns, as R and pandas write them.
 */
export function jsonColumns(document: unknown): JsonColumns {
  if (Array.isArray(document)) {
    return Array.isArray(document[0])
      ? fromRows(document[0], document.slice(1))
      : fromRecords(document);
  }
  if (!isObject(document)) throw noTable("a single value");
  const { columns, data, index } = document;
  if (Array.isArray(columns) && Array.isArray(data) && data.every(Array.isArray)) {
    const table = fromRows(
      columns.map((name) => typeof name === "number" ? `${name}` : name),
      data,
    );
    return Array.isArray(index) && index.length === data.length ? withIndex(table, index) : table;
  }
  const keys = Object.keys(document);
  const parts = Object.values(document);
  const lists = keys.filter((key) => Array.isArray(document[key]) && isObject(document[key][0]));
  if (lists.length === 1 && !areColumns(parts, document[lists[0]])) {
    const message = `The rows were taken from "${lists[0]}", and the rest of the document was ` +
      "left out.";
    return {
      ...fromRecords(document[lists[0]] as unknown[]),
      notes: [{ code: "json-rows", message }],
    };
  }
  if (lists.length > 1) throw noTable(`several lists of records: ${quotedList(lists)}`);
  if (keys.length === 0) throw noTable("an empty object");
  if (parts.every(Array.isArray)) {
    return { headings: keys, length: commonLength(keys, parts), values: (index) => parts[index] };
  }
  if (parts.every(isObject)) return keyedTable(keys, parts);
  if (parts.some((part) => typeof part === "object" && part !== null)) {
    throw noTable("an object of mixed parts");
  }
  return fromRecords([document]);
}

export function fromRecords(records: readonly unknown[]): JsonColumns {
  const headings = recordNames(records);
  return {
    headings,
    length: records.length,
    values: (index) => recordColumn(records, headings[index]),
  };
}

export function isObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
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
    throw new LeaveoutError(
      "row-length",
      `Data row ${odd + 1} is not a list of ${counted(header.length, "cell")}. Give it one for ` +
        "each name.",
    );
  }
  return {
    headings: header,
    length: rows.length,
    values: (index) => (rows as unknown[][]).map((row) => row[index]),
  };
}

function noTable(found: string): LeaveoutError {
  return new LeaveoutError(
    "bad-json",
    `The JSON holds ${found}, not a table. Save an array of records, or parse it and pass the records to lm.`,
  );
}
