import { forPaper, forScreen } from "./page.ts";
import { toHtml } from "./to_html.ts";
import { toLatex } from "./to_latex.ts";
import { toMarkdown } from "./to_markdown.ts";
import { toText } from "./to_text.ts";
import type { View } from "./view.ts";

const FORMATS = { html: toHtml, markdown: toMarkdown, latex: toLatex, text: toText };

/** A view as an export: every row, and no chart. */
export function render(view: View, format: keyof typeof FORMATS): string {
  const page = format === "text" ? forScreen : forPaper;
  return FORMATS[format](page(view.complete?.() ?? view));
}
