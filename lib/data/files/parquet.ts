/** Reading and writing Parquet, with our own metadata for what it has no place for. */

import type { ColumnData, FileMetaData } from "npm:hyparquet@1.33.0";
import { parquetMetadata, parquetRead, parquetSchema } from "npm:hyparquet@1.33.0";
import { compressors } from "npm:hyparquet-compressors@1.1.2";
import { parquetWriteBuffer } from "npm:hyparquet-writer@0.17.0";
import { cellValue, type Column, type Dataset, exactValue, hasSpelledLevels } from "../column.ts";
import { columnFromTypedValues, columnFromValues, flatValues } from "../from_values.ts";
import { checkBytes, checkEnding, checkShape, damaged, readerFailure } from "../errors.ts";
import { readColumns, type Reading } from "./reading.ts";

/** Reads a Parquet file a column at a time, so that only one is ever held as loose values. */
export async function readParquet(bytes: Uint8Array): Promise<Reading> {
  checkEnding(bytes, "PAR1", "Parquet");
  const isWholeBuffer = bytes.buffer instanceof ArrayBuffer &&
    bytes.length === bytes.buffer.byteLength;
  const file = isWholeBuffer ? bytes.buffer : new Uint8Array(bytes).buffer;
  try {
    const metadata = parquetMetadata(file);
    const names = parquetSchema(metadata).children.map(({ element }) => element.name);
    const length = metadata.row_groups.reduce((sum, group) => sum + Number(group.num_rows), 0);
    checkShape(length, names.length);
    const sizes = metadata.row_groups.flatMap(({ columns }) => columns)
      .map((chunk) => Number(chunk.meta_data?.total_uncompressed_size ?? 0));
    checkBytes("The unzipped file", sizes.reduce((sum, size) => sum + size, 0));
    const annotations = annotationsIn(metadata);
    const read = async (name: string) =>
      annotated(await readColumn(file, metadata, name, length), annotations.get(name));
    return await readColumns("parquet", names, length, read);
  } catch (cause) {
    throw readerFailure("Parquet", cause);
  }
}

async function readColumn(
  file: ArrayBuffer,
  metadata: FileMetaData,
  name: string,
  length: number,
): Promise<Column> {
  const isWide = takeAsWideIntegers(metadata, name);
  const chunks: ColumnData[] = [];
  const onChunk = (chunk: ColumnData): number => chunks.push(chunk);
  await parquetRead({ file, metadata, compressors, columns: [name], utf8: !isWide, onChunk });
  const values: unknown[] = [];
  for (const { columnData } of chunks.sort((a, b) => a.rowStart - b.rowStart)) {
    for (let row = 0; row < columnData.length; row++) values.push(columnData[row]);
  }
  if (values.length !== length) {
    throw damaged("Parquet", `column "${name}" has ${values.length} of ${length} rows`);
  }
  return columnFromTypedValues(isWide ? values.map(wideInteger) : flatValues(values), name);
}

/** Databases export identifiers as decimals with no places, which the library would round. */
function takeAsWideIntegers(metadata: FileMetaData, name: string): boolean {
  const element = metadata.schema.find((element) =>
    element.name === name && element.converted_type === "DECIMAL" && !element.scale
  );
  if (element !== undefined) element.converted_type = element.logical_type = undefined;
  return element !== undefined;
}

/** Bytes are in two's complement, with the most significant first. */
function wideInteger(value: unknown): unknown {
  if (!(value instanceof Uint8Array)) return value;
  const unsigned = value.reduce((sum, byte) => sum * 256n + BigInt(byte), 0n);
  return BigInt.asIntN(8 * value.length, unsigned);
}

const TYPES = { number: "DOUBLE", text: "STRING", boolean: "BOOLEAN", date: "TIMESTAMP" } as const;

export function parquetOf(data: Dataset): Uint8Array {
  const columns = data.names.map((name) => [name, data.column(name, "write")] as const);
  const columnData = columns.map(([name, column]) => {
    const type = hasSpelledLevels(column) ? "STRING" : TYPES[column.type];
    const cells = Array.from({ length: data.length }, (_, row) => exactValue(column, row));
    // A dictionary would take -0 for 0.
    return { name, type, data: cells, encoding: type === "DOUBLE" ? "PLAIN" as const : undefined };
  });
  const value = JSON.stringify(columns.map(([name, column]) => annotationOf(name, column)));
  const kvMetadata = [{ key: ANNOTATIONS_KEY, value }];
  return new Uint8Array(parquetWriteBuffer({ columnData, kvMetadata }));
}

/** Under this key is a JSON list of annotations. Files that users keep fix its format. */
const ANNOTATIONS_KEY = "leaveout";

interface Annotation {
  readonly name: string;
  /** A column with no values shows none. */
  readonly type: Column["type"];
  readonly label?: string;
  readonly valueLabels?: [number, string][];
  /** Set for numbers that are stored as their spellings, with this decimal mark. */
  readonly decimal?: "." | ",";
}

function annotationOf(name: string, column: Column): Annotation {
  const { type, label, spelling } = column;
  return {
    name,
    type,
    label,
    valueLabels: type === "text" ? undefined : column.valueLabels && [...column.valueLabels],
    decimal: hasSpelledLevels(column) ? spelling?.rules.decimal ?? "." : undefined,
  };
}

function annotationsIn({ key_value_metadata: pairs = [] }: FileMetaData): Map<string, Annotation> {
  try {
    const list: Annotation[] = JSON.parse(pairs.find(({ key }) => key === ANNOTATIONS_KEY)!.value!);
    return new Map(list.map((entry) => [entry?.name, entry]));
  } catch {
    return new Map();
  }
}

/** Restores a column. Another program may have changed it, and kept the metadata. */
function annotated(column: Column, annotation?: Annotation): Column {
  if (annotation === undefined) return column;
  const { name, type = "number", label, valueLabels, decimal } = annotation;
  if (column.type === "text") {
    if (decimal === undefined) return { ...column, label };
    const cells = Array.from(column.codes, (_, row) => cellValue(column, row));
    return { ...columnFromValues(cells, { name, decimal }), label };
  }
  const { values } = column;
  if (type === "number" || !values.every(Number.isNaN)) {
    return { ...column, label, valueLabels: valueLabels && new Map(valueLabels) };
  }
  const codes = new Int32Array(values.length).fill(-1);
  return type === "text" ? { type, label, codes, levels: [] } : { type, label, values };
}

/** Doubles and text with no missing cells, in the form that is quickest to write. */
export function plainParquet(
  columns: readonly { name: string; data: Float64Array | string[] }[],
): Uint8Array {
  const columnData = columns.map(({ name, data }) => ({
    name,
    data,
    nullable: false,
    ...Array.isArray(data)
      ? { type: "STRING" } as const
      : { type: "DOUBLE", encoding: "PLAIN" } as const,
  }));
  const options = { codec: "UNCOMPRESSED", statistics: false, rowGroupSize: 2 ** 17 } as const;
  return new Uint8Array(parquetWriteBuffer({ columnData, ...options }));
}
