import lz4 from "npm:lz4js@0.2.0";

const [HAS_DICTIONARY, HAS_SIZE, HAS_BLOCK_SUMS] = [1, 8, 16];
const IS_STORED = 2 ** 31;

/** The content of an LZ4 frame. The library's own walk of one misplaces the blocks' checksums. */
export function unpackLz4Frame(frame: Uint8Array, size: number): Uint8Array {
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
