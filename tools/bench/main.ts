/** `deno task bench [workload …]`: time and peak memory, each workload in a process of its own. */

import { fileURLToPath } from "node:url";
import type { Measurement } from "./measure.ts";
import { EXTRA, MAIN, type Workload } from "./workloads.ts";

const beside = (name: string): string => fileURLToPath(new URL(name, import.meta.url));

async function output(program: string, args: string[]): Promise<string> {
  const { success, stdout } = await new Deno.Command(program, { args, stderr: "inherit" }).output();
  if (!success) throw new Error(`${program} ${args.join(" ")} failed.`);
  return new TextDecoder().decode(stdout).trim();
}

const runScript = (...args: string[]): Promise<string> =>
  output(Deno.execPath(), ["run", "-A", "--quiet", ...args]);

async function peers({ rows, clusters, regressors, levels }: Workload): Promise<string> {
  try {
    const lines = await output("Rscript", [
      beside("peers.R"),
      ...[rows, clusters, regressors, levels].map(String),
    ]);
    return lines.split("\n").filter(Boolean).map((line) => line.split(","))
      .map(([peer, seconds]) => `${peer} ${Number(seconds).toFixed(3)} s`).join("; ");
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return "R is not installed";
    throw error;
  }
}

/** Start-up with the import, less start-up alone, each the best of nine. */
async function importSeconds(): Promise<number> {
  const best = async (script: string): Promise<number> => {
    let least = Infinity;
    for (let i = 0; i < 9; i++) {
      const start = performance.now();
      await runScript(script);
      least = Math.min(least, performance.now() - start);
    }
    return least / 1000;
  };
  return await best(beside("../../mod.ts")) - await best(beside("../../lib/common/note.ts"));
}

const all = { ...MAIN, ...EXTRA };
const names = Deno.args.length === 0
  ? Object.keys(MAIN)
  : Deno.args[0] === "all"
  ? Object.keys(all)
  : Deno.args;
if (!names.every((name) => Object.hasOwn(all, name))) {
  console.error(`Name "all", or some of: ${Object.keys(all).join(", ")}.`);
  Deno.exit(2);
}

console.log(`Deno ${Deno.version.deno}, ${navigator.hardwareConcurrency} cores`);
console.log(`Importing mod.ts: ${(await importSeconds()).toFixed(3)} s`);
console.log(`${await runScript(beside("basics.ts"))}\n`);
console.log("| workload | best of three | first fit | data | peak above it | R peers |");
console.log("| --- | --- | --- | --- | --- | --- |");
for (const name of names) {
  const found: Measurement = JSON.parse(await runScript(beside("measure.ts"), name));
  const megabytes = (bytes: number): string => `${Math.round(bytes / 1e6)} MB`;
  const cells = [
    name,
    ...[found.seconds, found.firstSeconds].map((seconds) => `${seconds.toFixed(3)} s`),
    ...[found.dataBytes, found.peakBytes].map(megabytes),
    name in MAIN && !all[name].estimator ? await peers(all[name]) : "",
  ];
  console.log(`| ${cells.join(" | ")} |`);
}
