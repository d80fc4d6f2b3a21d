/** Reads rendered tables back, as a person would. */
import { parseHTML } from "npm:linkedom@0.18.12";

interface Element {
  readonly tagName: string;
  readonly textContent: string;
  querySelectorAll(selector: string): Iterable<Element>;
}

export function elementsOf(html: string, selector: string): Element[] {
  const page: unknown = parseHTML(`<html><body>${html}</body></html>`);
  return [...(page as { document: Element }).document.querySelectorAll(selector)];
}

/** The text of each cell in each row, headings included. */
export function cellsOf(html: string): string[][] {
  return elementsOf(html, "tr").map((row) =>
    Array.from(row.querySelectorAll("th, td"), (cell) => cell.textContent.trim())
  );
}

/** The value of a cell such as `(−1,234.5)` or `1.2×10−7**`. */
export function numberIn(cell: string): number {
  return Number(cell.replaceAll("−", "-").replace("×10", "e").replace(/[,()*%]/g, ""));
}
