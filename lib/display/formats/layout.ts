/** The measurements that every format needs to set a grid. */

import { tail } from "./figures.ts";
import type { Cell, Figure, Grid } from "./view.ts";

/** What a column's figures need to the right of their decimal points. */
export interface ColumnLayout {
  /** The longest fraction, point included. */
  readonly fraction: number;
  /** The figures whose exponents and suffixes hang past their digits: none if all are alike. */
  readonly hanging: readonly Figure[];
}

export function layOut({ columns, rows }: Grid): ColumnLayout[] {
  return columns.map((_, column) => {
    const figures = rows.map(({ cells }) => cells[column]).filter((cell) =>
      typeof cell !== "string"
    );
    const tails = new Set(figures.map((figure) => tail(figure).length));
    return {
      fraction: greatest(figures, ({ digits }) => fractionOf(digits).length),
      hanging: tails.size > 1 ? figures.filter((figure) => tail(figure) !== "") : [],
    };
  });
}

/** The greatest measure of any item, and at least zero. */
export function greatest<T>(items: readonly T[], measure: (item: T) => number): number {
  return items.reduce((most, item) => Math.max(most, measure(item)), 0);
}

/** Roughly how wide a figure's exponent and suffix are in print, in ems. */
export function tailEms({ exponent, suffix = "" }: Figure): number {
  const power = exponent === undefined ? 0 : 1.8 + 0.45 * String(exponent).length;
  return power + (suffix === "%" ? 0.9 : suffix === ")" ? 0.33 : 0.42 * suffix.length);
}

/** The point and zeros that a cell lacks to line up with the longest fraction, such as `.00`. */
export function shortfall(cell: Cell, fraction: number): string {
  if (typeof cell === "string" || fraction === 0) return "";
  return ".".padEnd(fraction, "0").slice(fractionOf(cell.digits).length);
}

/** Runs of columns under one heading, which is empty where there is none. */
export interface Span {
  readonly heading: string;
  readonly first: number;
  count: number;
}

/** The upper row of headings; empty if the grid needs none. */
export function spans({ columns }: Grid): Span[] {
  if (columns.every(({ group }) => group === undefined)) return [];
  const runs: Span[] = [];
  columns.forEach(({ group = "" }, first) => {
    const last = runs.at(-1);
    if (last?.heading === group) last.count++;
    else runs.push({ heading: group, first, count: 1 });
  });
  return runs;
}

function fractionOf(digits: string): string {
  const point = digits.indexOf(".");
  return point < 0 ? "" : digits.slice(point);
}
