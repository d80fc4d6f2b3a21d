/** How a result shows itself in a notebook or a terminal, and how it is exported. */

import { interruptible } from "../../common/interrupt.ts";
import { caveatOf, LeaveoutError } from "../../common/messages.ts";
import { refuseSurplusArguments } from "../../common/options.ts";
import { imageHtml, toHtml } from "./to_html.ts";
import { toLatex } from "./to_latex.ts";
import { toMarkdown, toText } from "./to_text.ts";
import { type Page, present, type View } from "./view.ts";

/**
 * A result that shows as a table, and can be put in a paper. Its exports hold every row.
 *
 * @example
 * ```ts
 * import { lm } from "../../../mod.ts";
 *
 * const fit = lm({ y: [1, 2, 4, 3, 6], x: [0, 1, 2, 3, 4] }, "y ~ x").fit();
 * console.log(fit.tidy("CR2").toMarkdown());
 * ```
 */
export interface Exportable {
  /** The table as an HTML fragment, with inline styles. */
  toHtml(): string;
  /** The table as GitHub-flavoured Markdown. */
  toMarkdown(): string;
  /** The table as LaTeX, which needs the booktabs package. */
  toLatex(): string;
  /** The table as aligned text. */
  toString(): string;
}

/**
 * Makes an object, or a class through its prototype, show as a view. In a notebook, a view that
 * throws becomes the cell's error. Logging never throws for bad input: it prints the message.
 */
export function showAs<T>(target: T, view: (self: T) => View): void {
  const text = (self: T): string => {
    try {
      return toText(pageOf(view(self)));
    } catch (error) {
      if (error instanceof LeaveoutError) return String(error);
      throw error;
    }
  };
  defineDisplay(target, text, async (self) => {
    const page = pageOf(await interruptible(() => view(self))), chart = page.chart?.();
    const image = chart && imageHtml(await chart.toSvg(), chart.spec.description);
    return { "text/html": toHtml(page, image), "text/plain": toText(page) };
  });
}

/** Gives a plain result a display and exports, and leaves it plain data. */
export function exportable<T extends object>(value: T, view: () => View): T & Exportable {
  showAs(value, view);
  const exports = {
    toHtml: () => render(view(), "html"),
    toMarkdown: () => render(view(), "markdown"),
    toLatex: () => render(view(), "latex"),
    toString: () => render(view(), "text"),
  } satisfies Exportable;
  refuseSurplusArguments(exports, "Options such as stars belong to compare().");
  defineHidden(value, exports);
  return value as T & Exportable;
}

const FORMATS = { html: toHtml, markdown: toMarkdown, latex: toLatex, text: toText };

/** A view as an export: every row, and no chart. */
export function render(view: View, format: keyof typeof FORMATS): string {
  return FORMATS[format](pageOf(view.complete?.() ?? view, format !== "text"));
}

/** Notes of one kind make one paragraph. A paper gets every caveat, and no advice about calls. */
function pageOf(view: View, isForPaper: boolean = false): Page {
  const kinds = new Map<string, Set<string>>();
  for (const entry of present(view.notes ?? [])) {
    const note = typeof entry === "string" ? { code: entry, message: entry } : entry;
    const text = isForPaper ? caveatOf(note) : note.message;
    if (text !== "") kinds.set(note.code, (kinds.get(note.code) ?? new Set<string>()).add(text));
  }
  const notes = Array.from(kinds.values(), (texts) => [...texts].join(" "));
  const advice = isForPaper ? undefined : view.advice;
  return { ...view, legend: present(view.legend), notes, advice };
}

/** Adds methods that stay out of `Object.keys`, JSON and deep comparisons. */
export function defineHidden(target: unknown, methods: Record<PropertyKey, unknown>): void {
  for (const key of Reflect.ownKeys(methods)) {
    Object.defineProperty(target, key, { value: methods[key], configurable: true, writable: true });
  }
}

/** Gives an object or a prototype its text for terminals, and its MIME bundle for notebooks. */
export function defineDisplay<T>(
  target: T,
  text: (self: T) => string,
  bundle: (self: T) => Promise<Record<string, unknown>>,
): void {
  function inspect(this: T): string {
    return text(this);
  }
  defineHidden(target, {
    [Symbol.for("Jupyter.display")](this: T): Promise<unknown> {
      return bundle(this);
    },
    [Symbol.for("Deno.customInspect")]: inspect,
    [Symbol.for("nodejs.util.inspect.custom")]: inspect,
  });
}
