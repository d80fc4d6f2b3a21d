/** From a path, a URL or bytes to the reader of the format that the content shows. */

import { Buffer } from "node:buffer";
import { badArgument, LeaveoutError } from "../../common/messages.ts";
import { shown } from "../../common/phrases.ts";
import { checkBytes, emptyFile, outOfRoom, unreadable, unsupported } from "../errors.ts";
import { isOldOffice, isZip, type LoadedFile, unpack } from "./archives.ts";
import { checkReadOptions, type Format, Reading, type ReadOptions } from "./reading.ts";
import { markedEncoding } from "./text_file.ts";

type Reader = (bytes: Uint8Array, options: ReadOptions) => Reading | Promise<Reading>;

/** Each reader, with its library, loads when its format is first read. */
const READERS: Record<Format, () => Promise<Reader>> = {
  csv: async () => (await import("./csv.ts")).readDelimited,
  json: async () => (await import("./json.ts")).readJson,
  jsonl: () => READERS.json(),
  dta: async () => (await import("./stata.ts")).readStata,
  parquet: async () => (await import("./parquet.ts")).readParquet,
  feather: async () => (await import("./feather.ts")).readFeather,
  xlsx: async () => (await import("./workbook.ts")).readWorkbook,
};

/** Loads a file, unzips it, and hands it to the reader of its format. */
export async function readFile(source: unknown, options: ReadOptions): Promise<Reading> {
  checkReadOptions(options);
  const file = await unpack(await loadFile(source));
  if (file.bytes.length === 0) throw emptyFile("The file is empty");
  const format = options.format ?? detectFormat(file);
  checkReadOptions(options, format);
  const read = await READERS[format]();
  try {
    const { dataset, guesses, notes } = await read(file.bytes, options);
    return new Reading(dataset, guesses, [...file.notes, ...notes]);
  } catch (cause) {
    throw outOfRoom(cause) ?? cause;
  }
}

/** The bytes at a path or URL, or those given. */
async function loadFile(source: unknown): Promise<LoadedFile> {
  if (source instanceof Blob) return { bytes: await collect(source.stream(), source.size) };
  if (source instanceof ArrayBuffer) return await loadFile(new Uint8Array(source));
  if (source instanceof Uint8Array) {
    checkBytes("The file", source.length);
    return { bytes: source };
  }
  if (typeof source !== "string" && !(source instanceof URL)) {
    throw badArgument(`readData takes a path, a URL or bytes, not ${shown(source)}.`);
  }
  if (String(source).includes("\n")) {
    const mend = "Pass new TextEncoder().encode(text).";
    throw badArgument(`readData takes a path, and this looks like a file's content. ${mend}`);
  }
  const isUrl = source instanceof URL || /^(?:[a-z][a-z\d+]+:\/\/|data:|blob:)/i.test(source);
  try {
    if (!isUrl) return { bytes: await readPath(source), name: source };
    const url = new URL(source);
    const bytes = url.protocol === "file:" ? await readPath(url) : await download(url);
    return { bytes, name: url.pathname };
  } catch (cause) {
    throw cause instanceof LeaveoutError ? cause : loadFailure(String(source), cause);
  }
}

async function readPath(path: string | URL): Promise<Uint8Array> {
  const { isFile, isDirectory, size } = await Deno.stat(path);
  if (isDirectory) throw unreadable(`"${path}" is a folder. Name a file in it.`);
  checkBytes("The file", size);
  using file = await Deno.open(path);
  // A pipe does not know its size.
  if (!isFile || size === 0) return await collect(file.readable);
  // Deno.readFile would hold the content twice for a moment.
  const bytes = new Uint8Array(size);
  let filled = 0;
  for (let count; filled < size && (count = file.readSync(bytes.subarray(filled)));) {
    filled += count;
  }
  return bytes.subarray(0, filled);
}

async function download(url: URL): Promise<Uint8Array> {
  if (!/^(?:https?|data|blob):$/.test(url.protocol)) {
    const mend = "Download the file first, or give its https address.";
    throw unreadable(`readData cannot fetch "${url.protocol}//" addresses. ${mend}`);
  }
  const response = await fetch(url);
  if (!response.ok) {
    await response.body?.cancel();
    throw new LeaveoutError(
      "download-failed",
      `Cannot download "${url}": the server answered ${response.status} ${response.statusText}. Check the address.`,
    );
  }
  const declared = Number(response.headers.get("content-length"));
  return response.body === null ? new Uint8Array() : await collect(response.body, declared || 0);
}

async function collect(stream: ReadableStream<Uint8Array>, declared = 0): Promise<Uint8Array> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of stream) {
    checkBytes("The file", Math.max(declared, size += chunk.length));
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

function loadFailure(source: string, cause: unknown): LeaveoutError {
  if (cause instanceof Deno.errors.NotFound) {
    return new LeaveoutError(
      "file-not-found",
      `Cannot find "${source}". A relative path starts from the working folder, which in a notebook is the notebook's own.`,
      { cause },
    );
  }
  const reason = cause instanceof Error
    ? (cause.cause instanceof Error ? cause.cause : cause).message
    : cause;
  const code = /^https?:/i.test(source) ? "download-failed" : "unreadable-file";
  return new LeaveoutError(code, `Cannot read "${source}": ${reason}`, { cause });
}

const SAVE = "Save it as CSV, Stata, Parquet or .xlsx.";

/** Formats by their first bytes, in hexadecimal. */
const SIGNATURES: readonly (readonly [RegExp, Format])[] = [
  [/^4152524f57310000|^ffffffff.{4}0000/, "feather"],
  [/^5041523115/, "parquet"],
  [/^3c73746174615f6474613e|^(?:6[6-9a-f]|7[0-3])0[012]01/, "dta"],
];

/** Files that people bring and that are not read, by those bytes, then a space and their text. */
const FOREIGN: readonly (readonly [RegExp, string])[] = [
  [/^24464c3[23]/, `an SPSS file. ${SAVE}`],
  [/^(?:00){12}c2ea8160|^484541444552205245434f52442a/, `a SAS file. ${SAVE}`],
  [/^5244(?:58|41)3[23]0a|^580a0000/, `an R data file. ${SAVE}`],
  [/^46454131/, `in the first version of Feather. ${SAVE}`],
  [/^5041524515|^50415245.{4}0000/, `an encrypted Parquet file. ${SAVE}`],
  [/^425a683.314159|^fd377a585a|^377abcaf|^04224d18/, "bzip2, xz, 7z or LZ4. Unpack it first."],
  [/^fffe0000|^0000feff/, "UTF-32 text. Save it as UTF-8."],
  [/^255044462d/, `a PDF document. ${SAVE}`],
  [/^\w* \s*<(?:!doctype|html|\?xml)/i, "a web page or XML. Use the link to the raw data file."],
  [/^\w* version https:\/\/git-lfs/, "a Git LFS pointer. Fetch the data with git lfs pull."],
];

/** The format that the content shows, or failing that the name. */
export function detectFormat({ bytes, name = "" }: LoadedFile): Format {
  if (isZip(bytes) || isOldOffice(bytes)) return "xlsx";
  const signature = Buffer.from(bytes.subarray(0, 16)).toString("hex");
  const head = new TextDecoder(markedEncoding(bytes)).decode(bytes.subarray(0, 4096));
  const [, format] = SIGNATURES.find(([pattern]) => pattern.test(signature)) ?? [];
  if (format !== undefined) return format;
  const [, foreign] = FOREIGN.find(([pattern]) => pattern.test(`${signature} ${head}`)) ?? [];
  if (foreign !== undefined) throw unsupported(`The file is ${foreign}`);
  const extension = /\.(\w+)(?:\.gz|\.zst)?$/.exec(name.toLowerCase())?.[1];
  if (extension === "dta" || extension === "parquet" || extension === "xlsx") return extension;
  if (extension === "jsonl" || extension === "ndjson") return "jsonl";
  if (extension === "json" || /^\s*(?:\{\s*["}]|\[\s*[[\]{])/.test(head)) return "json";
  const controls = head.match(/[^\P{Cc}\s]/gu)?.length ?? 0;
  if (controls <= 1 + head.length / 100) return "csv";
  throw unsupported(`The file is neither text nor in a known format. ${SAVE}`);
}
