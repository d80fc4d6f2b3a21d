import assert from "node:assert/strict";
import { loadVega } from "../../lib/display/charts/chart.ts";
import { type Browser, openPage } from "./browser.ts";

// Text, not a function, since it uses globals that only the page has.
const DRAW = `async (spec) => {
  const complaints = [];
  const logger = vega.logger(vega.Warn, undefined, (_, __, words) => complaints.push(words.join(" ")));
  const container = document.body.appendChild(document.createElement("div"));
  const runtime = vega.parse(vegaLite.compile(spec, { logger }).spec);
  await new vega.View(runtime, { renderer: "svg", container, logger }).runAsync();
  return { complaints, marks: container.querySelectorAll(".role-mark > *").length };
}`;

/** Draws Vega-Lite specifications in the browser, and fails on any warning, which JupyterLab hides. */
export async function drawSpecs(browser: Browser, specs: readonly unknown[]): Promise<void> {
  const page = await openPage(browser, "");
  const [vega, vegaLite] = await loadVega();
  for (const [name, { version }] of Object.entries({ vega, "vega-lite": vegaLite })) {
    const bundle = import.meta.resolve(`npm:${name}@${version}/build/${name}.min.js`);
    await page.addScriptTag({ content: await Deno.readTextFile(new URL(bundle)) });
  }
  for (const [place, spec] of specs.entries()) {
    const { complaints, marks } = await page.evaluate<{ complaints: string[]; marks: number }>(
      `(${DRAW})(${JSON.stringify(spec)})`,
    );
    assert.deepEqual(complaints, [], `Vega complains of chart ${place + 1}: ${complaints}`);
    assert.ok(marks > 0, `Chart ${place + 1} is empty.`);
  }
  await page.close();
}
