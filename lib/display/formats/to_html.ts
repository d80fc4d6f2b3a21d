/**
 * Styles are inline, since viewers strip `<style>`, and colours are the page's own, so that every
 * theme works. Where inline styles go too, `align` and figure spaces still line the numbers up.
 */

import { tooLarge } from "../../common/messages.ts";
import { counted } from "../../common/phrases.ts";
import { sum } from "../../numeric/vectors.ts";
import type { ColumnLayout } from "./figures.ts";
import { greatest, headingSpans, layOut, shortfall, tailEms } from "./figures.ts";
import { printable } from "./names.ts";
import type { Cell, Grid, GridRow, Page } from "./view.ts";

/** Many more would pass the longest string that JavaScript can hold. */
const MOST_CELLS = 2_000_000;
const HEAVY_RULE = "2px solid";
const LIGHT_RULE = "1px solid";
const TABLE_STYLE = "border-collapse:collapse;border:0;margin:0;width:auto;table-layout:auto;" +
  "color:inherit;font-variant-numeric:tabular-nums";
const ROW_STYLE = "background:none;border:0";
const HEADER_STYLE = `;font-weight:normal;border-bottom:${LIGHT_RULE}`;
const SMALL_PRINT = "margin:.35em 0 0;padding:0;max-width:60em;font-size:.9em;text-align:left";
/** Longer text may break across lines, so that it cannot push the numbers off the page. */
const LONGEST_UNBROKEN = 20;
/** In ems: the least width of such text, and JupyterLab's room in a window of 1,100 pixels. */
const WRAPPED_WIDTH = 11, ROOM = 63;
/** A wider table is set in smaller type, down to this share. Past that it scrolls. */
const LEAST_SCALE = 0.65;

/** A view as an HTML fragment, with the image of its chart if that has been drawn. */
export function toHtml(view: Page, image?: string): string {
  const { title, grid, legend, code = [], notes, advice } = view;
  return [
    '<div class="leaveout tex2jax_ignore mathjax_ignore" style="line-height:1.35;padding:.3em 0">',
    title === undefined ? [] : `<div style="margin-bottom:.4em"><b>${escapeHtml(title)}</b></div>`,
    grid === undefined ? [] : table(grid),
    legend.map((text) => `<p style="${SMALL_PRINT}">${escapeHtml(text)}</p>`),
    code.length === 0
      ? []
      : `<pre style="margin:.4em 0 0 1em">${code.map(escapeHtml).join("\n")}</pre>`,
    notes.map((text) => `<p style="${SMALL_PRINT}"><b>Note:</b> ${escapeHtml(text)}</p>`),
    advice === undefined ? [] : `<p style="${SMALL_PRINT}"><b>${escapeHtml(advice)}</b></p>`,
    image ?? [],
    "</div>",
  ].flat().join("\n");
}

function table(grid: Grid): string {
  if (grid.rows.length * grid.columns.length > MOST_CELLS) {
    const size = counted(grid.rows.length, "row"), limit = counted(MOST_CELLS, "cell");
    const mend = "Use toMarkdown(), or the rows themselves.";
    throw tooLarge(`Cannot write ${size} as HTML: the limit is ${limit}`, mend);
  }
  const columns = layOut(grid).map((own) => ({ ...own, gutter: greatest(own.hanging, tailEms) }));
  const line = (tag: "th" | "td", { cells, ruled, continues }: GridRow): string => {
    const top = continues ? 0 : ".25em";
    const rule = ruled ? `;border-top:${LIGHT_RULE}` : "";
    const html = cells.map((cell, place) => {
      const column = columns[place], align = column.left ? "left" : "right";
      const right = ems(0.6 + (typeof cell === "string" ? column.gutter : 0));
      const style = `text-align:${align};vertical-align:bottom;padding:${top} ${right} .1em .6em;` +
        wrapping(cell) + (tag === "th" ? HEADER_STYLE : rule);
      return `<${tag} align="${align}" style="${style}">${cellHtml(cell, column)}</${tag}>`;
    });
    return `<tr style="${ROW_STYLE}">${html.join("")}</tr>`;
  };
  const rules = `border-top:${HEAVY_RULE};border-bottom:${HEAVY_RULE}`;
  const scale = Math.min(1, Math.max(LEAST_SCALE, ROOM / widthOf(columns)));
  return [
    `<div style="overflow-x:auto"><table style="${TABLE_STYLE};font-size:${ems(scale)};${rules}">`,
    '<thead style="border:0">',
    headings(grid),
    line("th", { cells: grid.columns.map(({ header }) => header) }),
    "</thead><tbody>",
    grid.rows.map((row) => line("td", row)),
    "</tbody></table></div>",
  ].flat().join("\n");
}

/** `gutter` is the width, in ems, that a column keeps for what hangs past its digits. */
type HtmlColumn = ColumnLayout & { readonly gutter: number };

/** About how wide a table is in ems, in a wide font, once its long text has wrapped. */
function widthOf(columns: readonly HtmlColumn[]): number {
  const textWidth = (text: string): number =>
    0.64 * text.length - 0.3 * (text.match(/[.,:;()[\] fijlrt]/g)?.length ?? 0);
  const cellWidth = (cell: Cell, fraction = 0): number => {
    if (typeof cell === "string" && cell.length > LONGEST_UNBROKEN) return WRAPPED_WIDTH;
    if (typeof cell === "string") return textWidth(cell);
    return textWidth((cell.prefix ?? "") + cell.digits + shortfall(cell, fraction));
  };
  const widths = columns.map(({ cells, fraction, gutter }) =>
    1.3 + gutter + greatest(cells, (cell) => cellWidth(cell, fraction))
  );
  const overhangs = headingSpans(columns).map(({ heading, first, count }) =>
    Math.max(0, 1.3 + cellWidth(heading) - sum(widths.slice(first, first + count)))
  );
  return sum([...widths, ...overhangs]);
}

function headings(grid: Grid): string[] {
  const cells = headingSpans(grid.columns).map(({ heading, count }) => {
    const text = heading && `<div style="border-bottom:${LIGHT_RULE}">${escapeHtml(heading)}</div>`;
    const style = `text-align:center;font-weight:normal;padding:.25em .6em 0;${wrapping(heading)}`;
    return `<th colspan="${count}" align="center" style="${style}">${text}</th>`;
  });
  return cells.length === 0 ? [] : [`<tr style="${ROW_STYLE}">${cells.join("")}</tr>`];
}

function wrapping(cell: Cell): string {
  if (typeof cell !== "string" || cell.length <= LONGEST_UNBROKEN) return "white-space:nowrap";
  // An untrusted notebook strips overflow-wrap:anywhere, which would suit any text.
  const hasLongWord = cell.split(" ").some(({ length }) => length > LONGEST_UNBROKEN);
  const style = `white-space:normal;min-width:${WRAPPED_WIDTH}em`;
  return hasLongWord ? `${style};word-break:break-all` : style;
}

function cellHtml(cell: Cell, { fraction, gutter }: HtmlColumn): string {
  if (typeof cell === "string") return escapeHtml(cell);
  const { prefix = "", digits, exponent, suffix = "" } = cell;
  const power = exponent === undefined
    ? ""
    : `×10<sup style="line-height:0">${withMinus(String(exponent))}</sup>`;
  // Quarter-em spaces fill the gutter roughly, for viewers that strip the exact width.
  const filler = "\u2005".repeat(Math.max(0, Math.round(4 * (gutter - tailEms(cell)))));
  const style = `display:inline-block;text-align:left;width:${ems(gutter)}`;
  const ending = power + escapeHtml(suffix);
  // A punctuation space is as wide as a point, and a figure space as a digit.
  const padding = shortfall(cell, fraction).replace(".", "\u2008").replaceAll("0", "\u2007");
  return escapeHtml(prefix) + withMinus(digits) +
    (gutter > 0 ? `<span style="${style}">${ending}${filler}</span>` : ending) + padding;
}

function ems(width: number): string {
  return `${Number(width.toFixed(2))}em`;
}

function withMinus(digits: string): string {
  return digits.replace("-", "−");
}

/** Viewers strip inline `<svg>` too, but keep an image. */
export function imageHtml(svg: string, description: unknown = "Chart"): string {
  const bytes = Array.from(new TextEncoder().encode(svg), (byte) => String.fromCharCode(byte));
  const source = `data:image/svg+xml;base64,${btoa(bytes.join(""))}`;
  // As entities, so that Markdown and MathJax find nothing of theirs in the description.
  const alt = escapeMarkup(String(description))
    .replace(/[$\\`*_[\]]/g, (character) => `&#${character.charCodeAt(0)};`);
  return `<div><img alt="${alt}" style="max-width:100%;margin:.6em 0 0" src="${source}"></div>`;
}

const ENTITIES = new Map([["&", "&amp;"], ["<", "&lt;"], [">", "&gt;"], ['"', "&quot;"]]);

function escapeMarkup(text: string): string {
  return printable(text).replace(/[&<>"]/g, (character) => ENTITIES.get(character)!);
}

/** Text as HTML. MathJax pairs no delimiters across elements, so each gets its own. */
export function escapeHtml(text: string): string {
  return escapeMarkup(text).replace(/[$\\]/g, "<span>$&</span>");
}
