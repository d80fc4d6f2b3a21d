/** The programs that the benchmark runs. */

import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import type { Figures } from "./measure.ts";
import type { Workload } from "./workloads.ts";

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
  const { success, stdout } = await command.output();
  if (!success) throw new Error(`${program} ${args.join(" ")} failed.`);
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

export async function times(name: string, module: string): Promise<Figures> {
  return JSON.parse(await runScript([beside("measure.ts"), "time", name, module], WARM_ALLOCATOR));
}

/** With the usual allocator, since one that never lets go would overstate it. */
export async function peak(name: string, module: string): Promise<Figures> {
  return JSON.parse(await runScript([beside("measure.ts"), "memory", name, module]));
}

/** The times of those of a workload's peers that are installed. */
export async function peerTimes(workload: Workload): Promise<Figures> {
  const { rows, clusters, regressors, levels, peers } = workload;
  if (peers === undefined) return {};
  const args = [beside("peers.R"), ...[rows, clusters, regressors, levels].map(String), ...peers];
  try {
    const lines = await output("Rscript", ["--min-vsize=4G", ...args], WARM_ALLOCATOR);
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
  return await best(beside("../../mod.ts")) - await best(beside("../../lib/common/note.ts"));
}
