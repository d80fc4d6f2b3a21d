import { printable } from "./printable.ts";
import { paddedColumns } from "./to_text.ts";
import type { Grid, Page } from "./view.ts";

/** A view as GitHub-flavoured Markdown. */
export function toMarkdown({ title, grid, legend, code = [], notes }: Page): string {
  const blocks = [
    title === undefined ? [] : [`**${escape(title.trim())}**`],
    grid === undefined ? [] : [table(grid)],
    legend.map(paragraph),
    code.length === 0 ? [] : [code.map((call) => `    ${printable(call)}`).join("\n")],
    notes.map((note) => `*Note:* ${escape(note)}`),
  ];
  return `${blocks.flat().join("\n\n")}\n`;
}

function table({ columns, rows }: Grid): string {
  // Markdown has one row of headings.
  const flattened = columns.map(({ header, group, left }) => ({
    header: group === undefined ? header : `${group}: ${header}`,
    left,
  }));
  const padded = paddedColumns({ columns: flattened, rows }, escape);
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
  return escape(text.trimStart()).replace(/^[-+]/, "\\$&").replace(/^(\d+)([.)] )/, "$1\\$2");
}

// Entities where a backslash will not do: not every Markdown lets one escape these.
const ENTITIES = new Map([["<", "&lt;"], [">", "&gt;"], ["&", "&amp;"]]);

function escape(text: string): string {
  return printable(text).replace(
    /[\\`*_[\]|$~^#@<>&]/g,
    (character) => ENTITIES.get(character) ?? `\\${character}`,
  );
}
