import { Buffer } from "node:buffer";
import { crc32, createGunzip } from "node:zlib";
import { LeaveoutError } from "../../common/leaveout_error.ts";
import type { Note } from "../../common/note.ts";
import { quotedList } from "../../common/phrases.ts";
import { checkBytes } from "../limits.ts";
import { damaged } from "./reading.ts";
import { unzipSync } from "npm:fflate@0.8.4";

/** A file's content, and its name if it has one. */
export interface LoadedFile {
  readonly bytes: Uint8Array;
  readonly name?: string;
}

/** A gzip file inside a zip archive is as deep as real files go. */
const MOST_LAYERS = 2;

/** A file out of any gzip or zip that holds it. A workbook, though a zip, stays as it is. */
export async function unpack(file: LoadedFile): Promise<LoadedFile & { notes: Note[] }> {
  let { bytes, name } = file;
  const notes: Note[] = [];
  for (let layer = 0; layer < MOST_LAYERS; layer++) {
    if (bytes[0] === 0x1f && bytes[1] === 0x8b) {
      bytes = await gunzip(bytes);
    } else if (isZip(bytes)) {
      const zip = new Zip(bytes);
      if (zip.isDocument) break;
      const inner = zip.dataFile();
      ({ bytes, name } = inner);
      notes.push(...inner.notes);
    }
  }
  return { bytes, name, notes };
}

export function isZip([p, k, third, fourth]: Uint8Array): boolean {
  return p === 0x50 && k === 0x4b && (third === 3 || third === 5) && fourth === third + 1;
}

/** Deflate cannot shrink anything further than this. */
const BEST_RATIO = 1032;

/** The content of a gzip file. No more is ever held than the file declares, or is seen to hold. */
async function gunzip(zipped: Uint8Array): Promise<Uint8Array> {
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

const FORMAT = "a zip archive or an Excel workbook";
const [STORED, DEFLATED] = [0, 8];

/** Folders, and what macOS and Windows slip into an archive. */
const CLUTTER = /\/$|(?:^|\/)(?:__MACOSX\/|\.[^./]|Thumbs\.db$|desktop\.ini$)/;
const DATA =
  /\.(?:csv|tsv|tab|txt|dat|dta|parquet|feather|arrow|xls[xmb]?|ods|(?:nd)?jsonl?)(?:\.gz)?$/i;
const DOCUMENTATION = /(?:^|\/)[^/]*(?:read_?me|licen[cs]e|codebook|metadata)[^/]*$/i;

/** A zip archive, whose files are unpacked one at a time. */
export class Zip {
  readonly #bytes: Uint8Array;
  readonly #entries = new Map<string, { size: number; compression: number }>();

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
    this.#unzip(({ name, originalSize, size, compression }) => {
      this.#entries.set(name, { size: Math.max(originalSize, size), compression });
      return false;
    });
  }

  get names(): string[] {
    return [...this.#entries.keys()];
  }

  /** Whether it is laid out as an Office or OpenDocument file. */
  get isDocument(): boolean {
    return ["_rels/.rels", "META-INF/manifest.xml"].some((name) => this.#entries.has(name));
  }

  sizeOf(name: string): number {
    return this.#entries.get(name)!.size;
  }

  unpack(name: string): Uint8Array {
    const { size, compression } = this.#entries.get(name)!;
    checkBytes("The unzipped file", size);
    const isEncrypted = (this.#bytes[6] & 1) === 1;
    if (isEncrypted || (compression !== STORED && compression !== DEFLATED)) {
      throw new LeaveoutError(
        "unsupported-format",
        `The zip archive has ${isEncrypted ? "a password" : "an unusual compression"}. ` +
          "Unzip it, and read the file.",
      );
    }
    const [content] = Object.values(this.#unzip((entry) => entry.name === name));
    // The library neither checks nor gives a file's checksum, which the archive must hold.
    const checksum = Buffer.alloc(4);
    checksum.writeUInt32LE(crc32(content));
    const { buffer, byteOffset, length } = this.#bytes;
    if (Buffer.from(buffer, byteOffset, length).lastIndexOf(checksum) >= 0) return content;
    throw damaged(FORMAT, `"${name}" fails its checksum`);
  }

  /** The one data file, with a note of whatever else is there. */
  dataFile(): LoadedFile & { notes: Note[] } {
    const files = this.names.filter((name) => !CLUTTER.test(name));
    const tables = files.filter((name) => DATA.test(name));
    const name = [files, tables, tables.filter((name) => !DOCUMENTATION.test(name))]
      .find((names) => names.length === 1)?.[0];
    if (name === undefined) throw this.refusal();
    const others = quotedList(files.filter((other) => other !== name));
    const message = `Read "${name}" from the zip archive, and not ${others}.`;
    return { name, bytes: this.unpack(name), notes: others ? [{ code: "zip", message }] : [] };
  }

  refusal(): LeaveoutError {
    const files = quotedList(this.names.filter((name) => !CLUTTER.test(name))) || "nothing";
    return new LeaveoutError(
      "unsupported-format",
      `The file is a zip archive of ${files}, which is neither a workbook nor one data file. ` +
        "Unzip it, and read one file.",
    );
  }

  #unzip(filter: NonNullable<Parameters<typeof unzipSync>[1]>["filter"]) {
    try {
      return unzipSync(this.#bytes, { filter });
    } catch (cause) {
      throw damaged(FORMAT, cause);
    }
  }
}
