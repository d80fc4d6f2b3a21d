/** `measure.ts time|memory workload module`: one fresh process's figures, printed as JSON. */

import { columnsOf } from "./columns.ts";
import { type Leaveout, type Step, WORKLOADS } from "./workloads.ts";

/** Seconds or megabytes, or why the module cannot run the step. */
export type Figure = number | string;
export type Figures = Record<string, Figure>;

const TRIES = 3;
/** A step is not tried again once it has taken this many seconds. */
const ENOUGH = 5;

const [mode, name, module] = Deno.args;
const leaveout: Leaveout = await import(module);
const workload = WORKLOADS[name], steps = Object.entries(workload.steps);
const isStudy = "load" in workload;
const columns = isStudy ? await workload.load() : columnsOf(workload);

async function bestTime(step: Step, tries: number): Promise<Figure> {
  const times: number[] = [];
  try {
    while (times.length < tries && times.reduce((a, b) => a + b, 0) < ENOUGH) {
      const start = performance.now();
      await step(leaveout, columns);
      times.push((performance.now() - start) / 1000);
    }
  } catch (error) {
    return String(error).split("\n")[0];
  }
  return Math.min(...times);
}

const figures: Figures = {};
if (mode === "memory") {
  const before = Deno.memoryUsage().rss;
  const outcome = await bestTime(isStudy ? workload.steps.shown : steps[0][1], 1);
  const rise = 1024 * process.resourceUsage().maxRSS - before;
  figures.peak = typeof outcome === "string" ? outcome : rise / 1e6;
} else {
  const first = await bestTime(steps[0][1], 1);
  for (const [label, step] of steps) figures[label] = await bestTime(step, TRIES);
  figures["first fit"] = first;
}
console.log(JSON.stringify(figures));
