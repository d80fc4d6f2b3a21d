/**
 * DuckDB never parses CSV. `readData`'s reader streams the columns that a job uses into temporary
 * Parquet files, so that a file has one reading, however it is opened.
 */

import { mkdtempSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { LeaveoutError } from "../../common/leaveout_error.ts";
import type { Note } from "../../common/note.ts";
import type { Column, DecimalMark } from "../../data/column.ts";
import { electedMark, finalMark } from "../../data/decimal_mark.ts";
import { openDelimited } from "../../data/files/csv.ts";
import { decimalVotes, forEachRow } from "../../data/files/grid.ts";
import type { RowCells } from "../../data/files/layout.ts";
import { cellRules } from "../../data/files/options.ts";
import { plainParquet } from "../../data/files/parquet.ts";
import { columnNames } from "../../data/files/reading.ts";
import { StreamedColumn } from "../../data/streamed_column.ts";
import { DIALECTS } from "../sql.ts";
import { fileBytes, inFile, sourceColumn } from "./csv_columns.ts";
import { aliased, fileList } from "./duckdb.ts";
import type { Files, Monitor, ScanSource, SourceColumn } from "./engine.ts";
import { partitionsOf } from "./find_files.ts";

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

    const names = columnNames(grid.layout.headings);
    const places = parts.names.map((name) => names.indexOf(name));
    const constants = parts.names.map((name) => partitions.get(name)?.[f] ?? "");
    isCopying = true;
    const { notes: onRows } = await inFile(
      path,
      () => forEachRow(grid, options.skipFooter, (row) => parts.add(row, places, constants)),
    );
    notes.push(...grid.notes, ...onRows);
    [done, isCopying] = [done + sizes[f], false];
  }
  // A file in which "1,234" could be either number takes the mark that another shows.
  if (doubt !== undefined && markShownBy === undefined) throw doubt;
  return { decimal, notes };
}

/** Rows, converted and written a part at a time. */
class ParquetParts {
  readonly names: readonly string[];
  readonly #values: (Float64Array | string[])[];
  readonly #paths: string[] = [];
  readonly #capacity: number;
  #length = 0;

  constructor(readonly folder: string, readonly columns: readonly StreamedColumn[]) {
    this.names = columns.map(({ rules }) => rules.name);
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
function described(
  judged: Column,
  j: number,
  { name, lackedBy, notes = [] }: SourceColumn,
): SourceColumn {
  const markers = judged.type === "text"
    ? judged.levels.filter((_, at) => judged.codes[at] < 0)
    : [];
  const isMarker = `list_contains([${markers.map(DIALECTS.DuckDB.text)}], cell${j})`;
  const sql = markers.length === 0 ? `cell${j}` : `CASE WHEN ${isMarker} THEN '' ELSE cell${j} END`;
  const onName = notes.filter(({ code }) => code === "repeated-name");
  return {
    ...sourceColumn(name, sql, judged),
    lackedBy,
    notes: [...onName, ...judged.notes ?? []],
  };
}
