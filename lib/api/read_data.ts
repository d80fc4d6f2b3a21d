import type { ReadOptions } from "../data/files/options.ts";
import { Table } from "./table.ts";

/**
 * Reads a data file from a path, a URL or bytes: delimited text, Stata, Parquet, Feather, a
 * workbook, JSON or JSON Lines, zipped or not. The table's `guesses` and `notes` say what was
 * assumed, and the options override it. A file that could be read in two ways is an error that
 * names the option.
 *
 * @example
 * ```ts
 * import { readData } from "../../mod.ts";
 *
 * const table = await readData(new TextEncoder().encode("state;rate\nOhio;1,5\nUtah;2,25\n"));
 * table.column("rate"); // [1.5, 2.25]
 * table.guesses.decimal; // ","
 * ```
 */
export async function readData(
  source: string | URL | Uint8Array | ArrayBuffer | Blob,
  options: ReadOptions = {},
): Promise<Table> {
  const { readFile } = await import("../data/files/read_file.ts");
  return new Table(await readFile(source, options));
}
