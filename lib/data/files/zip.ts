import { Buffer } from "node:buffer";
import { crc32 } from "node:zlib";
import { LeaveoutError } from "../../common/leaveout_error.ts";
import type { Note } from "../../common/note.ts";
import { quotedList } from "../../common/phrases.ts";
import { checkBytes } from "../limits.ts";
import { damaged } from "./damaged.ts";
import { unzipSync } from "./fflate.ts";
import type { LoadedFile } from "./load_file.ts";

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
