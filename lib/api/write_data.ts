import type { Note } from "../common/note.ts";
import { counted } from "../common/phrases.ts";
import { mergedNotes } from "../data/column.ts";
import type { DataSource } from "../data/to_dataset.ts";
import { showAs } from "../display/formats/show_as.ts";
import { badArgument } from "../common/options.ts";
import { datasetOf, Table } from "./table.ts";

/**
 * Saves a table, or data in memory, as Parquet or CSV, by the path's extension. Parquet comes back
 * exactly, labels and all, and CSV keeps every digit. A failed write leaves an existing file whole.
 * The result's `notes` say what was changed on the way, such as text that a spreadsheet would run.
 *
 * @example
 * ```ts
 * import { readData, writeData } from "../../mod.ts";
 *
 * const path = await Deno.makeTempFile({ suffix: ".parquet" });
 * await writeData(path, { state: ["Ohio", "Utah"], rate: [1 / 3, NaN] });
 * (await readData(path)).column("rate"); // [0.3333333333333333, NaN]
 * await Deno.remove(path);
 * ```
 */
export async function writeData(
  path: string | URL,
  data: Table | DataSource,
): Promise<{ readonly notes: readonly Note[] }> {
  if (arguments[2] !== undefined) {
    throw badArgument("writeData takes no options. The path's extension chooses the format.");
  }
  const { formatToWrite, writeDataset } = await import("../data/files/write_file.ts");
  formatToWrite(path);
  const dataset = datasetOf(data);
  // A table has already said how its cells were read.
  const converted = data instanceof Table ? [] : dataset.names;
  const notes = [
    ...mergedNotes(converted.map((name) => dataset.column(name, "write")), []),
    ...await writeDataset(path, dataset),
  ];
  const result = { notes };
  const size = `${counted(dataset.length, "row")} and ${counted(dataset.names.length, "column")}`;
  showAs(result, () => ({ legend: [`Wrote ${size} to "${path}".`], notes }));
  return result;
}
