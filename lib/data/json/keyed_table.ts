import { advisedNote } from "../../common/note.ts";
import { quotedList } from "../../common/phrases.ts";
import { looksLikeDate } from "../cells/parse_date.ts";
import { recordColumn, recordNames } from "../memory/records.ts";
import type { JsonColumns, JsonObject } from "./json_columns.ts";

/**
 * The table in an object of objects. pandas writes it with the columns outside by default, and
 * with the rows outside on request, and the file does not say which.
 */
export function keyedTable(outer: readonly string[], parts: readonly JsonObject[]): JsonColumns {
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
export function withIndex(table: JsonColumns, labels: readonly unknown[]): JsonColumns {
  if (isCount(labels)) return table;
  let name = "index";
  while (table.headings.includes(name)) name = `_${name}`;
  return {
    ...table,
    headings: [name, ...table.headings],
    values: (index) => index === 0 ? labels : table.values(index - 1),
  };
}

function isCount(labels: readonly unknown[]): boolean {
  return labels.every((label, index) => String(label) === String(index));
}

/** A row may hold both numbers and words, and a column seldom does. */
function isMixed(values: readonly unknown[]): boolean {
  return values.some((value) => typeof value === "number") &&
    values.some((value) =>
      typeof value === "boolean" ||
      (typeof value === "string" && !/^-?(?:\d+|Infinity)$/.test(value))
    );
}

/** A tuple, a date, or a whole number that is no year. */
function isRowLabel(key: string): boolean {
  return /^\(.*,.*\)$|^(?!(?:19|20)\d\d$)\d+$/.test(key) || looksLikeDate(key);
}
