import { createGunzip } from "node:zlib";
import { checkBytes } from "../limits.ts";
import { damaged } from "./damaged.ts";

/** Deflate cannot shrink anything further than this. */
const BEST_RATIO = 1032;

/** The content of a gzip file. No more is ever held than the file declares, or is seen to hold. */
export async function gunzip(zipped: Uint8Array): Promise<Uint8Array> {
  const trailer = new DataView(zipped.buffer, zipped.byteOffset, zipped.length);
  const declared = zipped.length < 4 ? 0 : trailer.getUint32(zipped.length - 4, true);
  const isCredible = declared <= zipped.length * BEST_RATIO;
  if (isCredible) checkBytes("The unzipped file (unless it is cut short)", declared);
  let bytes = new Uint8Array(isCredible ? declared : 0);
  const size = await inflateInto(bytes, zipped);
  // The trailer counts only the last of several joined files, and only modulo 4 GiB.
  if (size > bytes.length) await inflateInto(bytes = new Uint8Array(size), zipped);
  return bytes.subarray(0, size);
}

/** Keeps what fits, and gives the full size. */
async function inflateInto(bytes: Uint8Array, zipped: Uint8Array): Promise<number> {
  let size = 0;
  try {
    for await (const chunk of createGunzip({ chunkSize: 2 ** 18 }).end(zipped)) {
      if (size + chunk.length <= bytes.length) bytes.set(chunk, size);
      checkBytes("The unzipped file", size += chunk.length);
    }
  } catch (cause) {
    throw damaged("gzip", cause);
  }
  return size;
}
