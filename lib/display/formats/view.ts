/** What there is to show for a result, apart from any format. */

import type { Note } from "../../common/note.ts";
import { withCommas } from "../../common/phrases.ts";

/** An entry of a list that may not apply, as in `isShort && "..."`. */
export type Optional<T> = T | false | undefined | "";

export function present<T>(entries: readonly Optional<T>[]): T[] {
  return entries.filter(Boolean) as T[];
}

/** A number already rounded, in the parts that each format sets in its own way. */
export interface Figure {
  /** Such as `-1,234.50`. Columns line up on its decimal point. */
  readonly digits: string;
  /** The power of ten that multiplies the digits. */
  readonly exponent?: number;
  readonly prefix?: string;
  /** A bracket, a percent sign or stars, which hang to the right of the digits. */
  readonly suffix?: string;
}

/** Text is never markup: each format escapes it. */
export type Cell = string | Figure;

export interface GridColumn {
  readonly header: string;
  /** A heading shared with the neighbouring columns that have the same one. */
  readonly group?: string;
  /** Words go on the left, and everything else on the right. */
  readonly left?: boolean;
}

export interface GridRow {
  readonly cells: readonly Cell[];
  /** Belongs with the row above, as a standard error does with its estimate. */
  readonly continues?: boolean;
  /** Has a rule above it. */
  readonly ruled?: boolean;
}

/** The one table model behind HTML, text, Markdown and LaTeX. */
export interface Grid {
  readonly columns: readonly GridColumn[];
  readonly rows: readonly GridRow[];
}

/** As much of a chart as it takes to set one under a table. */
export interface Picture {
  readonly spec: { readonly description?: unknown };
  toSvg(): Promise<string> | string;
}

/** What to show for a result, from top to bottom. */
export interface View {
  readonly title?: string;
  readonly grid?: Grid;
  /** Paragraphs that say how to read the table. */
  readonly legend: readonly string[];
  /** Calls that the reader might type. */
  readonly code?: readonly string[];
  /** What was dropped, assumed or left undefined. */
  readonly notes?: readonly (Note | string)[];
  /** What to call next. It is for the screen, and never in a paper. */
  readonly advice?: string;
  /** Drawn in notebooks only. */
  readonly chart?: () => Picture;
  /** Where this view is shortened, the one with every row, for exports. */
  readonly complete?: () => View;
}

/** A view that is ready to be set, with a paragraph for each kind of note. */
export interface Page extends View {
  readonly notes: readonly string[];
}

/** What a result says beneath its numbers. */
export type Remarks = Pick<View, "notes" | "advice">;

const SHOWN = 30;

/** The view of a long list's first items, which leads exports to the view of them all. */
export function shortened<T>(
  items: readonly T[],
  plural: string,
  describe: (items: readonly T[]) => View,
): View {
  if (items.length <= SHOWN) return describe(items);
  const view = describe(items.slice(0, SHOWN));
  const remark = `The first ${SHOWN} of ${withCommas(items.length)} ${plural}; exports hold all.`;
  return { ...view, legend: [remark, ...view.legend], complete: () => describe(items) };
}
