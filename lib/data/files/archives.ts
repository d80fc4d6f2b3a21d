/** Gzip, Zstandard and zip. */

import { pipeline, Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import type { FileEntry } from "npm:@zip.js/zip.js@2.24.0";
import { Decompress, decompress } from "npm:fzstd@0.1.1";
import type { LeaveoutError, Note } from "../../common/messages.ts";
import { quotedList } from "../../common/phrases.ts";
import { checkBytes, damaged, readerFailure, unsupported } from "../errors.ts";

/** A file's content, and its name if it has one. */
export interface LoadedFile {
  readonly bytes: Uint8Array;
  readonly name?: string;
}

type Chunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
type Compression = "gzip" | "Zstandard";

/** A gzip file inside a zip archive is as deep as real files go. */
const MOST_LAYERS = 2;
/** Deflate cannot shrink anything further than this. */
const BEST_RATIO = 1032;
const ZIP = "a zip archive or an Excel workbook";

/** Folders, and what macOS and Windows slip into an archive. */
const CLUTTER = /\/$|(?:^|\/)(?:__MACOSX\/|\.[^./]|Thumbs\.db$|desktop\.ini$)/;
const DATA =
  /\.(?:csv|tsv|tab|txt|dat|dta|parquet|feather|arrow|xls[xmb]?|ods|(?:nd)?jsonl?)(?:\.gz|\.zst)?$/i;
const DOCUMENTATION = /(?:^|\/)[^/]*(?:read_?me|licen[cs]e|codebook|metadata)[^/]*$/i;

/** A file out of whatever holds it. A workbook, though a zip, stays as it is. */
export async function unpack(file: LoadedFile): Promise<LoadedFile & { notes: Note[] }> {
  let { bytes, name } = file;
  const notes: Note[] = [];
  for (let layer = 0; layer < MOST_LAYERS; layer++) {
    const compression = compressionOf(bytes);
    if (compression !== undefined) bytes = await decompressWhole(bytes, compression);
    else if (isZip(bytes)) {
      const zip = await Zip.open(bytes);
      if (zip.isDocument) break;
      name = zip.dataFileName();
      bytes = await zip.read(name);
      const others = quotedList(zip.files.filter((other) => other !== name));
      const message = `Read "${name}" from the zip archive, and not ${others}.`;
      if (others) notes.push({ code: "zip", message });
    }
  }
  return { bytes, name, notes };
}

export function isZip([p, k, third, fourth]: Uint8Array): boolean {
  return p === 0x50 && k === 0x4b && (third === 3 || third === 5) && fourth === third + 1;
}

/** Whether the file is in the container of .xls, which also holds an .xlsx with a password. */
export function isOldOffice([a, b, c, d]: Uint8Array): boolean {
  return a === 0xd0 && b === 0xcf && c === 0x11 && d === 0xe0;
}

export function compressionOf([a, b, c, d]: Uint8Array): Compression | undefined {
  if (a === 0x1f && b === 0x8b) return "gzip";
  return a === 0x28 && b === 0xb5 && c === 0x2f && d === 0xfd ? "Zstandard" : undefined;
}

export function decompressZstd(packed: Uint8Array, size: number): Uint8Array {
  return decompress(packed, new Uint8Array(size));
}

export async function* decompressed(chunks: Chunks, kind: Compression): AsyncGenerator<Uint8Array> {
  try {
    if (kind === "gzip") {
      // The stream that is read gets any error, so the callback has nothing to do.
      const gunzip = createGunzip({ chunkSize: 2 ** 18 });
      return yield* pipeline(Readable.from(chunks), gunzip, () => {});
    }
    // The runtime's own Zstandard stops in silence at a cut, and after the first of several frames.
    const output: Uint8Array[] = [];
    const stream = new Decompress((bytes) => void output.push(bytes));
    for await (const chunk of chunks) {
      // Small steps, since each may grow a thousandfold before it can be handed on.
      for (let at = 0; at < chunk.length; at += 2 ** 14) {
        stream.push(chunk.subarray(at, at + 2 ** 14));
        yield* output.splice(0);
      }
    }
    stream.push(new Uint8Array(), true);
    yield* output;
  } catch (cause) {
    throw readerFailure(kind, cause);
  }
}

/** No more is ever held than the file declares, or is seen to hold. */
async function decompressWhole(packed: Uint8Array, compression: Compression): Promise<Uint8Array> {
  const trailer = new DataView(packed.buffer, packed.byteOffset, packed.length);
  const hasSize = compression === "gzip" && packed.length >= 4;
  const declared = hasSize ? trailer.getUint32(packed.length - 4, true) : 0;
  const isCredible = declared <= packed.length * BEST_RATIO;
  if (isCredible) checkBytes("The unzipped file (unless it is cut short)", declared);
  // Gzip's trailer counts only the last of several joined files, and only modulo 4 GiB.
  for (let bytes = new Uint8Array(isCredible ? declared : 0);;) {
    let size = 0;
    for await (const chunk of decompressed([packed], compression)) {
      if (size + chunk.length <= bytes.length) bytes.set(chunk, size);
      checkBytes("The unzipped file", size += chunk.length);
    }
    if (size <= bytes.length) return bytes.subarray(0, size);
    bytes = new Uint8Array(size);
  }
}

/** A zip archive, whose files are unpacked one at a time. */
export class Zip {
  private constructor(private readonly entries: ReadonlyMap<string, FileEntry>) {}

  static async open(bytes: Uint8Array): Promise<Zip> {
    const { Uint8ArrayReader, ZipReader } = await import("npm:@zip.js/zip.js@2.24.0");
    // Nothing is written to disk, so no name in the archive can do harm.
    const options = { strictness: "tolerant", checkCrc32: true, useWebWorkers: false } as const;
    try {
      const entries = await new ZipReader(new Uint8ArrayReader(bytes), options).getEntries();
      const files = entries.filter((entry) => !entry.directory);
      // Some Windows programs write a path with backslashes.
      return new Zip(new Map(files.map((file) => [file.filename.replaceAll("\\", "/"), file])));
    } catch (cause) {
      throw readerFailure(ZIP, cause);
    }
  }

  get names(): string[] {
    return [...this.entries.keys()];
  }

  /** The names of the files that someone meant to put there. */
  get files(): string[] {
    return this.names.filter((name) => !CLUTTER.test(name));
  }

  /** Whether it is laid out as an Office or OpenDocument file. */
  get isDocument(): boolean {
    return ["_rels/.rels", "META-INF/manifest.xml"].some((name) => this.entries.has(name));
  }

  sizeOf(name: string): number {
    return this.entries.get(name)!.uncompressedSize;
  }

  async read(name: string): Promise<Uint8Array> {
    const entry = this.entries.get(name)!;
    checkBytes("The unzipped file", entry.uncompressedSize);
    const bytes = new Uint8Array(entry.uncompressedSize);
    let size = 0;
    const write = (chunk: Uint8Array): void =>
      bytes.set(chunk, (size += chunk.length) - chunk.length);
    try {
      await entry.getData(new WritableStream({ write }));
      return bytes;
    } catch (cause) {
      const { message } = cause as Error;
      if (/CRC/i.test(message)) throw damaged(ZIP, `"${name}" fails its checksum`);
      if (!entry.encrypted && !/not supported/.test(message)) throw readerFailure(ZIP, cause);
      const obstacle = entry.encrypted ? "a password" : "an unusual compression";
      throw unsupported(`The zip archive has ${obstacle}. Unzip it, and read the file.`);
    }
  }

  /** The one file that holds data. */
  dataFileName(): string {
    const tables = this.files.filter((name) => DATA.test(name));
    const only = [this.files, tables, tables.filter((name) => !DOCUMENTATION.test(name))]
      .find((names) => names.length === 1);
    if (only === undefined) throw this.refusal();
    return only[0];
  }

  refusal(): LeaveoutError {
    const files = quotedList(this.files) || "nothing";
    return unsupported(
      `The file is a zip archive of ${files}, which is neither a workbook nor one data file. ` +
        "Unzip it, and read one file.",
    );
  }
}
