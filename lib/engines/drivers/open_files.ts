/** Parquet or CSV files as a source of rows. */

import { statSync } from "node:fs";
import { LeaveoutError } from "../../common/messages.ts";
import { counted } from "../../common/phrases.ts";
import { unsupported } from "../../data/errors.ts";
import { detectFormat } from "../../data/files/read_file.ts";
import { checkReadOptions } from "../../data/files/reading.ts";
import { columnFromValues } from "../../data/from_values.ts";
import { DIALECTS } from "../sql.ts";
import type { ScanOptions } from "./csv_scan.ts";
import { cellSql, fileBytes, inFile, previewCsv, sourceColumn } from "./csv_scan.ts";
import { aliased, describedColumns, DuckDb, fileList } from "./duckdb.ts";
import { type Files, readAll } from "./engine.ts";
import { type FilePaths, findFiles, PARQUET_NAME, partitionsOf, versionOf } from "./find_files.ts";

const { name: quoted, text } = DIALECTS.DuckDB;
/** The column in which DuckDB gives each row's file. */
const FILE_COLUMN = "leaveout: file";

/** Opens the files that the paths match now. */
export async function openFiles(target: FilePaths, options: ScanOptions): Promise<Files> {
  const files = findFiles(target), version = versionOf(files), [first, ...others] = target.paths;
  const title = others.length === 0 ? first : `${first} and ${counted(others.length, "more path")}`;
  const formats = new Set<"csv" | "parquet">();
  for (const file of files) formats.add(await inFile(file, () => formatOf(file)));
  if (formats.size > 1) {
    const mend = 'Name one kind, with a glob that ends in "*.parquet" or "*.csv".';
    throw unsupported(`"${title}" has both Parquet and CSV files. ${mend}`);
  }
  const [format] = formats;
  checkReadOptions(options, format);
  const described = format === "csv" ? await previewCsv(files, options) : await openParquet(files);
  return { engine: "DuckDB", title, files, version, ...described, ...aliased(described) };
}

async function formatOf(name: string): Promise<"csv" | "parquet"> {
  if (statSync(name).size === 0) {
    throw new LeaveoutError("empty-file", "The file is empty. Replace it, or remove it.");
  }
  if (PARQUET_NAME.test(name)) return "parquet";
  let bytes: Uint8Array = new Uint8Array();
  for await (bytes of fileBytes(name)) break;
  const format = detectFormat({ bytes, name });
  if (format === "csv" || (format === "parquet" && !/\.(?:gz|zst)$/i.test(name))) return format;
  throw unsupported(
    "scanData opens Parquet, and CSV that is plain or packed by gzip or Zstandard. Read this file " +
      "with readData, or save it in one of those forms.",
  );
}

async function openParquet(files: readonly string[]): Promise<Pick<Files, "from" | "columns">> {
  // Without the union, later files are cast to the first one's types, which can round them.
  // DuckDB's own partitions would replace a file's column of the same name.
  const parameters = `${fileList(files)}, union_by_name = true, hive_partitioning = false`;
  const engine = await DuckDb.open();
  try {
    const own = await describedColumns(engine, `read_parquet(${parameters})`);
    const [paths, lists] = await readAll(
      engine,
      "SELECT file_name, to_json(list(lower(nfc_normalize(name))))::VARCHAR " +
        `FROM parquet_schema(${fileList(files)}) GROUP BY 1 ORDER BY 1`,
    ) as string[][];
    const held = lists.map((list) => new Set<string>(JSON.parse(list)));
    const lackedBy = (name: string): string | undefined =>
      held.some((each) => each.has(name)) ? paths.find((_, f) => !held[f].has(name)) : undefined;
    const columns = own.map((each) => ({ ...each, lackedBy: lackedBy(each.name.toLowerCase()) }));
    // DuckDB's own index of each row's file is far quicker, unless a column of that name hides it.
    const file = own.some(({ name }) => name.toLowerCase() === "file_index")
      ? `list_position([${files.map(text)}], ${quoted(FILE_COLUMN)})`
      : "CAST(file_index AS BIGINT) + 1";
    const fromFolders = [...partitionsOf(files)]
      .filter(([key]) => !own.some(({ name }) => name === key))
      .map(([name, cells]) => {
        const column = columnFromValues(cells, { name, decimal: ".", inFile: true });
        return sourceColumn(name, `[${cells.map((_, f) => cellSql(column, f))}][${file}]`, column);
      });
    const from = `read_parquet(${parameters}, filename = '${FILE_COLUMN}')`;
    return { from, columns: [...columns, ...fromFolders] };
  } finally {
    engine.close();
  }
}
