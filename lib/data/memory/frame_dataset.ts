import { LeaveoutError } from "../../common/leaveout_error.ts";
import type { Column, Dataset } from "../column.ts";
import { columnFromTypedValues, columnFromValues } from "./column_from_values.ts";
import { LazyDataset } from "../table/lazy_dataset.ts";

// Frames are known by their methods, so that none of their packages is a dependency.

interface ArrowType {
  readonly typeId: number;
  readonly scale?: number;
  readonly dictionary?: ArrowType;
}

interface ArrowVector extends Iterable<unknown> {
  readonly type: ArrowType;
  readonly nullCount: number;
  toArray(): ArrayLike<unknown>;
}

interface ArrowTable {
  readonly numRows: number;
  readonly schema: { readonly fields: readonly { readonly name: string }[] };
  getChild(name: string): ArrowVector;
}

interface PolarsSeries {
  readonly dtype: { readonly variant: string };
  toArray(): unknown[];
  toTypedArray(): ArrayLike<unknown>;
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
  array(name: string): ArrayLike<unknown>;
}

const ARROW = { float: 3, decimal: 7, date: 8, timestamp: 10 };

/** The frame's columns, or undefined if the object is no frame. */
export function frameDataset(data: object): Dataset | undefined {
  if (has<ArrowTable>(data, "getChild") && "schema" in data) {
    const names = distinct(data.schema.fields.map((field) => field.name));
    return new LazyDataset(names, data.numRows, (name) => arrowColumn(data.getChild(name), name));
  }
  if (has<PolarsFrame>(data, "getColumn")) {
    return new LazyDataset(
      data.columns,
      data.height,
      (name) => polarsColumn(data.getColumn(name), name),
    );
  }
  if (has<ArqueroTable>(data, "columnNames")) {
    return new LazyDataset(
      data.columnNames(),
      data.numRows(),
      (name) => columnFromValues(data.array(name), { name }),
    );
  }
  if (has<{ collectSync(): unknown }>(data, "collectSync")) {
    throw new LeaveoutError(
      "bad-data",
      "The data is a lazy Polars frame. Call collectSync() on it first.",
    );
  }
  return undefined;
}

function has<Frame extends object>(data: object, method: keyof Frame): data is Frame {
  return typeof Reflect.get(data, method) === "function";
}

function distinct(names: string[]): string[] {
  const seen = new Set<string>();
  const repeated = names.find((name) => seen.size === seen.add(name).size);
  if (repeated === undefined) return names;
  throw new LeaveoutError("bad-data", `The data has two columns named "${repeated}". Rename one.`);
}

function arrowColumn(vector: ArrowVector, name: string): Column {
  const { typeId, scale = 0 } = vector.type.dictionary ?? vector.type;
  if (vector.type.typeId === ARROW.float && vector.nullCount === 0) {
    // Only here is the raw array the values: it shows no nulls, and half floats as their bits.
    const values = vector.toArray();
    if (values instanceof Float64Array) return { type: "number", values };
  }
  let values = Array.from(vector);
  if (typeId === ARROW.decimal) values = values.map((value) => unscaled(value, scale));
  const column = columnFromTypedValues(values, name);
  const isDate = typeId === ARROW.date || typeId === ARROW.timestamp;
  return isDate && column.type === "number" ? { ...column, type: "date" } : column;
}

/** Arrow gives a decimal as a wide integer, which prints its digits. */
export function unscaled(value: unknown, scale: number): unknown {
  if (value === null || typeof value === "number") return value;
  return scale === 0 ? BigInt(String(value)) : Number(`${value}e${-scale}`);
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
