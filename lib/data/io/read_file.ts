import { LeaveoutError } from "../../common/leaveout_error.ts";
import { outOfRoom } from "../files/damaged.ts";
import { detectFormat } from "../files/detect_format.ts";
import { loadFile } from "../files/load_file.ts";
import { unpack } from "../files/unpack.ts";
import { checkOptions } from "../reading/check_options.ts";
import type { Format, ReadOptions } from "../reading/read_options.ts";
import { Reading } from "../reading/reading.ts";

type Reader = (bytes: Uint8Array, options: ReadOptions) => Reading | Promise<Reading>;

/** Each reader, and so its library, loads when its format is first read. */
const READERS: Record<Format, () => Promise<Reader>> = {
  csv: async () => (await import("../delimited/read_delimited.ts")).readDelimited,
  json: async () => (await import("../json/read_json.ts")).readJson,
  jsonl: () => READERS.json(),
  dta: async () => (await import("../stata/read_stata.ts")).readStata,
  parquet: async () => (await import("../columnar/read_parquet.ts")).readParquet,
  feather: async () => (await import("../columnar/read_feather.ts")).readFeather,
  xlsx: async () => (await import("../workbook/read_workbook.ts")).readWorkbook,
};

/** Loads a file, unzips it, and hands it to the reader of its format. */
export async function readFile(source: unknown, options: ReadOptions): Promise<Reading> {
  checkOptions(options);
  const file = await unpack(await loadFile(source));
  if (file.bytes.length === 0) {
    throw new LeaveoutError("empty-file", "The file is empty. Check that it is the right one.");
  }
  const format = options.format ?? detectFormat(file);
  checkOptions(options, format);
  const read = await READERS[format]();
  try {
    const { dataset, guesses, notes } = await read(file.bytes, options);
    return new Reading(dataset, guesses, [...file.notes, ...notes]);
  } catch (cause) {
    throw outOfRoom(cause) ?? cause;
  }
}
