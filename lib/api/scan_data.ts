import { badArgument, LeaveoutError } from "../common/messages.ts";
import { checkOptions } from "../common/options.ts";
import { counted } from "../common/phrases.ts";
import type { ColumnSummary } from "../data/statistics.ts";
import type { Exportable } from "../display/formats/show_as.ts";
import { defineHidden, exportable, render, showAs } from "../display/formats/show_as.ts";
import type { View } from "../display/formats/view.ts";
import { describeSummary } from "../display/views/describe_summary.ts";
import { previewTable } from "../display/views/describe_table.ts";
import type { ClickHouseTable } from "../engines/drivers/clickhouse_table.ts";
import type { ScanOptions } from "../engines/drivers/csv_scan.ts";
import type { DuckDbTable } from "../engines/drivers/duckdb.ts";
import { parseSpecification } from "../formula/parse/specification.ts";
import { rowsNeeded } from "../variance/clusters/linearized_fit.ts";
import { estimatorName, isKernel } from "../variance/estimators.ts";
import type { Request } from "./estimation/findings.ts";
import { summaryRequest } from "./results/summarize_columns.ts";
import type { ScanTarget } from "./scans/jobs.ts";
import type { Scanned } from "./scans/scanned.ts";

let create: (scanned: Scanned) => Scan;
/** The inside of a scan, or nothing for any other data. */
export let scannedOf: (data: unknown) => Scanned | undefined;

/**
 * Data that stays in DuckDB or ClickHouse. `lm` takes it, and `await model.collect()` fits it
 * there.
 *
 * @example
 * ```ts
 * import { lm, scanData } from "../../mod.ts";
 *
 * const guns = await scanData("notebooks/data/guns.csv");
 * const fit = await lm(guns, "log(violent) ~ law | state + year").cluster("state").collect();
 * ```
 */
export class Scan {
  readonly #scanned: Scanned;

  static {
    create = (scanned) => new Scan(scanned);
    scannedOf = (data) => data instanceof Scan ? data.#scanned : undefined;
    showAs(Scan.prototype, (scan) => previewOf(scan.#scanned));
  }

  private constructor(scanned: Scanned) {
    this.#scanned = scanned;
  }

  /** The columns' names, in order. */
  get names(): string[] {
    return [...this.#scanned.schema.names];
  }

  /**
   * Descriptive statistics of the columns named, or else of all that are numbers or booleans,
   * computed in the engine. Past 5 million rows the medians are approximate, and are marked.
   */
  summary(...names: string[]): Promise<ColumnSummary[] & Exportable>;
  /** The same for each level of the column `by`, shown side by side as a balance table. */
  summary(...names: [...string[], { by: string }]): Promise<ColumnSummary[] & Exportable>;
  async summary(...values: unknown[]): Promise<ColumnSummary[] & Exportable> {
    // A bad argument is refused here, since not every value can be sent to a worker.
    summaryRequest(this.#scanned.schema, values);
    const summary = await this.#scanned.summarize(values);
    return exportable([...summary.rows], () => describeSummary(summary));
  }

  /** The columns and the first rows, as aligned text. */
  toString(): string {
    return render(previewOf(this.#scanned), "text");
  }
}

// A notebook checks no types, and would only say that these are not functions.
for (const name of ["column", "derive", "describe", "filter", "show", "toColumns", "toRecords"]) {
  defineHidden(Scan.prototype, {
    [name](this: Scan): void {
      refuseScan(this);
    },
  });
}

/** For whatever needs the rows in memory. */
export function refuseScan(data: unknown): void {
  if (!(data instanceof Scan)) return;
  throw new LeaveoutError(
    "not-in-engine",
    "This needs the rows in memory, and a scan's stay in their engine. A scan has summary(), and " +
      "lm takes one. For the rest, read the data or a sample of it with readData.",
  );
}

function previewOf({ title, engine, firstRows, notes }: Scanned): View {
  const view = previewTable(firstRows, notes);
  return {
    ...view,
    title: `Scan of ${title}, with ${counted(firstRows.names.length, "column")}`,
    legend: [`These are its first rows. The data stays in ${engine}.`, ...view.legend],
  };
}

/**
 * Opens Parquet or CSV files (a file, a glob, a folder, or a list of those) or a table of a DuckDB
 * file in embedded DuckDB, or a table on a ClickHouse server. Only the first rows are read.
 *
 * @example
 * ```ts
 * import { scanData } from "../../mod.ts";
 *
 * const guns = await scanData("notebooks/data/gun*.csv");
 * guns.names.includes("violent"); // true
 * ```
 */
export async function scanData(
  source: string | URL | readonly (string | URL)[] | DuckDbTable | ClickHouseTable,
  options: ScanOptions = {},
): Promise<Scan> {
  const target = targetOf(source);
  const onLayout = ["delimiter", "skip", "skipFooter", "header", "encoding"];
  checkOptions(options, "scanData", [...onLayout, "decimal", "missing", "types"]);
  if (!("paths" in target) && Object.keys(options).length > 0) {
    throw badArgument("The options of scanData are for CSV. A table has its own types.");
  }
  const { scan } = await import("./scans/scanned.ts");
  return create(await scan({ target, options }, refuseUnbuilt));
}

/** No error here shows the argument, which may hold a password. */
function targetOf(source: unknown): ScanTarget {
  const paths = [source].flat().map(pathOf);
  if (paths.length > 0 && paths.every((path) => path !== undefined)) {
    const [path] = paths, { existsSync } = process.getBuiltinModule("node:fs");
    if (IS_SQL.test(path) && !existsSync(path)) throw sqlAsSource();
    if (!/\.(?:duckdb|ddb|db)$/i.test(path) || existsSync(`${path}/.`)) {
      return { paths, folder: process.cwd() };
    }
    throw badArgument(
      "To scan a DuckDB file, name a table in it: scanData({ duckdb: path, table }).",
    );
  }
  const given: Record<string, unknown> = { ...source as object }, { table } = given;
  if ("sql" in given || "query" in given || IS_SQL.test(String(table))) throw sqlAsSource();
  if ("clickhouse" in given) {
    checkOptions(given, "a ClickHouse table", ["clickhouse", "table", "user", "password", "wait"]);
    return { ...source as ClickHouseTable, clickhouse: String(given.clickhouse) };
  }
  const duckdb = pathOf(given.duckdb);
  if (duckdb === undefined) {
    throw badArgument(
      'scanData takes a path or a list of them, as in scanData("rides/*.parquet"), or a table, as in ' +
        'scanData({ duckdb: "city.duckdb", table: "rides" }) or ' +
        'scanData({ clickhouse: "http://127.0.0.1:8123", table: "rides" }). Data in memory goes ' +
        "straight to lm.",
    );
  }
  checkOptions(given, "a DuckDB table", ["duckdb", "table"]);
  if (typeof table !== "string") throw badArgument('scanData needs "table" as text.');
  if (/^[a-z][a-z\d+]+:\/\/|^md:/i.test(duckdb)) {
    throw badArgument('"duckdb" must be a file on this machine. Download the database first.');
  }
  // Resolved now, so that a later change of folder does not move it.
  return { duckdb: process.getBuiltinModule("node:path").resolve(duckdb), table };
}

function pathOf(source: unknown): string | undefined {
  if (!(source instanceof URL)) {
    return typeof source === "string" && source !== "" ? source : undefined;
  }
  // Loaded on need, since Node's modules slow down start-up.
  const { fileURLToPath } = process.getBuiltinModule("node:url");
  return source.protocol === "file:" ? fileURLToPath(source) : source.href;
}

const IS_SQL = /^[\s(]*(?:select\s|with\s.*\bselect\b|from\s[^*]*$)/is;

function sqlAsSource(): LeaveoutError {
  return badArgument(
    "scanData takes files or a table, not SQL. Save the query as a view, with CREATE VIEW in " +
      'DuckDB or ClickHouse, and give its name as "table". To select rows, use the model\'s where().',
  );
}

const READ_IT = "Read the data or a sample of it with readData";

export function notInEngine(what: string, mend: string): LeaveoutError {
  return new LeaveoutError("not-in-engine", `${what} cannot run in an engine. ${mend}`);
}

function refuseUnbuilt({ specification, data, estimator }: Request): void {
  const model = parseSpecification(specification, data), { offset, outcome } = model;
  const named = estimator && estimatorName(estimator, specification.clusters.length > 0);
  if (named && (named === "HRK" || isKernel(named))) throw rowsNeeded(named);
  if (specification.family !== "gaussian") {
    const name = specification.family === "poisson" ? "Poisson" : "Logit";
    throw notInEngine(name, `${READ_IT}, or use lm.`);
  }
  if (model.instruments.length > 0) {
    const parts = "The first stage and the reduced form do run there, as models of their own.";
    throw notInEngine("Two-stage least squares", `${READ_IT}. ${parts}`);
  }
  if (model.panel) {
    const mend = `Store them as columns and leave out .panel(). ${READ_IT} otherwise.`;
    throw notInEngine("A panel's lags", mend);
  }
  if (offset) {
    const mend = `Subtract it from the outcome: I(${outcome.name} - ${offset.name}).`;
    throw notInEngine("An offset", mend);
  }
  if (model.sunab) {
    throw notInEngine("sunab()", `${READ_IT}, or interact cohorts and periods with i().`);
  }
  for (const { variables: [{ name }], slopes } of model.effects) {
    if (!slopes?.length) continue;
    const mend = `Absorb ${name} and add .controls("factor(${name}):${slopes[0].name}").`;
    throw notInEngine("An absorbed slope", `${mend} ${READ_IT} if it has many levels.`);
  }
}
