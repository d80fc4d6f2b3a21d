/** The programs that the benchmark runs. */

import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { writeData } from "../../mod.ts";
import type { Figures } from "./measure.ts";
import { type Workload, WORKLOADS } from "./workloads.ts";

/**
 * glibc keeps freed memory, and R collects seldom. Otherwise page faults can take most of a fit's
 * time on a virtual machine, and by a different amount for each program.
 */
const WARM_ALLOCATOR = {
  MALLOC_MMAP_MAX_: "0",
  MALLOC_TRIM_THRESHOLD_: "8000000000",
  MALLOC_TOP_PAD_: "500000000",
  R_GC_MEM_GROW: "3",
};

export const beside = (name: string): string => fileURLToPath(new URL(name, import.meta.url));

async function output(program: string, args: string[], env = {}): Promise<string> {
  const command = new Deno.Command(program, { args, env, stderr: "inherit" });
  const { success, signal, code, stdout } = await command.output();
  if (!success) throw new Error(`${program} ${args.join(" ")} ended with ${signal ?? code}.`);
  return new TextDecoder().decode(stdout).trim();
}

export const runScript = (args: string[], env = {}): Promise<string> =>
  output(Deno.execPath(), ["run", "-qA", ...args], env);

/** Writes a commit's files to a folder, and gives the address of its mod.ts. */
export async function unpack(commit: string, folder: string): Promise<string> {
  const archive = join(folder, "commit.tar");
  await output("git", [
    "-C",
    beside("../.."),
    "archive",
    "-o",
    archive,
    "--end-of-options",
    commit,
  ]);
  await output("tar", ["-xf", archive, "-C", folder]);
  const module = pathToFileURL(join(folder, "mod.ts")).href;
  await runScript([module]);
  return module;
}

/** A process that dies, as from a lack of memory, fails every figure that it was to give. */
async function measured(args: string[], labels: string[], env = {}): Promise<Figures> {
  try {
    return JSON.parse(await runScript([beside("measure.ts"), ...args], env));
  } catch (error) {
    return Object.fromEntries(labels.map((label) => [label, String(error)]));
  }
}

export function times(name: string, module: string): Promise<Figures> {
  const labels = [...Object.keys(WORKLOADS[name].steps), "first fit"];
  return measured(["time", name, module], labels, WARM_ALLOCATOR);
}

/** With the usual allocator, since one that never lets go would overstate it. */
export const peak = (name: string, module: string): Promise<Figures> =>
  measured(["memory", name, module], ["peak"]);

/** What peers.R needs to do the same work, if it can. A study's data is written to the folder. */
export async function peerArguments(
  workload: Workload,
  folder: string,
): Promise<string[] | undefined> {
  if ("load" in workload) {
    const path = join(folder, "study.csv");
    await writeData(path, await workload.load());
    return ["study", path, workload.family ?? "gaussian", workload.formula, ...workload.clusters];
  }
  const { rows, clusters, regressors, levels, peers } = workload;
  return peers && ["uniform", ...[rows, clusters, regressors, levels].map(String), ...peers];
}

/** The times of those peers that are installed. */
export async function peerTimes(args: string[]): Promise<Figures> {
  try {
    const lines = await output(
      "Rscript",
      ["--min-vsize=4G", beside("peers.R"), ...args],
      WARM_ALLOCATOR,
    );
    const pairs = lines.split("\n").filter(Boolean).map((line) => line.split(","));
    return Object.fromEntries(pairs.map(([peer, seconds]) => [peer, Number(seconds)]));
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return {};
    throw error;
  }
}

/** Start-up with the import, less start-up alone, each the best of nine. */
export async function importSeconds(): Promise<number> {
  const best = async (script: string): Promise<number> => {
    let least = Infinity;
    for (let i = 0; i < 9; i++) {
      const start = performance.now();
      await runScript([script]);
      least = Math.min(least, performance.now() - start);
    }
    return least / 1000;
  };
  return await best(beside("../../mod.ts")) - await best(beside("../../lib/common/once.ts"));
}
