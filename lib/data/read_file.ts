import { LeaveoutError } from "../common/leaveout_error.ts";
import { checkOptions } from "./reading/check_options.ts";
import { detectFormat, type Format } from "./files/detect_format.ts";
import { loadFile } from "./files/load_file.ts";
import type { ReadOptions } from "./reading/read_options.ts";
import type { Reading } from "./reading/reading.ts";

type Reader = (bytes: Uint8Array, options: ReadOptions) => Reading | Promise<Reading>;

/** Each reader, and so its library, loads when its format is first read. */
const READERS: Record<Format, () => Promise<Reader>> = {
  csv: async () => (await import("./delimited/read_delimited.ts")).readDelimited,
  json: async () => (await import("./json/read_json.ts")).readJson,
  jsonl: () => READERS.json(),
  dta: async () => (await import("./stata/read_stata.ts")).readStata,
  parquet: async () => (await import("./columnar/read_parquet.ts")).readParquet,
  xlsx: async () => (await import("./workbook/read_workbook.ts")).readWorkbook,
};

const OUT_OF_ROOM = /call stack|allocation failed|string length|maximum size/;

/** Loads a file, unzips it, and hands it to the reader of its format. */
export async function readFile(source: unknown, options: ReadOptions): Promise<Reading> {
  checkOptions(options);
  const file = await loadFile(source);
  const isZipped = file.bytes[0] === 0x1f && file.bytes[1] === 0x8b;
  const bytes = isZipped
    ? await (await import("./files/gunzip.ts")).gunzip(file.bytes)
    : file.bytes;
  if (bytes.length === 0) {
    throw new LeaveoutError("empty-file", "The file is empty. Check that it is the right one.");
  }
  const format = options.format ?? detectFormat({ ...file, bytes });
  checkOptions(options, format);
  const read = await READERS[format]();
  try {
    return await read(bytes, options);
  } catch (cause) {
    if (!(cause instanceof RangeError && OUT_OF_ROOM.test(cause.message))) throw cause;
    throw new LeaveoutError(
      "too-large",
      "A part of the file is too large, or too deeply nested, to hold in memory. Save only the columns that the model needs.",
      { cause },
    );
  }
}
