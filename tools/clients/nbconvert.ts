/** Runs and exports notebooks with Jupyter's own tool, and leaves the user's Jupyter alone. */
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { formatNotebook, type Notebook, parseNotebook } from "../notebooks/notebook.ts";
import { runProgram } from "./programs.ts";

const CONFIG = fileURLToPath(new URL("nbconvert_config.py", import.meta.url));

export class Nbconvert {
  readonly #env: Record<string, string>;

  /** Installs the Deno kernel in a folder of the caller's. */
  constructor(home: string) {
    const kernel = join(home, "kernels", "deno");
    const argv = [Deno.execPath(), "jupyter", "--kernel", "--conn", "{connection_file}"];
    Deno.mkdirSync(kernel, { recursive: true });
    Deno.writeTextFileSync(
      join(kernel, "kernel.json"),
      JSON.stringify({ argv, display_name: "Deno", language: "typescript" }),
    );
    const data = Deno.env.get("LEAVEOUT_DATA");
    this.#env = {
      JUPYTER_PATH: home,
      JUPYTER_CONFIG_DIR: home,
      JUPYTER_RUNTIME_DIR: home,
      NO_COLOR: "1",
      ...(data ? { LEAVEOUT_DATA: resolve(data) } : {}),
    };
  }

  /** The notebook with fresh outputs, run from the given folder. */
  execute(notebook: Notebook, cwd: string): Notebook {
    const args = ["--to", "notebook", "--execute", "--config", CONFIG];
    const run = (): Notebook => parseNotebook(this.#convert(notebook, args, cwd));
    try {
      return run();
    } catch (error) {
      // On rare runs nbclient misses a reply. A cell that really hangs will do so again.
      if (!String(error).includes("CellTimeoutError")) throw error;
      console.error("nbconvert waited in vain for a cell, and runs the notebook once more.");
      return run();
    }
  }

  toHtml(notebook: Notebook, theme: "light" | "dark"): string {
    return this.#convert(notebook, ["--to", "html", "--theme", theme]);
  }

  #convert(notebook: Notebook, args: string[], cwd?: string): string {
    const input = formatNotebook(notebook);
    const env = this.#env;
    return runProgram("jupyter-nbconvert", ["--stdin", "--stdout", ...args], { cwd, env, input });
  }
}
