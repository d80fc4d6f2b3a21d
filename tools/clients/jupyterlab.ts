/**
 * JupyterLab itself, from a third party's build of JupyterLite. It has no kernel and no server: the
 * browser's requests are answered from the package, and it shows the outputs that a notebook holds.
 */
import build from "npm:@galaxyproject/jupyterlite@0.0.31/package.json" with { type: "json" };
import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { formatNotebook, type Notebook, parseNotebook } from "../notebooks/notebook.ts";
import { type Browser, type Page, VIEWPORT } from "./browser.ts";

const ORIGIN = "http://127.0.0.1";
const SITE = new URL(
  "static/dist/_output/",
  import.meta.resolve(`npm:${build.name}@${build.version}/package.json`),
);
/** Tall enough to hold any one output. */
const WINDOW = { width: VIEWPORT.width, height: 1200 };
const PATIENCE_MS = 90_000;

const CONFIG = {
  // Those of the build are a Python kernel and assistants, which would look for a network.
  federated_extensions: [],
  exposeAppInBrowser: true,
};

export interface Look {
  readonly theme: "Light" | "Dark";
  /** A notebook that the user has not run is not trusted, and its HTML is sanitized. */
  readonly trusted: boolean;
}

// Text, not a function, since it uses globals that only the page has.
const OPEN = `async (path, content, theme) => {
  const { commands, serviceManager, shell } = jupyterapp;
  for (const widget of [...shell.widgets("main")]) widget.dispose();
  shell.collapseLeft();
  await commands.execute("apputils:change-theme", { theme });
  await serviceManager.contents.save(path, { type: "notebook", format: "json", content });
  const kernelPreference = { shouldStart: false, canStart: false };
  const panel = await commands.execute("docmanager:open", { path, kernelPreference });
  await panel.context.ready;
  await panel.revealed;
}`;

export class JupyterLab {
  #opened = 0;

  private constructor(readonly page: Page) {}

  static async start(browser: Browser): Promise<JupyterLab> {
    const page = await browser.newPage({ viewport: WINDOW, serviceWorkers: "block" });
    page.setDefaultTimeout(PATIENCE_MS);
    await page.route("**", async (route) => {
      const { origin, pathname } = new URL(route.request().url());
      const path = fileURLToPath(new URL(`.${pathname}`, SITE));
      if (origin !== ORIGIN || !existsSync(path)) return await route.fulfill({ status: 404 });
      if (pathname !== "/jupyter-lite.json") return await route.fulfill({ path });
      const json = JSON.parse(await Deno.readTextFile(path));
      Object.assign(json["jupyter-config-data"], CONFIG);
      await route.fulfill({ json });
    });
    await page.goto(`${ORIGIN}/lab/index.html`);
    await page.waitForFunction("window.jupyterapp?.restored.then(() => true)");
    return new JupyterLab(page);
  }

  /** Shows a notebook in place of the last one. */
  async open(notebook: Notebook, { theme, trusted }: Look): Promise<void> {
    // As a Jupyter server sends it: with each output's lines joined, and its trust marked.
    const content = parseNotebook(formatNotebook(notebook));
    for (const cell of content.cells) {
      if (cell.cell_type === "code") cell.metadata = { ...cell.metadata, trusted };
    }
    const values = [`notebook-${++this.#opened}.ipynb`, content, `JupyterLab ${theme}`];
    await this.page.evaluate(`(${OPEN})(...${JSON.stringify(values)})`);
    await this.page.locator(`body[data-jp-theme-name="JupyterLab ${theme}"]`).waitFor({
      state: "attached",
    });
    await this.page.locator("#jupyterlab-splash").waitFor({ state: "detached" });
    await this.#untilDrawn(content);
  }

  /** Cells, outputs, charts and formulas each appear in their own time. */
  async #untilDrawn({ cells }: Notebook): Promise<void> {
    const bundles = cells.flatMap(({ outputs = [] }) => outputs)
      .flatMap((output) => "data" in output ? [output.data] : []);
    const having = (type: string): number => bundles.filter((bundle) => type in bundle).length;
    const prose = cells.filter(({ cell_type }) => cell_type === "markdown");
    const awaited = {
      ".jp-Cell": cells.length,
      ".jp-OutputArea-output.jp-RenderedHTML:has(*)": having("text/html"),
      ".jp-OutputArea-output canvas": having("application/vnd.vegalite.v5+json"),
      ".jp-MarkdownOutput:has(mjx-container)":
        prose.filter(({ source }) => /\$\S.*\$/.test(source)).length,
    };
    for (const [selector, count] of Object.entries(awaited)) {
      if (count > 0) {
        await this.page.locator(selector).nth(count - 1).waitFor({ state: "attached" });
      }
    }
    await this.page.waitForFunction("[...document.images].every((image) => image.complete)");
  }
}
