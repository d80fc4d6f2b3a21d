/** Text and pictures inside HTML. */

import { printable } from "./printable.ts";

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
export function escape(text: string): string {
  return escapeMarkup(text).replace(/[$\\]/g, "<span>$&</span>");
}
