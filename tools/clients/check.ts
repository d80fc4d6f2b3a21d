/**
 * `deno task check:clients [--screenshots folder] [names]`: runs notebooks with nbconvert, looks at
 * them in JupyterLab and as HTML, and compiles the LaTeX exports. A name is a notebook's,
 * `gallery` or `latex`.
 */
import { basename, dirname, resolve } from "node:path";
import { parseArgs } from "node:util";
import { suggestion } from "../../lib/common/phrases.ts";
import { notebookPaths, readNotebook, reasonToSkip } from "../notebooks/run_notebook.ts";
import { launchBrowser } from "./browser.ts";
import { checkLatex } from "./check_latex.ts";
import { checkNotebook } from "./check_notebook.ts";
import { gallery } from "./gallery.ts";
import { JupyterLab } from "./jupyterlab.ts";
import { Nbconvert } from "./nbconvert.ts";

const { values, positionals } = parseArgs({
  args: Deno.args,
  options: { screenshots: { type: "string" } },
  allowPositionals: true,
});
const screenshots = values.screenshots && resolve(values.screenshots);
if (screenshots) await Deno.mkdir(screenshots, { recursive: true });

const browser = await launchBrowser();
const scratch = await Deno.makeTempDir({ prefix: "leaveout-clients-" });
let lab: Promise<JupyterLab> | undefined;
const jupyterLab = () => lab ??= JupyterLab.start(browser);
const clients = { nbconvert: new Nbconvert(scratch), browser, jupyterLab, screenshots };

const checks = new Map([
  ["gallery", () => checkNotebook(clients, gallery())],
  ["latex", () => checkLatex(scratch, screenshots)],
]);
for (const path of notebookPaths()) {
  const name = basename(path, ".ipynb");
  checks.set(name, async () => {
    const notebook = await readNotebook(path);
    const reason = await reasonToSkip(notebook);
    if (reason === undefined) {
      return await checkNotebook(clients, { name, notebook, cwd: dirname(path) });
    }
    return `${await checkNotebook(clients, { name, notebook })} (as saved, since ${reason})`;
  });
}

for (const name of positionals.length > 0 ? positionals : checks.keys()) {
  try {
    const check = checks.get(name);
    if (!check) throw new Error(`There is no such check. ${suggestion(name, [...checks.keys()])}`);
    console.log(`${name}: ${await check()}`);
  } catch (error) {
    console.error(`${name}: FAILED. ${error instanceof Error ? error.message : error}`);
    Deno.exitCode = 1;
  }
}
await browser.close();
await Deno.remove(scratch, { recursive: true });
