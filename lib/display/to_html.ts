/**
 * Styles are inline, since viewers strip `<style>`, and colours are the page's own, so that every
 * theme works. Where inline styles go too, `align` and figure spaces still line the numbers up.
 */

import { type ColumnLayout, layOut, shortfall, spans } from "./layout.ts";
import { printable } from "./printable.ts";
import type { Cell, Grid, GridRow, View } from "./view.ts";

const HEAVY_RULE = "2px solid";
const LIGHT_RULE = "1px solid";
const TABLE_STYLE = "border-collapse:collapse;border:0;margin:0;width:auto;table-layout:auto;" +
  "color:inherit;font-size:1em;font-variant-numeric:tabular-nums;white-space:nowrap";
const ROW_STYLE = "background:none;border:0";
const SMALL_PRINT = "margin:.35em 0 0;padding:0;max-width:50em;font-size:.9em;text-align:left";

/** A view as an HTML fragment, with its chart if that has been drawn. */
export function toHtml(view: View, chart?: { svg: string; description: string }): string {
  const { title, grid, legend, code = [], notes = [] } = view;
  return [
    '<div class="leaveout tex2jax_ignore mathjax_ignore" style="line-height:1.35;padding:.3em 0">',
    title === undefined ? [] : `<div style="margin-bottom:.4em"><b>${escape(title)}</b></div>`,
    grid === undefined ? [] : table(grid),
    legend.map((text) => `<p style="${SMALL_PRINT}">${escape(text)}</p>`),
    code.length === 0
      ? []
      : `<pre style="margin:.4em 0 0 1em">${code.map(escape).join("\n")}</pre>`,
    notes.map((text) => `<p style="${SMALL_PRINT}"><b>Note:</b> ${escape(text)}</p>`),
    chart === undefined ? [] : image(chart.svg, chart.description),
    "</div>",
  ].flat().join("\n");
}

function table(grid: Grid): string {
  const layouts = layOut(grid);
  const line = (tag: "th" | "td", { cells, ruled, continues }: GridRow): string => {
    const top = continues ? 0 : ".25em";
    const extra = tag === "th"
      ? `;font-weight:normal;border-bottom:${LIGHT_RULE}`
      : ruled
      ? `;border-top:${LIGHT_RULE}`
      : "";
    const html = cells.map((cell, column) => {
      const align = grid.columns[column].left ? "left" : "right";
      const right = (0.6 + 0.5 * layouts[column].overhang).toFixed(1);
      const style = `text-align:${align};padding:${top} ${right}em .1em .6em;max-width:none`;
      const content = cellHtml(cell, layouts[column]);
      return `<${tag} align="${align}" style="${style}${extra}">${content}</${tag}>`;
    });
    return `<tr style="${ROW_STYLE}">${html.join("")}</tr>`;
  };
  const rules = `border-top:${HEAVY_RULE};border-bottom:${HEAVY_RULE}`;
  return [
    `<div style="overflow-x:auto"><table style="${TABLE_STYLE};${rules}">`,
    '<thead style="border:0">',
    headings(grid),
    line("th", { cells: grid.columns.map(({ header }) => header) }),
    "</thead><tbody>",
    grid.rows.map((row) => line("td", row)),
    "</tbody></table></div>",
  ].flat().join("\n");
}

function headings(grid: Grid): string[] {
  const cells = spans(grid).map(({ heading, count }) => {
    const text = heading && `<div style="border-bottom:${LIGHT_RULE}">${escape(heading)}</div>`;
    const style = "text-align:center;font-weight:normal;padding:.25em .6em 0;max-width:none";
    return `<th colspan="${count}" style="${style}">${text}</th>`;
  });
  return cells.length === 0 ? [] : [`<tr style="${ROW_STYLE}">${cells.join("")}</tr>`];
}

function cellHtml(cell: Cell, { fraction }: ColumnLayout): string {
  if (typeof cell === "string") return escape(cell);
  const { prefix = "", digits, exponent, suffix = "" } = cell;
  const power = exponent === undefined
    ? ""
    : `×10<sup style="line-height:0">${withMinus(String(exponent))}</sup>`;
  const hanging = power + escape(suffix);
  // A punctuation space is as wide as a point, and a figure space as a digit.
  const padding = shortfall(cell, fraction).replace(".", "\u2008").replaceAll("0", "\u2007");
  return escape(prefix) + withMinus(digits) +
    (hanging && `<span style="display:inline-block;width:0">${hanging}</span>`) + padding;
}

function withMinus(digits: string): string {
  return digits.replace("-", "−");
}

/** Viewers strip inline `<svg>` too, but keep an image. */
function image(svg: string, description: string): string {
  const bytes = Array.from(new TextEncoder().encode(svg), (byte) => String.fromCharCode(byte));
  return `<div style="margin-top:.6em"><img alt="${escapeMarkup(description)}" ` +
    `style="max-width:100%;margin:0" src="data:image/svg+xml;base64,${
      btoa(bytes.join(""))
    }"></div>`;
}

const ENTITIES = new Map([["&", "&amp;"], ["<", "&lt;"], [">", "&gt;"], ['"', "&quot;"]]);

function escapeMarkup(text: string): string {
  return printable(text).replace(/[&<>"]/g, (character) => ENTITIES.get(character)!);
}

/** Text as HTML. MathJax pairs no delimiters across elements, so each gets its own. */
export function escape(text: string): string {
  return escapeMarkup(text).replace(/[$\\]/g, "<span>$&</span>");
}
