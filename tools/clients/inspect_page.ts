/// <reference lib="dom" />
/** Checks on a page. What is passed to `evaluate` runs in the browser, and sees nothing else. */
import mathJax from "npm:mathjax@3.2.2/es5/tex-svg.js" with { type: "text" };
import type { Page } from "./browser.ts";

/** A result under a cell, in nbconvert's HTML. */
export const OUTPUT = ".jp-OutputArea-output";

/** Typesets the page with the delimiters that Jupyter sets, and counts the formulas it made. */
export async function typesetMath(page: Page): Promise<number> {
  const tex = { inlineMath: [["$", "$"], ["\\(", "\\)"]], processEscapes: true };
  await page.evaluate(`window.MathJax = ${JSON.stringify({ tex })}`);
  await page.addScriptTag({ content: mathJax });
  await page.evaluate("MathJax.startup.promise");
  return await page.locator("mjx-container").count();
}

/** Does what the strictest viewers do to an output: no styles, classes or scripts. */
export function stripStyles(page: Page): Promise<void> {
  return page.evaluate((output) => {
    for (const element of document.querySelectorAll(`${output} *`)) {
      if (element.matches("style, script")) element.remove();
      element.removeAttribute("style");
      element.removeAttribute("class");
    }
  }, OUTPUT);
}

/** How many of the outputs' tables and images can be seen, and how many cannot. */
export function countVisible(page: Page): Promise<Record<"tables" | "images" | "hidden", number>> {
  return page.evaluate((output) => {
    const seen = (selector: string): Element[] =>
      [...document.querySelectorAll(`${output} ${selector}`)].filter((element) => {
        const { width, height } = element.getBoundingClientRect();
        return element.checkVisibility({ visibilityProperty: true }) && width > 30 && height > 15;
      });
    const loaded = (image: Element) => (image as HTMLImageElement).naturalWidth > 0;
    const [tables, images] = [seen("table").length, seen("img").filter(loaded).length];
    const all = document.querySelectorAll(`${output} :is(table, img)`).length;
    return { tables, images, hidden: all - tables - images };
  }, OUTPUT);
}

/** The headers of the columns whose decimal points do not line up within some pixels. */
export function misalignedColumns(page: Page, pixels: number): Promise<string[]> {
  return page.evaluate((pixels) => {
    const pointOf = (cell: HTMLTableCellElement): number[] => {
      const text = cell.firstChild;
      const match = /^([(<−]*[\d,]+)\.\d+\s*$/.exec(text?.nodeValue ?? "");
      if (match === null || cell.getAttribute("align") !== "right") return [];
      const range = document.createRange();
      range.setStart(text!, match[1].length);
      range.setEnd(text!, match[1].length + 1);
      return [range.getBoundingClientRect().left];
    };
    return [...document.querySelectorAll<HTMLTableElement>("table:has(thead th[align])")].flatMap(
      (table) => {
        const headers = [...[...table.tHead!.rows].at(-1)!.cells];
        // A comparison sets R² flush right, with its counts.
        const rows = [...table.tBodies[0].rows].filter((row) =>
          !row.cells[0].innerText.endsWith("R²")
        );
        return headers.filter((_, column) => {
          const points = rows.flatMap((row) => pointOf(row.cells[column]));
          return Math.max(...points) - Math.min(...points) > pixels;
        }).map((header) => header.textContent ?? "");
      },
    );
  }, pixels);
}
