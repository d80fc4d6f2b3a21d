/** Finds and runs the programs that the check needs. */
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

/** The path of the first of these names that is on PATH. */
export function findProgram(...names: string[]): string {
  const folders = (Deno.env.get("PATH") ?? "").split(delimiter);
  const path = names.flatMap((name) => folders.map((folder) => join(folder, name))).find(
    existsSync,
  );
  if (path === undefined) throw new Error(`Cannot find ${names[0]} on PATH. Install it first.`);
  return path;
}

/** Runs a program to its end, and gives its standard output. */
export function runProgram(
  name: string,
  args: string[],
  { cwd, env, input }: { cwd?: string; env?: Record<string, string>; input?: string } = {},
): string {
  const { status, stdout, stderr, error } = spawnSync(findProgram(name), args, {
    cwd,
    env: { ...Deno.env.toObject(), ...env },
    input,
    encoding: "utf8",
    maxBuffer: 2 ** 28,
  });
  if (status === 0) return stdout;
  const log = `${stdout}\n${stderr}`.slice(-3000);
  throw new Error(`${name} failed with status ${status}.\n${log}`, { cause: error });
}
