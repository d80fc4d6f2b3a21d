/** The measurements that every format needs to set a grid. */

import { tail } from "./figures.ts";
import type { Cell, Grid } from "./view.ts";

/** What a column's figures need to the right of their decimal points. */
export interface ColumnLayout {
  /** The longest fraction, point included. */
  readonly fraction: number;
  /** The characters by which exponents and suffixes reach past that. */
  readonly overhang: number;
}

export function layOut({ columns, rows }: Grid): ColumnLayout[] {
  return columns.map((_, column) => {
    let fraction = 0;
    let reach = 0;
    for (const { cells } of rows) {
      const cell = cells[column];
      if (typeof cell === "string") continue;
      fraction = Math.max(fraction, fractionOf(cell.digits).length);
    }
    for (const { cells } of rows) {
      const cell = cells[column];
      if (typeof cell === "string") continue;
      reach = Math.max(reach, tail(cell).length - shortfall(cell, fraction).length);
    }
    return { fraction, overhang: reach };
  });
}

/** The point and zeros that a cell lacks to line up with the longest fraction, such as `.00`. */
export function shortfall(cell: Cell, fraction: number): string {
  if (typeof cell === "string" || fraction === 0 || !/\d/.test(cell.digits)) return "";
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
