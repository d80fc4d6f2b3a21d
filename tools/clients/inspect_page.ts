/// <reference lib="dom" />
/** Checks on a page. What is passed to `evaluate` runs in the browser, and sees nothing else. */
import mathJax from "npm:mathjax@3.2.2/es5/tex-svg.js" with { type: "text" };
import type { Page } from "./browser.ts";

/** A result under a cell, in JupyterLab and in nbconvert's HTML. */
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

/** The headers of each table that is wider than its output, and by how many pixels. */
export function overflowingTables(page: Page): Promise<string[]> {
  return page.evaluate((output) => {
    return [...document.querySelectorAll<HTMLTableElement>(`${output} table`)].flatMap((table) => {
      const edge = Math.min(table.closest(output)!.getBoundingClientRect().right, innerWidth);
      const excess = Math.round(table.getBoundingClientRect().right - edge);
      const headers = [...table.querySelectorAll("th")].map((cell) => cell.textContent).join(" ");
      return excess > 0 ? [`${headers.trim()} (by ${excess} pixels)`] : [];
    });
  }, OUTPUT);
}

/** How many of the charts that JupyterLab drew have more than one colour on them. */
export function countCanvases(page: Page): Promise<number> {
  return page.evaluate((output) => {
    return [...document.querySelectorAll<HTMLCanvasElement>(`${output} canvas`)].filter(
      (canvas) => {
        const { data } = canvas.getContext("2d")!.getImageData(0, 0, canvas.width, canvas.height);
        const pixels = new Uint32Array(data.buffer);
        return pixels.some((pixel) => pixel !== pixels[0]);
      },
    ).length;
  }, OUTPUT);
}

/** The text of the tables and their notes that is too like its background to read. */
export function faintText(page: Page): Promise<string[]> {
  return page.evaluate((output) => {
    const channels = (colour: string): number[] => colour.match(/[\d.]+/g)!.map(Number);
    const lightness = ([r, g, b]: number[]): number => (0.3 * r + 0.59 * g + 0.11 * b) / 255;
    const behind = (element: Element | null): number => {
      if (element === null) return 1;
      const colour = channels(getComputedStyle(element).backgroundColor);
      return (colour[3] ?? 1) > 0.5 ? lightness(colour) : behind(element.parentElement);
    };
    return [...document.querySelectorAll(`${output} :is(th, td, p, b)`)].filter((element) =>
      Math.abs(lightness(channels(getComputedStyle(element).color)) - behind(element)) < 0.5
    ).map((element) => element.textContent!);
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
        // A comparison sets what follows its estimates flush right, as text.
        const body = [...table.tBodies[0].rows];
        const rows = headers[0].textContent !== "" ? body : body.slice(
          0,
          body.findLastIndex((row) => /^(\u00a0|$)/.test(row.cells[0].textContent!)) + 1,
        );
        return headers.filter((_, column) => {
          const points = rows.flatMap((row) => pointOf(row.cells[column]));
          return Math.max(...points) - Math.min(...points) > pixels;
        }).map((header) => header.textContent ?? "");
      },
    );
  }, pixels);
}
