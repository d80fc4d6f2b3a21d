import * as arrow from "npm:@uwdata/flechette@2.8.1";
import type { Column } from "../column.ts";
import { damaged } from "../files/damaged.ts";
import { checkBytes, checkShape } from "../limits.ts";
import { columnFromTypedValues } from "../memory/column_from_values.ts";
import { unscaled } from "../memory/frame_dataset.ts";
import { flatValues } from "../reading/flat_values.ts";
import type { Reading } from "../reading/reading.ts";
import { compressors } from "./compressors.ts";
import { unpackLz4Frame } from "./lz4_frame.ts";
import { readColumns } from "./read_columns.ts";

type Unpack = (bytes: Uint8Array, size: number) => Uint8Array;

/** Reads Feather, which is Arrow's file format, or an Arrow stream. */
export async function readFeather(bytes: Uint8Array): Promise<Reading> {
  let unpacked = 0;
  const codec = (unpack: Unpack) => ({
    encode: (plain: Uint8Array) => plain,
    decode(packed: Uint8Array, size: number) {
      checkBytes("The unzipped file", unpacked += size);
      return unpack(packed, size);
    },
  });
  arrow.setCompressionCodec(arrow.CompressionType.LZ4_FRAME, codec(unpackLz4Frame));
  arrow.setCompressionCodec(arrow.CompressionType.ZSTD, codec(compressors.ZSTD!));
  try {
    // Typed arrays over the file need it to start on a multiple of eight bytes.
    const aligned = bytes.byteOffset % 8 === 0 ? bytes : new Uint8Array(bytes);
    const table = arrow.tableFromIPC(aligned, { useBigInt: true, useDecimalInt: true });
    const names = table.schema.fields.map(({ name }) => name);
    checkShape(table.numRows, names.length);
    return await readColumns(
      "feather",
      names,
      table.numRows,
      (name, index) => columnOf(table.getChildAt(index), name),
    );
  } catch (cause) {
    throw damaged("Feather", cause);
  }
}

function columnOf(vector: arrow.Column<unknown>, name: string): Column {
  const type = vector.type.typeId === arrow.Type.Dictionary ? vector.type.dictionary : vector.type;
  const values = type.typeId === arrow.Type.Decimal
    ? Array.from(vector, (value) => unscaled(value === null ? null : String(value), type.scale))
    : flatValues(Array.from(vector));
  const column = columnFromTypedValues(values, name);
  const isDate = type.typeId === arrow.Type.Date || type.typeId === arrow.Type.Timestamp;
  return isDate && column.type === "number" ? { ...column, type: "date" } : column;
}
