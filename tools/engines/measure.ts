/**
 * `measure.ts write|sums|fit file setting`: one step in a fresh process, with its figures as JSON.
 */

import { DuckDb } from "../../lib/engines/drivers/duckdb.ts";
import { readAll } from "../../lib/engines/drivers/engine.ts";
import { DIALECTS } from "../../lib/engines/sql.ts";
import { lm, scanData } from "../../mod.ts";

export interface Measure {
  readonly seconds: number;
  /** Summed over the threads. */
  readonly processorSeconds: number;
  /** The whole process's, in megabytes. */
  readonly peak: number;
}

const [step, file, setting] = Deno.args, path = DIALECTS.DuckDB.text(file);
const regressors = Array.from({ length: 10 }, (_, j) => `x${j}`);

/** The rows of a cluster are scattered through the file, which is the harder case. */
function writing([rows, many]: string[]): string {
  const uniform = (j: number): string => `(hash(16 * i + ${j}) / 18446744073709551616e0)`;
  const columns = regressors.map((name, j) => `${uniform(j)} AS ${name}`);
  return `COPY (
    SELECT (i % 50)::INTEGER AS few, (hash(16 * i + 11) % ${many})::INTEGER AS many, ${columns},
      ${regressors.join(" + ")} + few / 50 + 4 * ${uniform(10)} AS y
    FROM range(${rows}) AS numbers(i)
  ) TO ${path.slice(1, -1)} (FORMAT parquet)`;
}

/** The 66 sums of products that any method must form. */
function summing(clusters: string): string {
  const all = [...regressors, "y"];
  const sums = all.flatMap((a, j) => all.slice(j).map((b) => `sum(${a} * ${b})`));
  return `SELECT ${sums} FROM read_parquet(${path}) GROUP BY ${clusters}`;
}

async function prepared(): Promise<() => Promise<unknown>> {
  if (step === "fit") {
    const model = lm(await scanData(file), `y ~ ${regressors.join(" + ")}`).cluster(setting);
    return async () => (await model.collect()).tidy("LCOC");
  }
  const engine = await DuckDb.open();
  const sql = step === "write" ? writing(setting.split(",")) : summing(setting);
  return () => readAll(engine, sql).finally(() => engine.close());
}

const work = await prepared(), start = performance.now(), before = process.cpuUsage();
await work();
const seconds = (performance.now() - start) / 1000;
const { user, system } = process.cpuUsage(before),
  peak = process.resourceUsage().maxRSS * 1024 / 1e6;
console.log(JSON.stringify({ seconds, processorSeconds: (user + system) / 1e6, peak }));
