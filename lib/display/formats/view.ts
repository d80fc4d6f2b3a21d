/** What there is to show for a result, apart from any format. */

import type { Note } from "../../common/messages.ts";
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

export type Rounding = (value: number) => Figure;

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

type FilledColumn = GridColumn & { readonly cells: readonly Cell[] };

export function column(header: string, cells: readonly Cell[], group?: string): FilledColumn {
  return { header, cells, group };
}

export function leftColumn(header: string, cells: readonly Cell[]): FilledColumn {
  return { header, cells, left: true };
}

/** Columns side by side. One that is shorter than the rest ends in blanks. */
export function gridOf(entries: readonly Optional<FilledColumn>[]): Grid {
  const columns = present(entries);
  const length = columns.reduce((most, { cells }) => Math.max(most, cells.length), 0);
  const rowAt = (row: number): GridRow => ({ cells: columns.map(({ cells }) => cells[row] ?? "") });
  return { columns, rows: Array.from({ length }, (_, row) => rowAt(row)) };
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
  readonly legend: readonly Optional<string>[];
  /** Calls that the reader might type. */
  readonly code?: readonly string[];
  /** What was dropped, assumed or left undefined. */
  readonly notes?: readonly Optional<Note | string>[];
  /** What to call next. It is for the screen, and never in a paper. */
  readonly advice?: string;
  /** Drawn in notebooks only. */
  readonly chart?: () => Picture;
  /** Where this view is shortened, the one with every row, for exports. */
  readonly complete?: () => View;
}

/** A view that is ready to be set, with a paragraph for each kind of note. */
export interface Page extends View {
  readonly legend: readonly string[];
  readonly notes: readonly string[];
}

/** What a result says beneath its numbers. */
export type Remarks = { readonly notes?: readonly Note[]; readonly advice?: string };

type Describer<T> = (items: readonly T[]) => View;

const SHOWN = 30;

/** The view of a long list's first items, which leads exports to the view of them all. */
export function shortened<T>(items: readonly T[], plural: string, describe: Describer<T>): View {
  if (items.length <= SHOWN) return describe(items);
  const view = describe(items.slice(0, SHOWN));
  const remark = `The first ${SHOWN} of ${withCommas(items.length)} ${plural}; exports hold all.`;
  return { ...view, legend: [remark, ...view.legend], complete: () => describe(items) };
}
