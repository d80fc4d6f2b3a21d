/**
 * `deno task bench [all | uniform | workload …] [--against commit] [--rounds n]`, as a Markdown
 * table, or `deno task bench engines [millions of rows …]`. With no names, it runs the studies.
 */

import { parseArgs } from "node:util";
import type { Figure, Figures } from "./measure.ts";
import {
  beside,
  importSeconds,
  peak,
  peerArguments,
  peerTimes,
  runScript,
  times,
  unpack,
} from "./processes.ts";
import { STUDIES } from "./studies.ts";
import { UNIFORM, WORKLOADS } from "./workloads.ts";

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
const GROUPS = new Map([["all", Object.keys(WORKLOADS)], ["uniform", Object.keys(UNIFORM)]]);
const names = positionals.length === 0
  ? Object.keys(STUDIES)
  : [...new Set(positionals.flatMap((name) => GROUPS.get(name) ?? name))];
if (!names.every((name) => Object.hasOwn(WORKLOADS, name))) {
  refuse(`Name "all", "uniform", or some of: ${Object.keys(WORKLOADS).join(", ")}.`);
}
if (!/^[1-9]\d*$/.test(rounds)) refuse("--rounds takes a whole number from 1.");

/** A failure in any round stands, so that a time cannot hide it. */
function keepBest(best: Figures, found: Figures): void {
  for (const [label, figure] of Object.entries(found)) {
    const held = best[label] ?? Infinity;
    if (typeof held === "string") continue;
    best[label] = typeof figure === "string" ? figure : Math.min(held, figure);
  }
}

/** The modules and the peers take turns, so that a busy spell does not fall on one alone. */
async function measure(name: string, modules: string[]): Promise<Figures[]> {
  const best = modules.map((): Figures => ({})), peers: Figures = {};
  const forPeers = await peerArguments(WORKLOADS[name], folder);
  for (let round = 0; round < Number(rounds); round++) {
    for (const [side, module] of modules.entries()) keepBest(best[side], await times(name, module));
    if (forPeers) keepBest(peers, await peerTimes(forPeers));
  }
  for (const [side, module] of modules.entries()) keepBest(best[side], await peak(name, module));
  keepBest(best[0], peers);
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
  const header = ["workload", "step", "this checkout", "÷ first step", "÷ fixest"];
  if (against) header.push(against, "÷ this checkout");
  printRow(header);
  printRow(header.map(() => "---"));
  const remarks = new Set<string>();
  for (const name of names) {
    const [ours, theirs] = await measure(name, modules), [first] = Object.values(ours);
    if (name in STUDIES) remarks.add(`The data of ${name}: ${STUDIES[name].origin}.`);
    for (const [label, figure] of Object.entries(ours)) {
      const time = label === "peak" ? undefined : figure, other = theirs?.[label];
      const cells = [cell(label, figure), ratio(time, first), ratio(time, ours["fixest CR1"])];
      if (theirs) cells.push(cell(label, other), ratio(other, figure));
      printRow([name, label, ...cells]);
      if (typeof other === "string") remarks.add(`${against} cannot run ${name}: ${other}`);
      if (typeof figure === "string") {
        remarks.add(`This checkout cannot run ${name}: ${figure}`);
        Deno.exitCode = 1;
      }
    }
  }
  if (remarks.size > 0) console.log(["", ...[...remarks].map((line) => `- ${line}`)].join("\n"));
}

const folder = await Deno.makeTempDir({ prefix: "leaveout-bench-" });
try {
  const modules = [import.meta.resolve("../../mod.ts")];
  if (against) modules.push(await unpack(against, folder));
  console.log(`Deno ${Deno.version.deno}, ${navigator.hardwareConcurrency} cores`);
  if (positionals.length === 0 || positionals.includes("all")) {
    console.log(`Importing mod.ts: ${(await importSeconds()).toFixed(3)} s`);
    console.log(await runScript([beside("basics.ts")]));
  }
  console.log();
  await printTable(modules);
} finally {
  await Deno.remove(folder, { recursive: true });
}
