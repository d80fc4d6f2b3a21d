/** Views as aligned text for terminals, and as Markdown, whose tables are padded alike. */

import widthOf from "npm:fast-string-width@3.0.2";
import { greatest, headingSpans, layOut, plain, shortfall, tail } from "./figures.ts";
import { printable } from "./names.ts";
import type { Cell, Grid, Page } from "./view.ts";

const GAP = "  ";
const LINE_WIDTH = 100;

/** A view as aligned text, for terminals. */
export function toText({ title, grid, legend, code = [], notes, advice }: Page): string {
  return [
    title === undefined ? [] : wrapped(title),
    grid === undefined ? [] : gridLines(grid),
    legend.flatMap(wrapped),
    code.map((call) => `  ${printable(call)}`),
    notes.flatMap((note) => wrapped(`Note: ${note}`)),
    advice === undefined ? [] : wrapped(advice),
  ].flat().join("\n");
}

/** Each column's header and cells, escaped and then padded to one width. */
function paddedColumns(grid: Grid, escape: (text: string) => string): string[][] {
  return layOut(grid).map(({ cells, left, fraction, hanging }) => {
    const reach = (cell: Cell): number =>
      (typeof cell === "string" || hanging.length === 0 ? 0 : tail(cell).length) -
      shortfall(cell, fraction).length;
    const overhang = greatest(hanging, reach);
    const texts = cells.map((cell) => escape(plain(cell)) + " ".repeat(overhang - reach(cell)));
    const widths = texts.map((text) => widthOf(text)), width = greatest(widths, Number) || 1;
    return texts.map((text, row) => {
      const padding = " ".repeat(width - widths[row]);
      return left ? text + padding : padding + text;
    });
  });
}

function gridLines(grid: Grid): string[] {
  const columns = paddedColumns(grid, printable);
  const headings = headingSpans(grid.columns).map(({ heading, first, count }) => {
    const text = printable(heading);
    const room = widthOf(columns.slice(first, first + count).map(([top]) => top).join(GAP));
    const spare = room - widthOf(text);
    if (spare < 0) columns[first] = columns[first].map((cell) => " ".repeat(-spare) + cell);
    return centred(text, spare);
  });
  const line = (row: number): string => columns.map((cells) => cells[row]).join(GAP);
  const rule = "─".repeat(widthOf(line(0)));
  return [
    rule,
    ...(headings.length > 0 ? [headings.join(GAP)] : []),
    line(0),
    rule,
    ...grid.rows.flatMap(({ ruled }, row) => ruled ? [rule, line(row + 1)] : [line(row + 1)]),
    rule,
  ].map((text) => text.trimEnd());
}

/** A heading between rules that show how far it reaches. */
function centred(heading: string, spare: number): string {
  if (heading === "" || spare < 4) return " ".repeat(Math.max(0, spare)) + heading;
  const before = Math.floor(spare / 2);
  return `${"─".repeat(before - 1)} ${heading} ${"─".repeat(spare - before - 1)}`;
}

function wrapped(paragraph: string): string[] {
  const [first, ...words] = printable(paragraph).split(" ");
  const lines = [first];
  for (const word of words) {
    const longer = `${lines.at(-1)} ${word}`;
    if (widthOf(longer) <= LINE_WIDTH) lines[lines.length - 1] = longer;
    else lines.push(`  ${word}`);
  }
  return lines;
}

/** A view as GitHub-flavoured Markdown. */
export function toMarkdown({ title, grid, legend, code = [], notes }: Page): string {
  const blocks = [
    title === undefined ? [] : [`**${escapeMarkdown(title.trim())}**`],
    grid === undefined ? [] : [markdownTable(grid)],
    legend.map(paragraph),
    code.length === 0 ? [] : [code.map((call) => `    ${printable(call)}`).join("\n")],
    notes.map((note) => `*Note:* ${escapeMarkdown(note)}`),
  ];
  return `${blocks.flat().join("\n\n")}\n`;
}

function markdownTable({ columns, rows }: Grid): string {
  // Markdown has one row of headings.
  const flattened = columns.map(({ header, group, left }) => ({
    header: group === undefined ? header : `${group}: ${header}`,
    left,
  }));
  const padded = paddedColumns({ columns: flattened, rows }, escapeMarkdown);
  const line = (row: number): string => `| ${padded.map((cells) => cells[row]).join(" | ")} |`;
  const alignments = padded.map(([header], column) => {
    const dashes = "-".repeat(Math.max(1, header.length - 1));
    return columns[column].left ? `:${dashes}` : `${dashes}:`;
  });
  return [line(0), `| ${alignments.join(" | ")} |`, ...rows.map((_, row) => line(row + 1))]
    .join("\n");
}

/** The start of a paragraph could also open a list or a code block. */
function paragraph(text: string): string {
  const escaped = escapeMarkdown(text.trimStart());
  return escaped.replace(/^[-+]/, "\\$&").replace(/^(\d+)([.)] )/, "$1\\$2");
}

// Entities where a backslash will not do: not every Markdown lets one escape these.
const ENTITIES = new Map([["<", "&lt;"], [">", "&gt;"], ["&", "&amp;"]]);

function escapeMarkdown(text: string): string {
  return printable(text).replace(
    /[\\`*_[\]|$~^#@<>&]/g,
    (character) => ENTITIES.get(character) ?? `\\${character}`,
  );
}
