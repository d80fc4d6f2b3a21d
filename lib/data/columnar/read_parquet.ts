import {
  type FileMetaData,
  parquetMetadata,
  parquetRead,
  parquetSchema,
} from "npm:hyparquet@1.33.0";
import type { Column } from "../column.ts";
import { columnFromTypedValues } from "../memory/column_from_values.ts";
import { damaged } from "../files/damaged.ts";
import { flatValues } from "../reading/flat_values.ts";
import { checkBytes, checkShape } from "../limits.ts";
import type { Reading } from "../reading/reading.ts";
import { ANNOTATIONS_KEY, annotator } from "./annotations.ts";
import { compressors } from "./compressors.ts";
import { readColumns } from "./read_columns.ts";

/** Reads a Parquet file a column at a time, so that only one is ever held as loose values. */
export async function readParquet(bytes: Uint8Array): Promise<Reading> {
  const isWholeBuffer = bytes.buffer instanceof ArrayBuffer &&
    bytes.length === bytes.buffer.byteLength;
  const file = isWholeBuffer ? bytes.buffer : new Uint8Array(bytes).buffer;
  try {
    const metadata = parquetMetadata(file);
    const names = parquetSchema(metadata).children.map(({ element }) => element.name);
    const length = metadata.row_groups.reduce((sum, group) => sum + Number(group.num_rows), 0);
    checkShape(length, names.length);
    checkBytes("The unzipped file", unzippedSize(metadata));
    const annotate = annotator(
      metadata.key_value_metadata?.find(({ key }) => key === ANNOTATIONS_KEY)?.value,
    );
    const read = async (name: string) =>
      annotate(name, await readColumn(file, metadata, name, length));
    return await readColumns("parquet", names, length, read);
  } catch (cause) {
    throw damaged("Parquet", cause);
  }
}

function unzippedSize({ row_groups }: FileMetaData): number {
  return row_groups.flatMap(({ columns }) => columns)
    .reduce((sum, chunk) => sum + Number(chunk.meta_data?.total_uncompressed_size ?? 0), 0);
}

async function readColumn(
  file: ArrayBuffer,
  metadata: FileMetaData,
  name: string,
  length: number,
): Promise<Column> {
  const isWide = takeAsWideIntegers(metadata, name);
  const chunks: { rowStart: number; columnData: ArrayLike<unknown> }[] = [];
  await parquetRead({
    file,
    metadata,
    compressors,
    columns: [name],
    utf8: !isWide,
    onChunk: (chunk) => chunks.push(chunk),
  });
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
  return BigInt.asIntN(
    8 * value.length,
    value.reduce((sum, byte) => sum * 256n + BigInt(byte), 0n),
  );
}
