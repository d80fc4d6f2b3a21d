/** The work that waits on an engine. It takes and gives plain data, so any thread can do it. */

import { LeaveoutError } from "../../common/messages.ts";
import { mergedNotes } from "../../data/column.ts";
import type { Summary } from "../../data/statistics.ts";
import { ClickHouse } from "../../engines/drivers/clickhouse.ts";
import type { ClickHouseTable } from "../../engines/drivers/clickhouse_table.ts";
import { openClickHouseTable } from "../../engines/drivers/clickhouse_table.ts";
import { type ColumnUses, type ScanOptions, withCsvCopy } from "../../engines/drivers/csv_scan.ts";
import { DuckDb, type DuckDbTable, openDuckDbTable } from "../../engines/drivers/duckdb.ts";
import type { Chunk, Monitor, ScanSource, SourceColumn } from "../../engines/drivers/engine.ts";
import { changedData, Connection } from "../../engines/drivers/engine.ts";
import { type FilePaths, findFiles, versionOf } from "../../engines/drivers/find_files.ts";
import { openFiles } from "../../engines/drivers/open_files.ts";
import { type EngineFit, fitSample } from "../../engines/fit/fit_model.ts";
import { type SpillFile, SpillStore } from "../../engines/fit/spill_store.ts";
import { drawSample } from "../../engines/sample/count_levels.ts";
import type { Previewed } from "../../engines/sample/model_sql.ts";
import { columnUses, modelSqlOf, schemaOf } from "../../engines/sample/model_sql.ts";
import { summarizeInEngine } from "../../engines/sample/summarize.ts";
import { unreadableColumn, unreadableNotes } from "../../engines/sample/translate.ts";
import { parseSpecification, type Specification } from "../../formula/parse/specification.ts";
import { allSingletons } from "../estimation/findings.ts";
import { summaryRequest } from "../results/summarize_columns.ts";

export type ScanTarget = FilePaths | DuckDbTable | ClickHouseTable;

/** Each job opens the data again, since it may have changed since it was scanned. */
export interface ScanRequest {
  readonly target: ScanTarget;
  readonly options: ScanOptions;
}

type FitJob = ScanRequest & { specification: Specification };
/** `values` are the arguments of `summary()`. */
type SummaryJob = ScanRequest & { values: unknown[] };

export const JOBS = { open, fit, summarize };

const FIRST_ROWS = 6;

async function open({ target, options }: ScanRequest, monitor: Monitor): Promise<Previewed> {
  if ("paths" in target) return preview(await openFiles(target, options), monitor);
  if ("duckdb" in target) return preview(await openDuckDbTable(target), monitor);
  return preview(await openClickHouseTable(target, monitor), monitor);
}

async function fit(scan: FitJob, monitor: Monitor): Promise<EngineFit & { file?: SpillFile }> {
  const opened = await open(scan, monitor);
  const model = parseSpecification(scan.specification, schemaOf(opened)), store = new SpillStore();
  try {
    const fitted = await withColumns(scan, opened, columnUses(model), monitor, (source) => {
      const modelSql = modelSqlOf(model, source), { numbers, keys, effects } = modelSql;
      return connect(source, numbers.length + keys.length, monitor, async (connection) => {
        const sample = await drawSample(connection, modelSql), { singletons, passes } = sample;
        if (!sample.isEmpty) return fitSample(sample, store);
        throw allSingletons(singletons.length, effects.map(({ name }) => name), passes.lossNotes);
      });
    });
    return { ...fitted, file: store.handOver() };
  } finally {
    store.discard();
  }
}

async function summarize(scan: SummaryJob, monitor: Monitor): Promise<Summary> {
  const opened = await open(scan, monitor), schema = schemaOf(opened);
  const asked = summaryRequest(schema, scan.values);
  // With no names, only all of a CSV's rows show which columns are numbers.
  const isUnnamed = !scan.values.flat().some((value) => typeof value === "string");
  const uses = new Map((isUnnamed ? schema : asked).names.map((name) => [name, false]));
  if (asked.by !== undefined) uses.set(asked.by, true);
  return withColumns(scan, opened, uses, monitor, async (source) => {
    const { names, by, leftOut } = summaryRequest(schemaOf(source), scan.values);
    const columnNamed = (name: string) => source.columns.find((column) => column.name === name)!;
    const keys = by === undefined ? [] : [columnNamed(by)], all = names.map(columnNamed);
    const refused = [...keys, ...isUnnamed ? [] : all].find(({ unreadable }) => unreadable);
    if (refused) throw unreadableColumn(refused);
    const columns = all.filter(({ unreadable }) => !unreadable);
    const run = (connection: Connection) => summarizeInEngine(connection, columns, keys[0]);
    const own = [...mergedNotes([...columns, ...keys], keys), ...unreadableNotes(all)];
    const found = await connect(source, 0, monitor, run);
    return { ...found, leftOut, notes: [...source.notes ?? [], ...own] };
  });
}

/** Runs a job on some columns of an opened scan. It fails if the files change meanwhile. */
async function withColumns<T>(
  { target }: ScanRequest,
  opened: Previewed,
  uses: ColumnUses,
  monitor: Monitor,
  job: (source: Previewed) => Promise<T>,
): Promise<T> {
  const checkUnchanged = (): void => {
    if ("paths" in target && "files" in opened && versionOf(findFiles(target)) !== opened.version) {
      throw changedData("its files were written to");
    }
  };
  try {
    const onCopy = async (copy: ScanSource): Promise<T> =>
      job(copy === opened ? opened : await preview(copy, monitor));
    const result = await withCsvCopy(opened, uses, monitor, onCopy);
    checkUnchanged();
    monitor.signal?.throwIfAborted();
    return result;
  } catch (error) {
    // A file that is being rewritten can fail in any way, and the change is the cause to give.
    if (error instanceof LeaveoutError && error.code !== "changed-data") checkUnchanged();
    throw error;
  }
}

/** `width` is the most columns that a query will read. */
async function connect<T>(
  source: ScanSource,
  width: number,
  monitor: Monitor,
  use: (connection: Connection) => Promise<T>,
): Promise<T> {
  const engine = source.engine === "ClickHouse"
    ? new ClickHouse(source.login, source.settings, monitor.signal)
    : await DuckDb.open(width, monitor.signal, "database" in source ? source.database : undefined);
  return use(new Connection(engine, source, monitor)).finally(() => engine.close());
}

/** Reads the first rows. A column that the engine cannot give is marked, and left empty. */
function preview(source: ScanSource, monitor: Monitor): Promise<Previewed> {
  return connect(source, source.columns.length, monitor, async (connection) => {
    const read = (columns: readonly { sql: string }[]): Promise<Chunk> =>
      connection.all({ columns: columns.map(({ sql }) => sql), limit: FIRST_ROWS });
    try {
      return { ...source, firstRows: await read(source.columns) };
    } catch (error) {
      if ("files" in source || (error as LeaveoutError).code !== "engine-failed") throw error;
      const empty = { type: "number", sql: connection.dialect.nan } as const;
      // If this fails too, the fault is no column's.
      await read([empty]);
      const columns: SourceColumn[] = [];
      for (const column of source.columns) {
        const unreadable = await read([column]).then(() => undefined, ({ message }) => message);
        columns.push(unreadable ? { ...empty, name: column.name, unreadable } : column);
      }
      if (columns.every(({ unreadable }) => unreadable)) throw error;
      return { ...source, columns, firstRows: await read(columns) };
    }
  });
}
