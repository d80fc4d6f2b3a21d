/** Embedded DuckDB, through its C interface, which is the quickest way to typed arrays. */

import { mkdtempSync, rmSync, statSync } from "node:fs";
import { availableParallelism, tmpdir, totalmem } from "node:os";
import { basename, join, resolve } from "node:path";
import type * as Bindings from "npm:@duckdb/node-bindings@1.5.6-r.1";
import { LeaveoutError } from "../../common/messages.ts";
import { DIALECTS } from "../sql.ts";
import type { Chunk, ChunkColumn, DatabaseTable, Engine, SourceColumn } from "./engine.ts";
import { readAll, unknownTable } from "./engine.ts";

/** In a constant, since Deno downloads each literal import that it can reach, needed or not. */
const PACKAGE = "npm:@duckdb/node-bindings@1.5.6-r.1";
const POLL_MS = 200;
/** Past its memory DuckDB sorts on disk, but each thread needs room for a run of whole rows. */
const LEAST_MB = 600, THREAD_MB = 150, THREAD_MB_PER_COLUMN = 3;

const { name: quoted, text, double, nan } = DIALECTS.DuckDB;

const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

/** DuckDB takes each path for a glob, so its wildcards are escaped. */
export function fileList(files: readonly string[]): string {
  return `[${files.map((path) => text(path.replace(/[*?[]/g, "[$&]"))).join(", ")}]`;
}

async function loadBindings(): Promise<typeof Bindings> {
  // A package that npm installed cannot import by an npm: address.
  const isInstalled = import.meta.url.includes("/node_modules/");
  const versioned = PACKAGE.slice("npm:".length);
  try {
    return (await import(isInstalled ? versioned.replace(/@\d.*/, "") : PACKAGE)).default;
  } catch (cause) {
    const mend = isInstalled
      ? `Add it with "npm install ${versioned}"`
      : "It is downloaded on first use";
    throw new LeaveoutError(
      "engine-unavailable",
      `DuckDB could not be loaded: ${(cause as Error).message} ${mend}. ` +
        "It needs Deno's --allow-ffi, --allow-env, --allow-sys, --allow-read and --allow-write.",
      { cause },
    );
  }
}

export class DuckDb implements Engine {
  /**
   * @param width the most columns that a query will read
   * @param file a database to open for reading, in place of an empty one
   */
  static async open(width = 0, signal?: AbortSignal, file?: string): Promise<DuckDb> {
    const duckdb = await loadBindings(), config = duckdb.create_config();
    const folder = mkdtempSync(join(tmpdir(), "leaveout-duckdb-"));
    const each = Math.max(THREAD_MB, THREAD_MB_PER_COLUMN * width);
    const affordable = Math.max(1, Math.floor(totalmem() / 4e6 / each));
    const threads = Math.min(availableParallelism(), affordable);
    const settings = {
      threads: String(threads),
      memory_limit: `${Math.max(LEAST_MB, threads * each)}MB`,
      temp_directory: folder,
      autoinstall_known_extensions: "false",
      autoload_known_extensions: "false",
      // It would only fill the memory with files that are read once a pass.
      enable_external_file_cache: "false",
      access_mode: file === undefined ? "automatic" : "read_only",
    };
    for (const [name, value] of Object.entries(settings)) duckdb.set_config(config, name, value);
    const database = await duckdb.open(file ?? ":memory:", config).catch((cause) => {
      rmSync(folder, { recursive: true });
      const reason = cause.message.split(" See also")[0].replace(/\.?$/, ".");
      throw new LeaveoutError(
        "engine-unavailable",
        `DuckDB cannot open "${file}": ${reason} Check that ` +
          "it is a DuckDB database, and close any program that has it open for writing.",
        { cause },
      );
    });
    return new DuckDb(duckdb, database, folder, signal);
  }

  private constructor(
    private readonly duckdb: typeof Bindings,
    private readonly database: Bindings.Database,
    private readonly folder: string,
    private readonly signal?: AbortSignal,
  ) {}

  async *read(sql: string, onProgress?: (share: number) => void): AsyncGenerator<Chunk> {
    const { duckdb, signal } = this, connection = await duckdb.connect(this.database);
    const poll = setInterval(() => {
      if (signal?.aborted) duckdb.interrupt(connection);
      else onProgress?.(Math.max(0, duckdb.query_progress(connection).percentage) / 100);
    }, POLL_MS);
    let statement: Bindings.PreparedStatement | undefined;
    try {
      await duckdb.query(
        connection,
        "SET enable_progress_bar = true; SET enable_progress_bar_print = false; " +
          "SET TimeZone = 'UTC'; SET streaming_buffer_size = '16MB'",
      );
      statement = await duckdb.prepare(connection, sql);
      const result = await duckdb.execute_prepared_streaming(statement);
      const width = duckdb.column_count(result);
      const types = Array.from({ length: width }, (_, j) => duckdb.column_type(result, j));
      for (let chunk; (chunk = await duckdb.fetch_chunk(result));) {
        signal?.throwIfAborted();
        const rows = duckdb.data_chunk_get_size(chunk);
        if (rows === 0) break;
        yield types.map((type, j) =>
          this.#values(duckdb.data_chunk_get_vector(chunk!, j), rows, type)
        );
      }
    } catch (cause) {
      throw failure(cause as Error);
    } finally {
      clearInterval(poll);
      if (statement) duckdb.destroy_prepare_sync(statement);
      duckdb.disconnect_sync(connection);
    }
  }

  #values(vector: Bindings.Vector, rows: number, type: Bindings.Type): ChunkColumn {
    const isText = type === this.duckdb.Type.VARCHAR;
    const bytes = this.duckdb.vector_get_data(vector, rows * (isText ? 16 : 8));
    const buffer = bytes.buffer as ArrayBuffer, { byteOffset } = bytes;
    if (!isText) return new Float64Array(buffer, byteOffset, rows).slice();
    // Each string is its length, and then up to 12 bytes of itself or 4 and a pointer.
    const words = new Uint32Array(buffer, byteOffset, 4 * rows), texts = new Array<string>(rows);
    for (let i = 0, at = 0; i < rows; i++, at += 4) {
      const length = words[at];
      const repeats = i > 0 && length === words[at - 4] && words[at + 1] === words[at - 3] &&
        words[at + 2] === words[at - 2] && words[at + 3] === words[at - 1];
      texts[i] = repeats ? texts[i - 1] : decoder.decode(
        length <= 12
          ? bytes.subarray(4 * at + 4, 4 * at + 4 + length)
          : this.duckdb.get_data_from_pointer(buffer, byteOffset + 4 * at + 8, length),
      );
    }
    return texts;
  }

  close(): void {
    this.duckdb.close_sync(this.database);
    rmSync(this.folder, { recursive: true, force: true });
  }
}

function failure(cause: Error): LeaveoutError {
  // What follows is the query, and advice on options that only SQL has.
  const [said] = cause.message.split(/\n\s*(?:LINE \d|Possible |The search space)/);
  const reason = said.replace(/\s+/g, " ").trim().replace(/\.?$/, ".");
  const mend = /Out of Memory|No space left/.test(reason)
    ? "Make room in the temporary folder, which TMPDIR names, or use fewer columns."
    : "Check that each file is whole, and has the columns that it had when it was scanned.";
  return new LeaveoutError("engine-failed", `DuckDB failed: ${reason} ${mend}`, { cause });
}

/**
 * A table or view in a DuckDB file, which is opened for reading only.
 *
 * @example
 * ```ts
 * import type { DuckDbTable } from "../../../mod.ts";
 *
 * const rides: DuckDbTable = { duckdb: "city.duckdb", table: "rides" };
 * ```
 */
export interface DuckDbTable {
  /** The path of the database's file. */
  readonly duckdb: string | URL;
  /** The table's name, after its schema's and a dot if that is not `main`. */
  readonly table: string;
}

export async function openDuckDbTable({ duckdb, table }: DuckDbTable): Promise<DatabaseTable> {
  const database = resolve(String(duckdb));
  if (!statSync(database, { throwIfNoEntry: false })?.isFile()) {
    throw new LeaveoutError("file-not-found", `There is no file "${database}". Check the path.`);
  }
  const engine = await DuckDb.open(0, undefined, database);
  try {
    const [catalogs = [], schemas = [], tables = []] = await readAll(
      engine,
      "SELECT table_catalog, table_schema, table_name FROM information_schema.tables ORDER BY 2, 3",
    ) as string[][];
    const known = tables.map((name, t) => schemas[t] === "main" ? name : `${schemas[t]}.${name}`);
    // DuckDB's names ignore case.
    const isAsked = (name: string): boolean => name.toLowerCase() === table.toLowerCase();
    const t = known.findIndex((name, t) => isAsked(name) || isAsked(`${schemas[t]}.${tables[t]}`));
    if (t < 0) throw unknownTable(`"${database}"`, table, known);
    const from = [catalogs[t], schemas[t], tables[t]].map(quoted).join(".");
    const columns = await describedColumns(engine, from);
    const title = `${table} in ${basename(database)}`;
    return { engine: "DuckDB", title, database, ...aliased({ from, columns }) };
  } finally {
    engine.close();
  }
}

/** The columns of anything that can follow FROM. */
export async function describedColumns(engine: DuckDb, from: string): Promise<SourceColumn[]> {
  const sql = `SELECT column_name, column_type FROM (DESCRIBE SELECT * FROM ${from})`;
  const [names, types] = await readAll(engine, sql) as string[][];
  return names.map((name, j) => ({ ...typedColumn(name, types[j]), name: name.normalize() }));
}

const NUMERIC =
  /^(?:U?(?:TINY|SMALL|BIG|HUGE)INT|U?INTEGER|BIGNUM|FLOAT|DOUBLE|DECIMAL\(\d+,\d+\))$/;

function typedColumn(name: string, type: string): SourceColumn {
  const column = quoted(name), digits = `coalesce(CAST(${column} AS VARCHAR), '')`;
  const number = (value: string): string => `coalesce(${double(value)}, ${nan})`;
  if (type === "BOOLEAN") return { name, type: "boolean", sql: number(column) };
  if (/^(?:DATE|TIMESTAMP(?:_\w+| WITH TIME ZONE)?)$/.test(type)) {
    return { name, type: "date", sql: number(`epoch_ms(${column})`) };
  }
  if (NUMERIC.test(type)) {
    const [precision, scale] = type.match(/\d+/g)?.map(Number) ?? [];
    const isLong = /BIG|HUGE/.test(type) || precision > 15;
    return { name, type: "number", sql: number(column), ...isLong && { digits, scale } };
  }
  // Such a column is a factor only if asked for.
  const stray = /^(?:TIME|INTERVAL)/.test(type)
    ? { row: 0, value: type, reason: "is a type that a scan reads as text" }
    : undefined;
  return { name, type: "text", sql: `nfc_normalize(${digits})`, stray };
}

/**
 * Gives the columns names of ours, so that none can clash with that of a row's position. DuckDB
 * computes only those that a query uses.
 */
export function aliased(
  { from, columns }: Pick<DatabaseTable, "from" | "columns">,
): Pick<DatabaseTable, "from" | "columns" | "numbered"> {
  const list = columns.flatMap(({ sql, digits }, j) => [
    `${sql} AS value${j}`,
    ...digits ? [`${digits} AS digits${j}`] : [],
  ]).join(", ");
  const withPlaces = `(SELECT ${list}, row_number() OVER () - 1 AS place FROM ${from})`;
  return {
    from: `(SELECT ${list} FROM ${from})`,
    numbered: { from: withPlaces, position: double("place") },
    columns: columns.map((column, j) => ({
      ...column,
      sql: `value${j}`,
      digits: column.digits && `digits${j}`,
    })),
  };
}
