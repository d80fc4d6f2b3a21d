/** Finds the files that a path stands for, and their columns. */

import { statSync } from "node:fs";
import { resolve } from "node:path";
import { LeaveoutError } from "../../common/leaveout_error.ts";
import { checkReadOptions } from "../../data/files/options.ts";
import { DIALECTS } from "../sql.ts";
import { csvColumns, type ScanOptions } from "./csv_columns.ts";
import { bytesOf } from "./csv_sample.ts";
import { DuckDb, fileList, literal, versionOf } from "./duckdb.ts";
import { type Files, readAll, type SourceColumn } from "./engine.ts";

const { name: quoted, double, nan } = DIALECTS.DuckDB;

const PARQUET = /\.(?:parquet|parq|pq)$/i;
const DELIMITED = /\.(?:csv|tsv|tab|txt|dat)(?:\.gz)?$/i;
const READ_WHOLE = /\.(?:dta|xlsx?|jsonl?|ndjson|zip|zst|feather|arrow|sav|rds)(?:\.gz)?$/i;
/** What Spark and its kin leave beside the data. */
const BOOKKEEPING = /[\\/][._][^\\/]*$/;

/** Given the patterns that a path stood for, this opens what they match now. */
export async function openFiles(
  path: string,
  options: ScanOptions,
  known?: readonly string[],
): Promise<Files> {
  const patterns = known ?? await patternsOf(path), engine = await DuckDb.open(patterns);
  try {
    const files = await engine.files(), version = versionOf(files), format = formatOf(path, files);
    checkReadOptions(options, format);
    const { from, columns } = format === "csv"
      ? csvColumns(files, options)
      : await parquetColumns(engine, fileList(files));
    // The names become ours, so that none can clash with the position's. DuckDB computes only
    // the columns that a query uses.
    const renamed = columns.flatMap(({ sql, digits, spelling }, j) => [
      `${sql} AS value${j}`,
      ...digits ? [`${digits} AS digits${j}`] : [],
      ...spelling ? [`${spelling.isOdd} AS odd${j}`] : [],
    ]);
    return {
      engine: "DuckDB",
      title: path,
      patterns,
      version,
      from: `(SELECT ${renamed.join(", ")} FROM ${from})`,
      numbered: {
        from: `(SELECT ${renamed.join(", ")}, row_number() OVER () - 1 AS place FROM ${from})`,
        position: double("place"),
      },
      columns: columns.map((column, j) => ({
        ...column,
        sql: `value${j}`,
        digits: column.digits && `digits${j}`,
        spelling: column.spelling && { ...column.spelling, isOdd: `odd${j}` },
      })),
    };
  } finally {
    engine.close();
  }
}

/** A path that exists is taken as it is, whatever characters it has. Any other is a glob. */
async function patternsOf(path: string): Promise<string[]> {
  if (/^[a-z][a-z\d+]+:\/\//i.test(path)) {
    throw new LeaveoutError(
      "bad-argument",
      "scanData reads files on this machine, not addresses. Download the file first, or for a " +
        "server write scanData({ clickhouse: url, table }).",
    );
  }
  const found = statSync(path, { throwIfNoEntry: false });
  if (found === undefined) return [resolve(literal(resolve()), path)];
  if (!found.isDirectory()) return [literal(resolve(path))];
  const start = resolve(literal(resolve(path)), "**", "[!._]*"),
    engine = await DuckDb.open([start]);
  try {
    const endings = (await engine.files()).filter((file) => !BOOKKEEPING.test(file))
      .flatMap((file) => (PARQUET.exec(file) ?? DELIMITED.exec(file))?.[0] ?? []);
    // A README.txt beside Parquet or CSV files is not data.
    const sure = endings.filter((ending) => !/txt|dat/i.test(ending));
    const chosen = new Set(sure.length > 0 ? sure : endings);
    return chosen.size === 0 ? [`${start}.parquet`] : [...chosen].map((ending) => start + ending);
  } finally {
    engine.close();
  }
}

function formatOf(path: string, files: readonly string[]): "csv" | "parquet" {
  if (files.length === 0) {
    throw new LeaveoutError(
      "file-not-found",
      `No Parquet or CSV file matches "${path}", from the folder "${resolve()}". Check the path.`,
    );
  }
  const empty = files.find((file) => statSync(file).size === 0);
  if (empty !== undefined) {
    throw new LeaveoutError(
      "empty-file",
      `The file "${empty}" is empty. Replace it, or remove it.`,
    );
  }
  const other = files.find((file) => READ_WHOLE.test(file));
  if (other !== undefined) {
    throw new LeaveoutError(
      "unsupported-format",
      `scanData opens Parquet and CSV, and "${other}" is neither. Read it with readData, or save ` +
        "it as Parquet.",
    );
  }
  if (files.some((file) => PARQUET.test(file)) && files.some((file) => DELIMITED.test(file))) {
    throw new LeaveoutError(
      "unsupported-format",
      `"${path}" has both Parquet and CSV files. Name one kind, with a glob that ends in ` +
        '"*.parquet" or "*.csv".',
    );
  }
  const start = new TextDecoder().decode(bytesOf(files[0], 4).bytes);
  return PARQUET.test(files[0]) || start === "PAR1" ? "parquet" : "csv";
}

async function parquetColumns(
  engine: DuckDb,
  files: string,
): Promise<Pick<Files, "from" | "columns">> {
  // Without the union, later files are cast to the first one's types, which can round them.
  const from = `read_parquet(${files}, union_by_name = true)`;
  const [names, types] = await readAll(
    engine,
    `SELECT column_name, column_type FROM (DESCRIBE SELECT * FROM ${from})`,
  ) as string[][];
  const [paths, held] = await readAll(
    engine,
    `SELECT file_name, to_json(list(lower(name)))::VARCHAR FROM parquet_schema(${files}) GROUP BY 1 ORDER BY 1`,
  ) as string[][];
  const own = held.map((list) => new Set<string>(JSON.parse(list)));
  // A column that no file holds comes from the folders' names.
  const lackedBy = (name: string): string | undefined =>
    own.some((each) => each.has(name)) ? paths.find((_, f) => !own[f].has(name)) : undefined;
  const columns = names.map((name, j) => ({
    ...typedColumn(name, types[j]),
    name: name.normalize(),
    lackedBy: lackedBy(name.toLowerCase()),
  }));
  return { from, columns };
}

function typedColumn(name: string, type: string): SourceColumn {
  const column = quoted(name), asText = `coalesce(CAST(${column} AS VARCHAR), '')`;
  const number = (value: string): string => `coalesce(${double(value)}, ${nan})`;
  if (type === "BOOLEAN") return { name, type: "boolean", sql: number(column) };
  if (/^(?:DATE|TIMESTAMP(?:_\w+| WITH TIME ZONE)?)$/.test(type)) {
    return { name, type: "date", sql: number(`epoch_ms(${column})`) };
  }
  if (/^(?:U?(?:BIG|HUGE)INT|DECIMAL\(\d+,0\))$/.test(type)) {
    return { name, type: "number", sql: number(column), digits: asText };
  }
  if (/^(?:U?(?:TINYINT|SMALLINT|INTEGER)|FLOAT|DOUBLE|DECIMAL\(\d+,\d+\))$/.test(type)) {
    return { name, type: "number", sql: number(column) };
  }
  // Such a column is a factor only if asked for.
  const stray = /^(?:TIME|INTERVAL)/.test(type)
    ? { row: 0, value: type, reason: "is a type that a scan reads as text" }
    : undefined;
  return { name, type: "text", sql: `nfc_normalize(${asText})`, stray };
}
