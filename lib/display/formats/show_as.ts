import { LeaveoutError } from "../../common/leaveout_error.ts";
import { refuseSurplusArguments } from "../../common/options.ts";
import { type Bundle, defineDisplay, defineHidden } from "./define_hidden.ts";
import { forScreen } from "./page.ts";
import { render } from "./render.ts";
import { imageHtml } from "./markup.ts";
import { toHtml } from "./to_html.ts";
import { toText } from "./to_text.ts";
import type { View } from "./view.ts";

export type { View };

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
      return toText(forScreen(view(self)));
    } catch (error) {
      if (error instanceof LeaveoutError) return String(error);
      throw error;
    }
  };
  defineDisplay(target, text, async (self) => await bundleOf(view(self)));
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

async function bundleOf(view: View): Promise<Bundle> {
  const chart = view.chart?.();
  const image = chart && imageHtml(await chart.toSvg(), chart.spec.description);
  const page = forScreen(view);
  return { "text/html": toHtml(page, image), "text/plain": toText(page) };
}
