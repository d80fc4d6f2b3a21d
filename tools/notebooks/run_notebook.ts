import { homedir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { findAbortionData } from "../../notebooks/abortion_data.ts";
import { type Notebook, parseNotebook } from "./notebook.ts";
import { runCells } from "./run_cells.ts";

const CHECKOUT = resolve(fileURLToPath(new URL("../..", import.meta.url)));

/** The paths of the project's notebooks. */
export function notebookPaths(): string[] {
  const folder = join(CHECKOUT, "notebooks");
  const names = [...Deno.readDirSync(folder)].map((entry) => entry.name);
  return names.filter((name) => name.endsWith(".ipynb")).sort().map((name) => join(folder, name));
}

export async function readNotebook(path: string): Promise<Notebook> {
  return parseNotebook(await Deno.readTextFile(path));
}

/** Why a notebook cannot run here without a download, if that is so. */
export async function reasonToSkip(notebook: Notebook): Promise<string | undefined> {
  const needsData = codeCells(notebook).some((cell) => cell.source.includes("abortion_data.ts"));
  if (!needsData || await findAbortionData() !== undefined) return undefined;
  return "abortion.dat is not in the cache, nor in a folder named by LEAVEOUT_DATA";
}

/** Runs a notebook from its own folder, and gives it with fresh outputs. Writes nothing. */
export async function runNotebook(path: string): Promise<Notebook> {
  const notebook = await readNotebook(path);
  const code = codeCells(notebook);
  // The kernel starts in another folder, where a relative path would not hold.
  const given = Deno.env.get("LEAVEOUT_DATA");
  const env: Record<string, string> = given ? { LEAVEOUT_DATA: resolve(given) } : {};
  const outputs = await runCells(code.map((cell) => cell.source), { cwd: dirname(path), env });

  const localPaths = [CHECKOUT, homedir(), dirname(resolve(path)), ...Object.values(env)];
  code.forEach((cell, index) => {
    const shown = JSON.stringify(outputs[index]);
    const local = localPaths.find((folder) => mentions(shown, folder));
    if (local !== undefined) {
      throw new Error(`Code cell ${index + 1} shows the path ${local}, which other machines lack.`);
    }
    Object.assign(cell, { execution_count: index + 1, outputs: outputs[index] });
  });
  return notebook;
}

function codeCells(notebook: Notebook) {
  return notebook.cells.filter((cell) => cell.cell_type === "code");
}

/** Whether JSON has the folder as a path, and not as part of a URL or of encoded data. */
function mentions(json: string, folder: string): boolean {
  const escaped = RegExp.escape(JSON.stringify(folder).slice(1, -1));
  return folder.length > 1 && new RegExp(`(file://|\\\\n|[\\s"'(])${escaped}\\b`).test(json);
}
