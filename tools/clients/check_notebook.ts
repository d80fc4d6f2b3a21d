import assert from "node:assert/strict";
import { join } from "node:path";
import type { Bundle, Notebook } from "../notebooks/notebook.ts";
import { type Browser, openPage, type Page } from "./browser.ts";
import { drawSpecs } from "./draw_specs.ts";
import {
  countVisible,
  misalignedColumns,
  OUTPUT,
  stripStyles,
  typesetMath,
} from "./inspect_page.ts";
import type { Nbconvert } from "./nbconvert.ts";

export interface Clients {
  readonly nbconvert: Nbconvert;
  readonly browser: Browser;
  /** A folder for a picture of each output. */
  readonly screenshots?: string;
}

export interface Subject {
  readonly name: string;
  readonly notebook: Notebook;
  readonly cwd: string;
  /** Further checks, on each way of showing the notebook. */
  readonly inspect?: (page: Page, formulas: number) => Promise<void>;
}

/** Runs a notebook, looks at it in the browser in each way, and says what was seen. */
export async function checkNotebook(clients: Clients, subject: Subject): Promise<string> {
  const { nbconvert, browser, screenshots } = clients;
  const executed = nbconvert.execute(subject.notebook, subject.cwd);
  const bundles = bundlesOf(executed, subject.notebook);
  const html = bundles.map((bundle) => bundle["text/html"] ?? "").join("");
  const specs = bundles.flatMap((bundle) => bundle["application/vnd.vegalite.v5+json"] ?? []);
  const expected = {
    tables: html.split("<table").length - 1,
    images: html.split("<img").length - 1 + specs.length,
  };

  const photograph = async (page: Page, selector: string, look: string): Promise<void> => {
    const pictured = screenshots === undefined ? [] : await page.locator(selector).all();
    for (const [place, element] of pictured.entries()) {
      if (!await element.isVisible()) continue;
      const file = `${subject.name}-${look}-${String(place + 1).padStart(2, "0")}.png`;
      await element.screenshot({ path: join(screenshots!, file) });
    }
  };
  const light = nbconvert.toHtml(executed, "light");
  const looks = { light, dark: nbconvert.toHtml(executed, "dark"), unstyled: light };
  for (const [look, exported] of Object.entries(looks)) {
    const page = await openPage(browser, exported);
    if (look === "unstyled") await stripStyles(page);
    const formulas = await typesetMath(page);
    await photograph(page, OUTPUT, look);
    const { tables, images, hidden } = await countVisible(page);
    assert.equal(hidden, 0, `${hidden} tables or images cannot be seen on the ${look} page.`);
    // There may be more, from outputs in Markdown.
    assert.ok(tables >= Math.max(1, expected.tables), `The ${look} page lacks a table.`);
    assert.ok(images >= expected.images, `The ${look} page lacks a chart.`);
    assert.deepEqual(await misalignedColumns(page, look === "unstyled" ? 4 : 1), []);
    await subject.inspect?.(page, formulas);
    await page.close();
  }
  const charts = await drawSpecs(browser, specs);
  await photograph(charts, ".chart", "vega-lite");
  await charts.close();
  return `tables: ${expected.tables}, images: ${expected.images}, Vega-Lite charts: ${specs.length}`;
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
