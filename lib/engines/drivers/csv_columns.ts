/** Opening CSV files for a scan: their bytes, their columns and their first rows. */

import { createReadStream, statSync } from "node:fs";
import { LeaveoutError } from "../../common/leaveout_error.ts";
import type { Column } from "../../data/column.ts";
import { columnFromValues } from "../../data/column_from_values.ts";
import { electedMark } from "../../data/decimal_mark.ts";
import { compressionOf, decompressed } from "../../data/files/archives.ts";
import { openDelimited } from "../../data/files/csv.ts";
import { type CellGrid, decimalVotes, readGrid } from "../../data/files/grid.ts";
import { cellRules, type ReadOptions } from "../../data/files/options.ts";
import { columnNames, Reading } from "../../data/files/reading.ts";
import { DIALECTS, numberSql } from "../sql.ts";
import type { Files, SourceColumn } from "./engine.ts";
import { partitionsOf } from "./find_files.ts";

/**
 * What `scanData` is told about CSV files, in place of its guesses. Each option is `readData`'s.
 *
 * @example
 * ```ts
 * import type { ScanOptions } from "../../../mod.ts";
 *
 * const survey: ScanOptions = { missing: [-99, "refused"], types: { zip: "text" } };
 * ```
 */
export type ScanOptions = Omit<ReadOptions, "format" | "sheet">;

type Preview = Pick<Files, "from" | "columns" | "csv">;

const DUCKDB = DIALECTS.DuckDB;
/** A file up to this size is read whole when it is opened. Of a longer one, these rows are. */
const SMALL_BYTES = 2 ** 19, PREVIEW_ROWS = 1000;
const SHOWN_ROWS = 6;

/** A file's bytes, out of any gzip or Zstandard. `onRead` is told how far the file has been read. */
export async function* fileBytes(
  path: string,
  onRead?: (position: number) => void,
): AsyncGenerator<Uint8Array> {
  async function* stored(end?: number): AsyncGenerator<Uint8Array> {
    const stream = createReadStream(path, { end, highWaterMark: 2 ** 17 });
    for await (const chunk of stream) {
      onRead?.(stream.bytesRead);
      yield chunk;
    }
  }
  const [signature = new Uint8Array()] = await Array.fromAsync(stored(3));
  const compression = compressionOf(signature);
  yield* compression ? decompressed(stored(), compression) : stored();
}

/** Runs work on one file, and names the file in any error. */
export async function inFile<T>(path: string, work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (cause) {
    const code = cause instanceof LeaveoutError ? cause.code : "unreadable-file";
    throw new LeaveoutError(code, `Cannot scan "${path}". ${(cause as Error).message}`, { cause });
  }
}

/** All the files' columns, with the types and the first rows of the largest file's start. */
export async function previewCsv(files: readonly string[], options: ScanOptions): Promise<Preview> {
  const sizes = files.map((file) => statSync(file).size), partitions = partitionsOf(files);
  const largest = sizes.indexOf(sizes.reduce((a, b) => Math.max(a, b)));
  const headers: Set<string>[] = [];
  let start!: Reading;
  for (const [f, path] of files.entries()) {
    await inFile(path, async () => {
      const { grid, isWhole } = await openStart(path, options),
        { headings, hasHeader } = grid.layout;
      if (f === largest) start = await readStart(grid, options, isWhole && files.length === 1);
      const named = columnNames(headings).filter((_, j) => headings[j] !== "" || !hasHeader);
      headers.push(new Set(f === largest ? start.dataset.names : named));
    });
  }
  const { dataset, guesses: { decimal = "." }, notes } = start;
  const names = new Set([dataset.names, ...headers, partitions.keys()].flatMap((own) => [...own]));
  const shown = Math.min(SHOWN_ROWS, dataset.length);
  // VALUES needs a row even where the file has none.
  const rows = Array.from({ length: Math.max(shown, 1) }, (): string[] => []);
  const columns = cellRules([...names], { ...options, decimal }).map((rules, j) => {
    const { name } = rules, isOwn = headers[largest].has(name);
    const column = isOwn
      ? dataset.column(name, "scan")
      : columnFromValues(partitions.get(name) ?? files.map(() => ""), rules);
    rows.forEach((cells, row) => cells.push(cellSql(column, isOwn ? row : largest)));
    const lackedBy = files.find((_, f) => !headers[f].has(name) && !partitions.has(name));
    return { ...sourceColumn(name, `cell${j}`, column), lackedBy };
  });
  const values = `(VALUES ${rows.map((cells) => `(${cells})`)}) t(${
    columns.map(({ sql }) => sql)
  })`;
  const from = `(SELECT * FROM ${values} LIMIT ${shown})`;
  return { from, columns, csv: { options, decimal, notes } };
}

async function openStart(
  path: string,
  options: ScanOptions,
): Promise<{ grid: CellGrid; isWhole: boolean }> {
  let size = 0;
  for await (const { length } of fileBytes(path)) if ((size += length) > SMALL_BYTES) break;
  const isWhole = size <= SMALL_BYTES;
  const own = isWhole ? options : { skipFooter: 0, ...options };
  const grid = await openDelimited(() => fileBytes(path), own, isWhole ? Infinity : PREVIEW_ROWS);
  return { grid, isWhole };
}

/** Unless these rows are all the data, later ones may settle the decimal mark and the footer. */
async function readStart(grid: CellGrid, options: ScanOptions, isAll: boolean): Promise<Reading> {
  if (isAll) {
    const own = columnNames(grid.layout.headings);
    const types = Object.entries(options.types ?? {}).filter(([name]) => own.includes(name));
    return readGrid(grid, { ...options, types: Object.fromEntries(types) });
  }
  const decimal = options.decimal ?? electedMark(await decimalVotes(grid, options), grid) ?? ".";
  const start = await readStart(grid, { skipFooter: 0, ...options, decimal }, true);
  return new Reading(start.dataset, start.guesses, grid.notes);
}

export function sourceColumn(name: string, sql: string, column: Column): SourceColumn {
  const { type, notes } = column;
  return { name, type, sql, notes, stray: type === "text" ? column.stray ?? null : undefined };
}

export function cellSql(column: Column, row: number): string {
  return column.type === "text"
    ? DUCKDB.text(column.levels[column.codes[row]] ?? "")
    : numberSql(column.values[row] ?? NaN, DUCKDB);
}
