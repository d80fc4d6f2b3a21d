/**
 * `deno task bench [all | workload …] [--against commit] [--rounds n]`, as a Markdown table, or
 * `deno task bench engines [millions of rows …]`.
 */

import { parseArgs } from "node:util";
import type { Figure, Figures } from "./measure.ts";
import { beside, importSeconds, peak, peerTimes, runScript, times, unpack } from "./processes.ts";
import { MAIN, WORKLOADS } from "./workloads.ts";

function refuse(message: string): never {
  console.error(message);
  Deno.exit(2);
}

const { values: { against, rounds }, positionals } = parseArgs({
  options: { against: { type: "string" }, rounds: { type: "string", default: "2" } },
  allowPositionals: true,
});
if (positionals[0] === "engines") {
  await (await import("../engines/bench.ts")).benchEngines(positionals.slice(1));
  Deno.exit();
}
const names = positionals.length === 0
  ? Object.keys(MAIN)
  : positionals[0] === "all"
  ? Object.keys(WORKLOADS)
  : positionals;
if (!names.every((name) => Object.hasOwn(WORKLOADS, name))) {
  refuse(`Name "all", or some of: ${Object.keys(WORKLOADS).join(", ")}.`);
}
if (!/^[1-9]\d*$/.test(rounds)) refuse("--rounds takes a whole number from 1.");

function keepBest(best: Figures, found: Figures): void {
  for (const [label, figure] of Object.entries(found)) {
    if (!(label in best) || figure < best[label]) best[label] = figure;
  }
}

/** The modules take turns, so that a busy spell does not fall on one alone. */
async function measure(name: string, modules: string[]): Promise<Figures[]> {
  const best = modules.map((): Figures => ({}));
  for (let round = 0; round < Number(rounds); round++) {
    for (const [side, module] of modules.entries()) keepBest(best[side], await times(name, module));
  }
  for (const [side, module] of modules.entries()) keepBest(best[side], await peak(name, module));
  keepBest(best[0], await peerTimes(WORKLOADS[name]));
  return best;
}

function cell(label: string, figure?: Figure): string {
  if (typeof figure !== "number") return figure === undefined ? "" : "cannot run";
  return label === "peak" ? `${Math.round(figure)} MB` : `${figure.toFixed(3)} s`;
}

const ratio = (a?: Figure, b?: Figure): string =>
  typeof a === "number" && typeof b === "number" ? (a / b).toFixed(2) : "";

const printRow = (cells: string[]): void => console.log(`| ${cells.join(" | ")} |`);

async function printTable(modules: string[]): Promise<void> {
  const header = ["workload", "step", "this checkout", "÷ first step"],
    failures = new Set<string>();
  if (against) header.push(against, "÷ this checkout");
  printRow(header);
  printRow(header.map(() => "---"));
  for (const name of names) {
    const [ours, theirs] = await measure(name, modules), [base] = Object.values(ours);
    for (const [label, figure] of Object.entries(ours)) {
      const cells = [name, label, cell(label, figure), label === "peak" ? "" : ratio(figure, base)];
      if (theirs) cells.push(cell(label, theirs[label]), ratio(theirs[label], figure));
      printRow(cells);
      if (typeof figure === "string") failures.add(`This checkout cannot run ${name}: ${figure}`);
    }
  }
  for (const failure of failures) console.error(failure);
  if (failures.size > 0) Deno.exitCode = 1;
}

const folder = await Deno.makeTempDir({ prefix: "leaveout-bench-" });
try {
  const modules = [import.meta.resolve("../../mod.ts")];
  if (against) modules.push(await unpack(against, folder));
  console.log(`Deno ${Deno.version.deno}, ${navigator.hardwareConcurrency} cores`);
  if (positionals.length === 0 || positionals[0] === "all") {
    console.log(`Importing mod.ts: ${(await importSeconds()).toFixed(3)} s`);
    console.log(await runScript([beside("basics.ts")]));
  }
  console.log();
  await printTable(modules);
} finally {
  await Deno.remove(folder, { recursive: true });
}
