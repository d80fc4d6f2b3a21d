/** Columns from JavaScript values: arrays, records and the frames of other packages. */

import { LeaveoutError } from "../common/messages.ts";
import { isRecord } from "../common/options.ts";
import { counted, shown } from "../common/phrases.ts";
import { codedText, NumberCollector } from "./collectors.ts";
import type { CellRules, Column, Dataset, DecimalMark, NumericColumn } from "./column.ts";
import { columnNote } from "./column.ts";
import { LazyDataset } from "./dataset.ts";
import { badData, checkShape } from "./errors.ts";
import { columnFromText, storedText } from "./from_text.ts";
import { cellText, DecimalVote } from "./parse_cell.ts";

/**
 * Data in memory: an array of records, an object of arrays or typed arrays, an Arrow table, a
 * Polars frame or an Arquero table. It is never changed.
 *
 * @example
 * ```ts
 * import type { DataSource } from "../../mod.ts";
 *
 * const records: DataSource = [{ y: 1.5, state: "Ohio" }, { y: 2, state: "Utah" }];
 * const columns: DataSource = { y: new Float64Array([1.5, 2]), state: ["Ohio", "Utah"] };
 * ```
 */
export type DataSource = readonly object[] | object;

type Values = ArrayLike<unknown>;

const ACCEPTED =
  "Pass a Table, an array of records, an object of arrays, or an Arrow, Polars or Arquero frame.";

/** The data as columns, each converted on its first use. */
export function toDataset(data: unknown): Dataset {
  if (data instanceof LazyDataset) return data;
  if (Array.isArray(data)) {
    return valuesDataset(recordNames(data), data.length, (name) => recordColumn(data, name));
  }
  if (data instanceof Promise) {
    throw badData("The data is a promise. Await it first: await readData(…).");
  }
  if (typeof data === "string" || data instanceof URL || ArrayBuffer.isView(data)) {
    throw badData(`The data is not a table. To read a file, use await readData(…).`);
  }
  if (typeof data !== "object" || data === null) {
    throw badData(`The data is ${shown(data)}. ${ACCEPTED}`);
  }
  return frameDataset(data) ??
    columnsDataset(data instanceof Map ? [...data] : Object.entries(data));
}

function valuesDataset(names: string[], length: number, read: (name: string) => Values): Dataset {
  checkShape(0, names.length);
  return new LazyDataset(names, length, (name) => columnFromValues(read(name), { name }));
}

function columnsDataset(entries: [string, unknown][]): Dataset {
  if (entries.length === 0) throw badData(`The data has no columns. ${ACCEPTED}`);
  const columns = new Map(entries.map(([name, values]) => {
    const isArray = Array.isArray(values) || (ArrayBuffer.isView(values) && "length" in values);
    if (isArray) return [String(name), values as Values];
    throw badData(`Column "${name}" is ${shown(values)}, not an array. ${ACCEPTED}`);
  }));
  const names = [...columns.keys()], length = commonLength(names, [...columns.values()]);
  return valuesDataset(names, length, (name) => columns.get(name)!);
}

/** Every key of any record, in order of first appearance. */
export function recordNames(records: readonly unknown[]): string[] {
  const names = new Set<string>();
  for (let index = 0; index < records.length; index++) {
    const record = records[index];
    if (!isRecord(record)) {
      const mend = "Each row must be a record, such as { y: 1, x: 2 }.";
      throw badData(`The row at index ${index} is ${shown(record)}. ${mend}`);
    }
    for (const key in record) names.add(key);
  }
  return [...names];
}

/** One key's value in each record, and undefined where the record lacks it. */
export function recordColumn(records: readonly unknown[], name: string): unknown[] {
  const isInherited = name in Object.prototype;
  return (records as readonly Record<string, unknown>[]).map((record) =>
    isInherited && !Object.hasOwn(record, name) ? undefined : record[name]
  );
}

/** The length of one or more named arrays, which must all have the same. */
export function commonLength(names: readonly string[], arrays: readonly Values[]): number {
  const { length } = arrays[0];
  const odd = arrays.findIndex((values) => values.length !== length);
  if (odd < 0) return length;
  throw new LeaveoutError(
    "unequal-columns",
    `Column "${names[odd]}" has ${counted(arrays[odd].length, "value")}, and "${names[0]}" has ` +
      `${counted(length, "value")}. Give each column one value per row, with null for a missing ` +
      "one.",
  );
}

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

// Frames are known by their methods, so that none of their packages is a dependency.

interface ArrowType {
  readonly typeId: number;
  readonly scale?: number;
  readonly dictionary?: ArrowType;
}

interface ArrowVector extends Iterable<unknown> {
  readonly type: ArrowType;
  readonly nullCount: number;
  toArray(): Values;
}

interface ArrowTable {
  readonly numRows: number;
  readonly schema: { readonly fields: readonly { readonly name: string }[] };
  getChild(name: string): ArrowVector;
}

interface PolarsSeries {
  readonly dtype: { readonly variant: string };
  toArray(): unknown[];
  toTypedArray(): Values;
  nullCount(): number;
  cast(type: unknown): PolarsSeries;
}

interface PolarsFrame {
  readonly height: number;
  readonly columns: readonly string[];
  getColumn(name: string): PolarsSeries;
}

interface ArqueroTable {
  numRows(): number;
  columnNames(): string[];
  array(name: string): Values;
}

const ARROW = { float: 3, decimal: 7, date: 8, timestamp: 10 };

/** The frame's columns, or undefined if the object is no frame. */
function frameDataset(data: object): Dataset | undefined {
  if (has<ArrowTable>(data, "getChild") && "schema" in data) {
    const names = data.schema.fields.map((field) => field.name), seen = new Set<string>();
    for (const name of names) {
      if (seen.has(name)) throw badData(`The data has two columns named "${name}". Rename one.`);
      seen.add(name);
    }
    return new LazyDataset(names, data.numRows, (name) => arrowColumn(data.getChild(name), name));
  }
  if (has<PolarsFrame>(data, "getColumn")) {
    const { columns, height } = data;
    return new LazyDataset(columns, height, (name) => polarsColumn(data.getColumn(name), name));
  }
  if (has<ArqueroTable>(data, "columnNames")) {
    return valuesDataset(data.columnNames(), data.numRows(), (name) => data.array(name));
  }
  if (has<{ collectSync(): unknown }>(data, "collectSync")) {
    throw badData("The data is a lazy Polars frame. Call collectSync() on it first.");
  }
  return undefined;
}

function has<Frame extends object>(data: object, method: keyof Frame): data is Frame {
  return typeof Reflect.get(data, method) === "function";
}

/** A file's column is copied, and a list or a record in it becomes its JSON text. */
export function arrowColumn(vector: ArrowVector, name: string, isFile = false): Column {
  const { typeId, scale = 0 } = vector.type.dictionary ?? vector.type;
  if (vector.type.typeId === ARROW.float && vector.nullCount === 0 && !isFile) {
    // Only here is the raw array the values: it shows no nulls, and half floats as their bits.
    const values = vector.toArray();
    if (values instanceof Float64Array) return { type: "number", values, isBorrowed: true };
  }
  // A decimal comes as a wide integer, which prints its digits.
  const unscaled = (value: unknown): unknown =>
    scale === 0 ? BigInt(String(value)) : Number(`${value}e${-scale}`);
  const isScaled = (value: unknown): boolean =>
    typeId === ARROW.decimal && value !== null && (isFile || typeof value !== "number");
  const values = Array.from(vector, (value) => isScaled(value) ? unscaled(value) : value);
  const column = columnFromTypedValues(isFile ? flatValues(values) : values, name);
  const isDate = typeId === ARROW.date || typeId === ARROW.timestamp;
  return isDate && column.type === "number" ? { ...column, type: "date" } : column;
}

function polarsColumn(series: PolarsSeries, name: string): Column {
  const { variant } = series.dtype;
  if (/^Float(?:32|64)$/.test(variant) && series.nullCount() === 0) {
    return columnFromTypedValues(series.toTypedArray(), name);
  }
  // Polars hands over no decimals, and rounds long integers. As strings, both arrive whole.
  const values = variant === "Decimal" ? undefined : series.toArray();
  const isRounded = (value: unknown): boolean => Math.abs(Number(value)) > Number.MAX_SAFE_INTEGER;
  if (values !== undefined && !(variant === "Int64" && values.some(isRounded))) {
    return columnFromTypedValues(values, name);
  }
  const strings = series.cast(Reflect.get(series.dtype.constructor, "String")).toArray();
  return columnFromValues(strings, { name, decimal: "." });
}
