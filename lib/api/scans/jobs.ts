/** The work that waits on an engine. It takes and gives plain data, so any thread can do it. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import { type Dataset, mergedNotes } from "../../data/column.ts";
import type { Summary } from "../../display/views/describe_summary.ts";
import { ClickHouse } from "../../engines/drivers/clickhouse.ts";
import {
  type ClickHouseTable,
  openClickHouseTable,
} from "../../engines/drivers/clickhouse_table.ts";
import { type ColumnUses, type ScanOptions, withCsvCopy } from "../../engines/drivers/csv_scan.ts";
import { DuckDb, type DuckDbTable, openDuckDbTable } from "../../engines/drivers/duckdb.ts";
import {
  type Chunk,
  type Engine,
  type Monitor,
  type ScanSource,
  selectAll,
  type SourceColumn,
} from "../../engines/drivers/engine.ts";
import { type FilePaths, findFiles, versionOf } from "../../engines/drivers/find_files.ts";
import { openFiles } from "../../engines/drivers/open_files.ts";
import { drawSample, type EngineFit, fitSample } from "../../engines/fit/fit_model.ts";
import { deleteSpillFile } from "../../engines/fit/spill_store.ts";
import { columnUses, modelSqlOf, schemaOf } from "../../engines/sample/model_sql.ts";
import { changedData } from "../../engines/sample/passes.ts";
import { summarizeInEngine } from "../../engines/sample/summarize.ts";
import { unreadableColumn, unreadableNotes } from "../../engines/sample/translate.ts";
import { DIALECTS } from "../../engines/sql.ts";
import { parseSpecification, type Specification } from "../../formula/parse/specification.ts";
import { allSingletons } from "../estimation/findings.ts";
import { summaryRequest } from "../results/summarize_columns.ts";

export type ScanTarget = FilePaths | DuckDbTable | ClickHouseTable;

interface OpenedScan {
  readonly target: ScanTarget;
  readonly source: ScanSource;
  readonly options: ScanOptions;
  readonly firstRows: Chunk;
}

export const JOBS = { open, fit, summarize };

const FIRST_ROWS = 6;

async function open(
  { target, options }: Pick<OpenedScan, "target" | "options">,
  monitor: Monitor,
): Promise<OpenedScan> {
  const source = "paths" in target
    ? await openFiles(target, options)
    : "duckdb" in target
    ? await openDuckDbTable(target)
    : await openClickHouseTable(target, monitor);
  return { target, options, ...await withFirstRows(source, monitor) };
}

function withFirstRows(source: ScanSource, { signal }: Monitor): ReturnType<typeof preview> {
  return withEngine(source, source.columns.length, signal, (engine) => preview(engine, source));
}

/** Runs a job on some columns of an opened scan. It fails if the files change meanwhile. */
async function withColumns<T>(
  scan: OpenedScan,
  uses: ColumnUses,
  monitor: Monitor,
  job: (source: ScanSource, schema: Dataset) => Promise<T>,
): Promise<T> {
  const checkUnchanged = (): void => {
    const { target, source } = scan;
    if (!("paths" in target && "files" in source)) return;
    if (versionOf(findFiles(target)) !== source.version) {
      throw changedData("its files were written to");
    }
  };
  try {
    const result = await withCsvCopy(scan.source, uses, monitor, async (copy) => {
      const { source, firstRows } = copy === scan.source
        ? scan
        : await withFirstRows(copy, monitor);
      return job(source, schemaOf(source, firstRows));
    });
    checkUnchanged();
    monitor.signal?.throwIfAborted();
    return result;
  } catch (error) {
    // A file that is being rewritten can fail in any way, and the change is the cause to give.
    if (error instanceof LeaveoutError && error.code !== "changed-data") checkUnchanged();
    throw error;
  }
}

async function fit(
  { specification, ...before }: OpenedScan & { specification: Specification },
  monitor: Monitor,
): Promise<EngineFit> {
  // The data may have changed since it was scanned.
  const scan = await open(before, monitor);
  const model = parseSpecification(specification, schemaOf(scan.source, scan.firstRows));
  let fitted: EngineFit | undefined;
  try {
    return await withColumns(scan, columnUses(model), monitor, (source, schema) => {
      const modelSql = modelSqlOf(model, source, schema);
      const width = modelSql.numbers.length + modelSql.keys.length;
      return withEngine(source, width, monitor.signal, async (engine) => {
        const sample = await drawSample(engine, modelSql, monitor),
          { rows, singletons } = sample.levelCounts;
        const effects = modelSql.effects.map(({ name }) => name);
        if (rows === 0) throw allSingletons(singletons.length, effects, sample.passes.notes);
        return fitted = await fitSample(sample);
      });
    });
  } catch (error) {
    for (const { blocks } of fitted?.ways ?? []) deleteSpillFile(blocks?.file);
    throw error;
  }
}

/** `values` are the arguments of `summary()`. */
async function summarize(
  { values, ...before }: OpenedScan & { values: unknown[] },
  monitor: Monitor,
): Promise<Summary> {
  const scan = await open(before, monitor), preview = schemaOf(scan.source, scan.firstRows);
  const asked = summaryRequest(preview, values);
  // With no names, only all of a CSV's rows show which columns are numbers.
  const isUnnamed = !values.flat().some((value) => typeof value === "string");
  const uses = new Map((isUnnamed ? preview.names : asked.names).map((name) => [name, false]));
  if (asked.by !== undefined) uses.set(asked.by, true);
  return withColumns(scan, uses, monitor, async (source, schema) => {
    const { names, by, leftOut } = summaryRequest(schema, values);
    const columnNamed = (name: string) => source.columns.find((column) => column.name === name)!;
    const keys = by === undefined ? [] : [columnNamed(by)], all = names.map(columnNamed);
    const refused = [...keys, ...isUnnamed ? [] : all].find(({ unreadable }) => unreadable);
    if (refused) throw unreadableColumn(refused);
    const columns = all.filter(({ unreadable }) => !unreadable);
    const { rows, isWhole, ungrouped } = await withEngine(
      source,
      0,
      monitor.signal,
      (engine) => summarizeInEngine(engine, source, columns, keys[0], monitor),
    );
    return {
      rows,
      columns: columns.map(({ type }, j) => ({ type, isWhole: isWhole[j] })),
      by: by === undefined ? undefined : { name: by, missing: ungrouped },
      leftOut,
      notes: [
        ...source.notes ?? [],
        ...mergedNotes([...columns, ...keys], keys),
        ...unreadableNotes(all),
      ],
      isMedianApproximate: rows.some((row) => row.isMedianApproximate),
    };
  });
}

async function withEngine<T>(
  source: ScanSource,
  width: number,
  signal: AbortSignal | undefined,
  use: (engine: Engine) => Promise<T>,
): Promise<T> {
  const engine = source.engine === "ClickHouse"
    ? new ClickHouse(source.login, source.settings, signal)
    : await DuckDb.open(width, signal, "database" in source ? source.database : undefined);
  try {
    return await use(engine);
  } finally {
    engine.close();
  }
}

/** The first rows. A column that the engine cannot give is marked, and left empty. */
async function preview(
  engine: Engine,
  source: ScanSource,
): Promise<Pick<OpenedScan, "source" | "firstRows">> {
  const read = (columns: readonly string[]): Promise<Chunk> =>
    selectAll(engine, { columns, from: source.from, limit: FIRST_ROWS });
  try {
    return { source, firstRows: await read(source.columns.map(({ sql }) => sql)) };
  } catch (error) {
    if ("files" in source || (error as LeaveoutError).code !== "engine-failed") throw error;
    const { nan } = DIALECTS[source.engine], columns: SourceColumn[] = [];
    // If this fails too, the fault is no column's.
    await read([nan]);
    for (const column of source.columns) {
      const unreadable = await read([column.sql]).then(() => undefined, ({ message }) => message);
      columns.push(
        unreadable ? { name: column.name, type: "number", sql: nan, unreadable } : column,
      );
    }
    if (columns.every(({ unreadable }) => unreadable)) throw error;
    return { source: { ...source, columns }, firstRows: await read(columns.map(({ sql }) => sql)) };
  }
}
