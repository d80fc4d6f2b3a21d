/**
 * DuckDB never parses CSV. `readData`'s reader streams the columns that a job uses into temporary
 * Parquet files, so that a file has one reading, however it is opened.
 */

import { createReadStream, mkdtempSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { LeaveoutError, type Note } from "../../common/messages.ts";
import type { Column, DecimalMark } from "../../data/column.ts";
import { compressionOf, decompressed } from "../../data/files/archives.ts";
import { openDelimited } from "../../data/files/csv.ts";
import { type CellGrid, decimalVotes, forEachRow, readGrid } from "../../data/files/grid.ts";
import type { RowCells } from "../../data/files/layout.ts";
import { plainParquet } from "../../data/files/parquet.ts";
import { cellRules, type Reading, type ReadOptions } from "../../data/files/reading.ts";
import { StreamedColumn } from "../../data/from_text.ts";
import { columnFromValues } from "../../data/from_values.ts";
import { electedMark, finalMark } from "../../data/parse_cell.ts";
import { DIALECTS, numberSql } from "../sql.ts";
import { aliased, fileList } from "./duckdb.ts";
import type { Files, Monitor, ScanSource, SourceColumn } from "./engine.ts";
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
      const isWhole = await isSmall(path), own = isWhole ? options : { skipFooter: 0, ...options };
      const mostRows = isWhole ? Infinity : PREVIEW_ROWS;
      const grid = await openDelimited(() => fileBytes(path), own, mostRows);
      if (f === largest) start = await readStart(grid, options, isWhole && files.length === 1);
      const { names, headings, hasHeader } = grid.layout;
      const named = names.filter((_, j) => headings[j] !== "" || !hasHeader);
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
  const values = rows.map((cells) => `(${cells})`), aliases = columns.map(({ sql }) => sql);
  const from = `(SELECT * FROM (VALUES ${values}) t(${aliases}) LIMIT ${shown})`;
  return { from, columns, csv: { options, decimal, notes } };
}

async function isSmall(path: string): Promise<boolean> {
  let size = 0;
  for await (const { length } of fileBytes(path)) if ((size += length) > SMALL_BYTES) return false;
  return true;
}

/** Unless these rows are all the data, later ones may settle the decimal mark and the footer. */
async function readStart(grid: CellGrid, options: ScanOptions, isAll: boolean): Promise<Reading> {
  const { names } = grid.layout;
  const own = Object.entries(options.types ?? {}).filter(([name]) => names.includes(name));
  const types = Object.fromEntries(own);
  if (isAll) return readGrid(grid, { ...options, types });
  const decimal = options.decimal ?? electedMark(await decimalVotes(grid, options), grid) ?? ".";
  const start = await readGrid(grid, { skipFooter: 0, ...options, types, decimal });
  return { ...start, notes: grid.notes };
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

/** The columns that a job reads, each with whether its values may name levels. */
export type ColumnUses = ReadonlyMap<string, boolean>;

/** The distinct cells of a column that its notes are drawn from. */
const KEPT_CELLS = 10_000, KEPT_LEVELS = 1_000_000;
/** The cells in each temporary file. */
const PART_CELLS = 2 ** 19;

/** Runs a job on a source whose rows SQL can read: CSV is copied first, and the rest is as it is. */
export async function withCsvCopy<T>(
  source: ScanSource,
  uses: ColumnUses,
  monitor: Monitor,
  job: (source: ScanSource) => Promise<T>,
): Promise<T> {
  if (!("files" in source) || source.csv === undefined) return job(source);
  const folder = mkdtempSync(join(tmpdir(), "leaveout-csv-"));
  try {
    return await job(await copied(source, uses, folder, monitor));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Assumes what the first rows showed, and starts again if later ones show otherwise. */
async function copied(
  source: Files,
  uses: ColumnUses,
  folder: string,
  monitor: Monitor,
): Promise<Files> {
  const { options, notes: shownNotes } = source.csv!;
  const previewed = source.columns.filter(({ name }) => uses.has(name));
  let [decimal, types] = [source.csv!.decimal, previewed.map(({ type }) => type)];
  for (;;) {
    const columns = cellRules(source.columns.map(({ name }) => name), { ...options, decimal })
      .filter(({ name }) => uses.has(name))
      .map((rules, j) =>
        new StreamedColumn(rules, types[j], uses.get(rules.name) ? KEPT_LEVELS : KEPT_CELLS)
      );
    const parts = new ParquetParts(folder, columns);
    const read = await readFiles(source, decimal, parts, monitor);
    if (read.decimal !== decimal) {
      decimal = read.decimal;
      continue;
    }
    const judged = columns.map((column) => column.judge());
    if (judged.some(({ type }, j) => type !== types[j])) {
      types = judged.map(({ type }) => type);
      continue;
    }
    const from = `read_parquet(${fileList(parts.finish())}, hive_partitioning = false)`;
    const isNew = ({ code }: Note): boolean =>
      code !== "blank-rows" && !shownNotes.some((note) => note.code === code);
    return {
      ...source,
      ...aliased({ from, columns: judged.map((column, j) => described(column, j, previewed[j])) }),
      notes: [...new Map(read.notes.filter(isNew).map((note) => [note.code, note])).values()],
    };
  }
}

/** Sends every row to `parts`, unless a file shows another decimal mark than the one assumed. */
async function readFiles(
  { files, csv }: Files,
  decimal: DecimalMark,
  parts: ParquetParts,
  { signal, report }: Monitor,
): Promise<{ decimal: DecimalMark; notes: Note[] }> {
  const { options } = csv!, partitions = partitionsOf(files), notes: Note[] = [];
  const sizes = files.map((file) => statSync(file).size), total = sizes.reduce((a, b) => a + b);
  let [done, isCopying] = [0, false];
  let markShownBy: string | undefined, doubt: unknown;
  const onRead = (position: number): void => {
    signal?.throwIfAborted();
    if (isCopying) report("Reading", done + position, total);
  };
  for (const [f, path] of files.entries()) {
    const grid = await inFile(path, () => openDelimited(() => fileBytes(path, onRead), options));
    const votes = options.decimal ? [] : await inFile(path, () => decimalVotes(grid, options));
    const mark = electedMark(votes, grid);
    if (mark !== undefined && mark !== decimal) {
      if (markShownBy === undefined) return { decimal: mark, notes };
      throw new LeaveoutError(
        "ambiguous-decimal",
        `One of "${markShownBy}" and "${path}" has decimal points, and the other decimal commas. ` +
          "Save them in one form, or scan them apart.",
      );
    }
    if (mark !== undefined) markShownBy ??= path;
    await inFile(path, () => finalMark(votes, grid)).catch((error) => doubt ??= error);

    const places = parts.columns.map(({ rules }) => grid.layout.names.indexOf(rules.name));
    const constants = parts.columns.map(({ rules }) => partitions.get(rules.name)?.[f] ?? "");
    isCopying = true;
    const copy = (row: RowCells): void => parts.add(row, places, constants);
    const rows = await inFile(path, () => forEachRow(grid, options.skipFooter, copy));
    notes.push(...grid.notes, ...rows.notes);
    [done, isCopying] = [done + sizes[f], false];
  }
  // A file in which "1,234" could be either number takes the mark that another shows.
  if (doubt !== undefined && markShownBy === undefined) throw doubt;
  return { decimal, notes };
}

/** Rows, converted and written a part at a time. */
class ParquetParts {
  readonly #values: (Float64Array | string[])[];
  readonly #paths: string[] = [];
  readonly #capacity: number;
  #length = 0;

  constructor(readonly folder: string, readonly columns: readonly StreamedColumn[]) {
    this.#capacity = Math.max(2 ** 12, Math.ceil(PART_CELLS / columns.length));
    this.#values = columns.map(({ type }) =>
      type === "text" ? [] : new Float64Array(this.#capacity)
    );
  }

  /** A column that has no place in the row takes its constant. */
  add(row: RowCells, places: readonly number[], constants: readonly string[]): void {
    for (let j = 0; j < places.length; j++) {
      const cell = places[j] < 0 ? constants[j] : row[places[j]];
      this.#values[j][this.#length] = this.columns[j].read(cell);
    }
    if (++this.#length === this.#capacity) this.#write();
  }

  finish(): string[] {
    this.#write();
    return this.#paths;
  }

  #write(): void {
    const path = join(this.folder, `${this.#paths.length}.parquet`);
    const bytes = plainParquet(
      this.#values.map((values, j) => ({ name: `cell${j}`, data: values.slice(0, this.#length) })),
    );
    try {
      writeFileSync(path, bytes);
    } catch (cause) {
      throw new LeaveoutError(
        "engine-failed",
        `A copy of the model's columns could not be written: ${(cause as Error).message}. Make ` +
          "room in the temporary folder, which TMPDIR names.",
        { cause },
      );
    }
    this.#paths.push(path);
    this.#length = 0;
  }
}

/** Text was copied as it is, since only the whole column shows which cells mean missing. */
function described(judged: Column, j: number, previewed: SourceColumn): SourceColumn {
  const { name, lackedBy, notes = [] } = previewed;
  const markers = judged.type === "text"
    ? judged.levels.filter((_, at) => judged.codes[at] < 0)
    : [];
  const isMarker = `list_contains([${markers.map(DUCKDB.text)}], cell${j})`;
  const sql = markers.length === 0 ? `cell${j}` : `CASE WHEN ${isMarker} THEN '' ELSE cell${j} END`;
  const onName = notes.filter(({ code }) => code === "repeated-name");
  const column = sourceColumn(name, sql, judged);
  return { ...column, lackedBy, notes: [...onName, ...judged.notes ?? []] };
}
