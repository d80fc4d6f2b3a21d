/** A column from an array of JavaScript values. */

import { LeaveoutError } from "../common/leaveout_error.ts";
import { shown } from "../common/phrases.ts";
import { codedText, NumberCollector } from "./collectors.ts";
import {
  type CellRules,
  type Column,
  columnNote,
  type DecimalMark,
  type NumericColumn,
} from "./column.ts";
import { columnFromText, storedText } from "./column_from_text.ts";
import { DecimalVote } from "./decimal_mark.ts";
import { cellText } from "./parse_cell.ts";

type Values = ArrayLike<unknown>;

/** The vote on the decimal mark ends at a multiple of this many cells, once it has a result. */
const VOTING_CELLS = 1000;

/** A column from values whose strings may spell numbers, as those of a parsed CSV do. */
export function columnFromValues(values: Values, rules: CellRules): Column {
  const hasOptions = rules.type !== undefined || rules.missing !== undefined;
  const uniform = uniformColumn(values);
  if (uniform !== undefined && !hasOptions) return uniform;
  const decimal = rules.decimal ?? ownDecimalMark(values, rules.name);
  const settled = { ...rules, decimal, type: rules.type ?? uniform?.type, hasStrings: !uniform };
  const column = columnOfSpellings(values, settled);
  if (decimal !== "," || rules.decimal !== undefined || column.type !== "number") return column;
  const note = columnNote("decimal-comma", rules.name, {
    alone: `Column "${rules.name}" was read with decimal commas.`,
    together: (names) => `Columns ${names} were read with decimal commas.`,
  });
  return { ...column, notes: [note, ...column.notes ?? []] };
}

/** A column from a source that has types of its own, so that its strings are text. */
export function columnFromTypedValues(values: Values, name: string): Column {
  const uniform = uniformColumn(values);
  if (uniform !== undefined) return uniform;
  const cell = (row: number): string => textAt(values, row, { name });
  const first = Array.prototype.find.call(values, (value) => value !== null && value !== undefined);
  const reason = typeof first === "bigint"
    ? "is in a column of integers too long for numbers"
    : undefined;
  return storedText(codedText(name, values.length, cell), name, reason);
}

/** The column, if the values present are all numbers, all booleans or all dates. */
function uniformColumn(values: Values): NumericColumn | undefined {
  if (values instanceof Float64Array) return { type: "number", values, isBorrowed: true };
  if (ArrayBuffer.isView(values) && typeof values[0] === "number") {
    return { type: "number", values: new Float64Array(values as ArrayLike<number>) };
  }
  const numbers = new Float64Array(values.length);
  let type: NumericColumn["type"] | undefined;
  for (let row = 0; row < values.length; row++) {
    const value = values[row];
    if (value === null || value === undefined || Number.isNaN(value)) {
      numbers[row] = NaN;
      continue;
    }
    const own = numericType(value);
    if (own === undefined || own !== (type ??= own)) return undefined;
    numbers[row] = Number(value);
  }
  return { type: type ?? "number", values: numbers };
}

function numericType(value: unknown): NumericColumn["type"] | undefined {
  if (typeof value === "number") return "number";
  if (typeof value === "boolean") return "boolean";
  if (typeof value === "bigint") return Number.isSafeInteger(Number(value)) ? "number" : undefined;
  return value instanceof Date ? "date" : undefined;
}

/** Undefined if the cells leave it open whether "1,234" is above or below two. */
function ownDecimalMark(values: Values, name: string): DecimalMark | undefined {
  const vote = new DecimalVote(name);
  for (let row = 0; row < values.length; row++) {
    const value = values[row];
    if (typeof value === "string" && /[.,]/.test(value)) vote.add(value);
    if ((row + 1) % VOTING_CELLS === 0 && vote.mark !== undefined) break;
  }
  return vote.mark ?? (vote.ambiguous?.includes(",") ? undefined : ".");
}

/** Reads the values as a file's cells are read: as numbers if that works, and else as a whole. */
function columnOfSpellings(values: Values, rules: CellRules): Column {
  const cell = (row: number): string => textAt(values, row, rules).trim();
  if ((rules.type ?? "number") === "number") {
    const numbers = new NumberCollector(rules, values.length);
    let row = 0;
    while (row < values.length && numbers.add(cell(row))) row++;
    if (row === values.length) return numbers.finish();
  }
  return columnFromText(codedText(rules.name, values.length, cell), rules);
}

function textAt(values: Values, row: number, { name, decimal }: CellRules): string {
  const text = cellText(values[row], decimal);
  if (text !== undefined) return text;
  throw new LeaveoutError(
    "bad-value",
    `Column "${name}" has ${shown(values[row])} at index ${row}. ` +
      "A cell must be a number, a string, a boolean, a Date, a BigInt or null.",
  );
}

/** A file's cells, with any list or record among them as its JSON text. */
export function flatValues(values: readonly unknown[]): readonly unknown[] {
  const isNested = (value: unknown): boolean =>
    typeof value === "object" && value !== null && !(value instanceof Date);
  if (!values.some(isNested)) return values;
  const digits = (_: string, part: unknown) => typeof part === "bigint" ? String(part) : part;
  return values.map((value) => isNested(value) ? JSON.stringify(value, digits) : value);
}
