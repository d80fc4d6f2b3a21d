/** `deno task notebooks [names]`: runs notebooks on the Deno kernel, and rewrites their outputs. */
import { basename, resolve } from "node:path";
import { suggestion } from "../../lib/common/phrases.ts";
import { formatNotebook } from "./notebook.ts";
import { notebookPaths, readNotebook, reasonToSkip, runNotebook } from "./run_notebook.ts";

const nameOf = (path: string): string => basename(path, ".ipynb");

/** A name is that of one of the project's notebooks, or the path of any other. */
function pathOf(name: string): string {
  if (basename(name) !== name) return resolve(name);
  const known = notebookPaths();
  const path = known.find((path) => nameOf(path) === nameOf(name));
  if (path !== undefined) return path;
  throw new Error(`There is no such notebook. ${suggestion(nameOf(name), known.map(nameOf))}`);
}

async function rewrite(path: string): Promise<string> {
  const reason = await reasonToSkip(await readNotebook(path));
  if (reason !== undefined && Deno.args.length > 0) throw new Error(reason);
  if (reason !== undefined) return `skipped, as ${reason}`;
  const text = formatNotebook(await runNotebook(path));
  if (text === await Deno.readTextFile(path)) return "unchanged";
  await Deno.writeTextFile(path, text);
  return "rewritten";
}

for (const name of Deno.args.length > 0 ? Deno.args : notebookPaths()) {
  try {
    console.log(`${nameOf(name)}: ${await rewrite(pathOf(name))}`);
  } catch (error) {
    console.error(`${nameOf(name)}: ${error instanceof Error ? error.message : error}`);
    Deno.exitCode = 1;
  }
}
