import assert from "node:assert/strict";
import { join } from "node:path";
import type { Bundle, Notebook } from "../notebooks/notebook.ts";
import { type Browser, openPage, type Page } from "./browser.ts";
import { drawSpecs } from "./draw_specs.ts";
import {
  countCanvases,
  countVisible,
  faintText,
  misalignedColumns,
  OUTPUT,
  overflowingTables,
  stripStyles,
  typesetMath,
} from "./inspect_page.ts";
import type { JupyterLab, Look } from "./jupyterlab.ts";
import type { Nbconvert } from "./nbconvert.ts";

export interface Clients {
  readonly nbconvert: Nbconvert;
  readonly browser: Browser;
  /** Starts on first use. */
  readonly jupyterLab: () => Promise<JupyterLab>;
  /** A folder for a picture of each output. */
  readonly screenshots?: string;
}

export interface Subject {
  readonly name: string;
  readonly notebook: Notebook;
  /** The folder to run it in. Without one, its saved outputs are shown. */
  readonly cwd?: string;
  /** Further checks, on each way of showing the notebook. */
  readonly inspect?: (page: Page, formulas: number) => Promise<void>;
}

const LAB_LOOKS: Record<string, Look> = {
  "lab-light": { theme: "Light", trusted: true },
  "lab-dark": { theme: "Dark", trusted: true },
  "lab-untrusted": { theme: "Dark", trusted: false },
};

/** Runs a notebook, looks at it in JupyterLab and as exported, and says what was seen. */
export async function checkNotebook(clients: Clients, subject: Subject): Promise<string> {
  const { nbconvert, browser, screenshots } = clients, { name, notebook, cwd } = subject;
  const executed = cwd === undefined ? notebook : nbconvert.execute(notebook, cwd);
  const bundles = bundlesOf(executed, notebook);
  const html = bundles.map((bundle) => bundle["text/html"] ?? "").join("");
  const specs = bundles.flatMap((bundle) => bundle["application/vnd.vegalite.v5+json"] ?? []);
  const expected = {
    tables: html.split("<table").length - 1,
    charts: html.split("<img").length - 1 + specs.length,
  };

  const examine = async (page: Page, look: string, formulas: number): Promise<void> => {
    if (screenshots !== undefined) await photograph(page, join(screenshots, `${name}-${look}`));
    const { tables, images, hidden } = await countVisible(page);
    assert.equal(hidden, 0, `${hidden} tables or images cannot be seen on the ${look} page.`);
    // There may be more, from outputs in Markdown.
    assert.ok(tables >= Math.max(1, expected.tables), `The ${look} page lacks a table.`);
    const charts = images + await countCanvases(page);
    assert.ok(charts >= expected.charts, `The ${look} page lacks a chart.`);
    const misaligned = await misalignedColumns(page, look === "unstyled" ? 4 : 1);
    assert.deepEqual(misaligned, [], `On the ${look} page, ${misaligned} do not line up.`);
    // It is an inline style that makes a wide table smaller.
    const wide = look === "unstyled" ? [] : await overflowingTables(page);
    assert.ok(wide.length === 0, `Too wide for the ${look} page: ${wide.join("; ")}.`);
    const [faint] = await faintText(page);
    assert.equal(faint, undefined, `"${faint}" is too faint on the ${look} page.`);
    await subject.inspect?.(page, formulas);
  };

  const lab = await clients.jupyterLab();
  for (const [look, settings] of Object.entries(LAB_LOOKS)) {
    await lab.open(executed, settings);
    await examine(lab.page, look, await lab.page.locator("mjx-container").count());
  }
  const light = nbconvert.toHtml(executed, "light");
  const exports = { light, dark: nbconvert.toHtml(executed, "dark"), unstyled: light };
  for (const [look, exported] of Object.entries(exports)) {
    const page = await openPage(browser, exported);
    if (look === "unstyled") await stripStyles(page);
    await examine(page, look, await typesetMath(page));
    await page.close();
  }
  await drawSpecs(browser, specs);
  return `tables: ${expected.tables}, charts: ${expected.charts}, in Vega-Lite: ${specs.length}`;
}

/** A picture of each output. */
async function photograph(page: Page, stem: string): Promise<void> {
  for (const [place, output] of (await page.locator(OUTPUT).all()).entries()) {
    if (!await output.isVisible()) continue;
    await output.screenshot({ path: `${stem}-${String(place + 1).padStart(2, "0")}.png` });
  }
}

/** The rich outputs. A cell that had output when it was saved must have some now. */
function bundlesOf(executed: Notebook, saved: Notebook): Bundle[] {
  return executed.cells.flatMap(({ source, outputs = [] }, place) => {
    const lost = outputs.length === 0 && (saved.cells[place].outputs ?? []).length > 0;
    assert.ok(!lost, `This cell shows nothing:\n${source}`);
    return outputs.flatMap((output) => {
      // A display that throws leaves an error that nbconvert does not stop for.
      if (output.output_type === "error") assert.fail(`${output.evalue}\n\n${source}`);
      return output.output_type === "stream" ? [] : [output.data];
    });
  });
}
