/** Times one workload in this process, and prints the result as JSON. */

import { columnsOf, EXTRA, MAIN, run } from "./workloads.ts";

export interface Measurement {
  /** The first fit of the process, which compiles the code and starts the workers. */
  readonly firstSeconds: number;
  /** The best of the three after it. */
  readonly seconds: number;
  readonly dataBytes: number;
  /** How far the first fit raised the process's peak resident memory. */
  readonly peakBytes: number;
}

const workload = { ...MAIN, ...EXTRA }[Deno.args[0]];
const columns = columnsOf(workload);

function timed(): number {
  const start = performance.now();
  run(workload, columns);
  return (performance.now() - start) / 1000;
}

const before = Deno.memoryUsage().rss;
const firstSeconds = timed();
const peakBytes = 1024 * process.resourceUsage().maxRSS - before;
const measurement: Measurement = {
  firstSeconds,
  seconds: Math.min(timed(), timed(), timed()),
  dataBytes: Object.values(columns).reduce((bytes, column) => bytes + column.byteLength, 0),
  peakBytes,
};
console.log(JSON.stringify(measurement));
