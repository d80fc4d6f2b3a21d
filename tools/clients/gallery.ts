import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { MARKUP, specimens } from "../../tests/display/specimens.ts";
import type { Cell } from "../notebooks/notebook.ts";
import type { Subject } from "./check_notebook.ts";
import { OUTPUT } from "./inspect_page.ts";

const code = (source: string): Cell => ({
  cell_type: "code",
  source,
  execution_count: null,
  outputs: [],
});

/** A notebook with a cell for every kind of output. */
export function gallery(): Subject {
  const names = Object.keys(specimens);
  const cells = [
    { cell_type: "markdown", source: "This is the page's one formula: $x^2$." },
    code('import { specimens } from "./specimens.ts";'),
    ...names.map((name) => code(`await specimens.${name}()`)),
  ];
  return {
    name: "gallery",
    notebook: { cells },
    cwd: fileURLToPath(new URL("../../tests/display", import.meta.url)),
    async inspect(page, formulas) {
      assert.equal(await page.locator(OUTPUT).count(), names.length, "Some cell shows nothing.");
      assert.equal(formulas, 1, "MathJax should set the one formula, and no name.");
      const injected = page.locator(OUTPUT).locator("marquee, script, [onerror]");
      assert.equal(await injected.count(), 0, "Markup in a name became an element.");
      const text = (await page.locator(OUTPUT).allTextContents()).join("\n");
      for (const name of Object.values(MARKUP)) assert.ok(text.includes(name), `${name} is lost.`);
    },
  };
}
