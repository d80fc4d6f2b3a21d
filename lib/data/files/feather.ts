/** Feather 2, which is Arrow's file format, and Arrow streams. */

import * as arrow from "npm:@uwdata/flechette@2.8.1";
import lz4 from "npm:lz4js@0.2.0";
import { checkBytes, checkEnding, checkShape, readerFailure } from "../errors.ts";
import { arrowColumn } from "../from_values.ts";
import { decompressZstd } from "./archives.ts";
import { readColumns, type Reading } from "./reading.ts";

type Decompress = (bytes: Uint8Array, size: number) => Uint8Array;

export async function readFeather(bytes: Uint8Array): Promise<Reading> {
  checkEnding(bytes, "ARROW1", "Feather");
  let unpacked = 0;
  const codec = (decompress: Decompress) => ({
    encode: (plain: Uint8Array) => plain,
    decode(packed: Uint8Array, size: number) {
      checkBytes("The unzipped file", unpacked += size);
      return decompress(packed, size);
    },
  });
  arrow.setCompressionCodec(arrow.CompressionType.LZ4_FRAME, codec(unpackLz4Frame));
  arrow.setCompressionCodec(arrow.CompressionType.ZSTD, codec(decompressZstd));
  try {
    // Typed arrays over the file need it to start on a multiple of eight bytes.
    const aligned = bytes.byteOffset % 8 === 0 ? bytes : new Uint8Array(bytes);
    const table = arrow.tableFromIPC(aligned, { useBigInt: true, useDecimalInt: true });
    const names = table.schema.fields.map(({ name }) => name);
    checkShape(table.numRows, names.length);
    const read = (name: string, index: number) => arrowColumn(table.getChildAt(index), name, true);
    return await readColumns("feather", names, table.numRows, read);
  } catch (cause) {
    throw readerFailure("Feather", cause);
  }
}

const [HAS_DICTIONARY, HAS_SIZE, HAS_BLOCK_SUMS] = [1, 8, 16];
const IS_STORED = 2 ** 31;

/** The content of an LZ4 frame. The library's own walk of one misplaces the blocks' checksums. */
function unpackLz4Frame(frame: Uint8Array, size: number): Uint8Array {
  const view = new DataView(frame.buffer, frame.byteOffset, frame.length);
  const flags = frame[4];
  const content = new Uint8Array(size);
  let at = 7 + (flags & HAS_SIZE ? 8 : 0) + (flags & HAS_DICTIONARY ? 4 : 0);
  let filled = 0;
  for (let header; (header = view.getUint32(at, true)) !== 0;) {
    const [start, length] = [at + 4, header % IS_STORED];
    if (start + length > frame.length) break;
    if (header >= IS_STORED) {
      content.set(frame.subarray(start, start + length), filled);
      filled += length;
    } else filled = lz4.decompressBlock(frame, content, start, length, filled);
    at = start + length + (flags & HAS_BLOCK_SUMS ? 4 : 0);
  }
  if (filled !== size) throw new Error("a compressed part has the wrong size");
  return content;
}
