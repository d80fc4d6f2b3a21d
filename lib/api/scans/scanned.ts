/** All that a scan needs of the engines. It is loaded by the first `scanData`. */

import type { Dataset } from "../../data/column.ts";
import type { ScanOptions } from "../../engines/drivers/csv_columns.ts";
import type { ClickHouseTable } from "../../engines/drivers/open_table.ts";
import { datasetOf, schemaOf } from "../../engines/sample/schema.ts";
import type { Findings, Request } from "../estimation/findings.ts";
import { engineFindings } from "./in_engine.ts";
import type { Opened } from "./jobs.ts";
import { refuseUnbuilt } from "./refusals.ts";
import { runJob } from "./run_job.ts";

/** Data in its engine. A login stays inside `find`, out of sight of any inspection. */
export interface Scanned {
  readonly title: string;
  readonly engine: string;
  readonly firstRows: Dataset;
  /** Has the columns' names and types, for checking formulas. */
  readonly schema: Dataset;
  find(request: Request): Promise<Findings>;
}

export async function scan(
  target: string | ClickHouseTable,
  options: ScanOptions,
): Promise<Scanned> {
  const opened = await runJob("open", { target, options }), { source, firstRows } = opened;
  return {
    title: source.title,
    engine: source.engine,
    firstRows: datasetOf(source.columns, firstRows),
    schema: schemaOf(source.columns, firstRows),
    find: (request) => find(opened, request),
  };
}

async function find(opened: Opened, request: Request): Promise<Findings> {
  refuseUnbuilt(request);
  const { specification } = request;
  return engineFindings(await runJob("fit", { ...opened, specification }), specification.weights);
}
