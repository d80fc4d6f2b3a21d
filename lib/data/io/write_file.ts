import { LeaveoutError } from "../../common/leaveout_error.ts";
import type { Note } from "../../common/note.ts";
import { badArgument } from "../../common/options.ts";
import { shown } from "../../common/phrases.ts";
import type { Dataset } from "../column.ts";
import { replaceFile, type Writing } from "../files/replace_file.ts";

const WRITERS = new Map<string | undefined, () => Promise<(data: Dataset) => Writing>>([
  ["csv", async () => (await import("../delimited/write_csv.ts")).writeCsv],
  ["parquet", async () => (await import("../columnar/write_parquet.ts")).writeParquet],
]);

/** The writer that a path's extension names. */
export function writerFor(path: unknown): (data: Dataset) => Promise<readonly Note[]> {
  const isPath = typeof path === "string"
    ? !/^[a-z][a-z\d+]+:\/\//i.test(path)
    : path instanceof URL && path.protocol === "file:";
  if (!isPath) {
    throw badArgument(
      `writeData takes a path on this machine and then the data, as in writeData("panel.parquet", ` +
        `table), but the path is ${shown(path instanceof URL ? path.href : path)}.`,
    );
  }
  const load = WRITERS.get(/\.(\w+)$/.exec(String(path).toLowerCase())?.[1]);
  if (load === undefined) {
    throw new LeaveoutError(
      "unsupported-format",
      `Cannot write "${path}": the name must end in .parquet or .csv.`,
    );
  }
  return async (data) => {
    if (data.names.length === 0) {
      throw new LeaveoutError("bad-data", `Cannot write "${path}": the data has no columns.`);
    }
    const { pieces, notes } = (await load())(data);
    await replaceFile(path as string | URL, pieces);
    return notes;
  };
}
