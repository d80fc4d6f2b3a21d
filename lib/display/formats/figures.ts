/** Rounds numbers for tables and sentences, and measures them so that every format aligns them. */

import { withCommas } from "../../common/phrases.ts";
import type { Cell, Figure, Grid, GridColumn, Rounding } from "./view.ts";

/** Stands for an undefined number. */
export const DASH = "–";

const USUAL_DECIMALS = 4;
const MOST_DECIMALS = 7;
const MOST_SIGNIFICANT = 8;
const LARGEST_PLAIN_POWER = 8;

/** A number with the given decimals. What rounds to zero has no sign. */
export function fixed(value: number, decimals: number): Figure {
  if (!Number.isFinite(value)) return notFinite(value);
  if (Math.abs(value) >= 1e15) return scientific(value, 3);
  const [whole, fraction] = Math.abs(value).toFixed(decimals).split(".");
  const digits = withCommas(Number(whole)) + (fraction === undefined ? "" : `.${fraction}`);
  return { digits: value < 0 && /[1-9]/.test(digits) ? `-${digits}` : digits };
}

/** A number with the given significant digits, with a power of ten if it is extreme. */
export function significant(value: number, digits: number = 3): Figure {
  if (!Number.isFinite(value) || value === 0) return fixed(value, 0);
  const power = powerOfTen(Number(value.toPrecision(digits)));
  return power < -4 || power > LARGEST_PLAIN_POWER
    ? scientific(value, digits)
    : fixed(value, Math.max(0, digits - 1 - power));
}

/** Three significant digits down a column: with a power of ten for all, if any needs one. */
export function roundedAlike(values: readonly number[]): Figure[] {
  const extreme = values.some((value) => significant(value).exponent !== undefined);
  return values.map((value) => extreme ? scientific(value, 3) : significant(value));
}

/**
 * One rounding for numbers in the same units, such as an estimate, its standard errors and its
 * interval. It keeps three significant digits of the least of the `spreads`, or errors.
 */
export function sharedRounding(values: readonly number[], spreads: readonly number[]): Rounding {
  const powers = (numbers: readonly number[]): number[] =>
    numbers.filter((value) => Number.isFinite(value) && value !== 0).map(powerOfTen);
  const all = powers([...values, ...spreads]);
  if (all.length === 0) return (value) => fixed(value, USUAL_DECIMALS);
  const top = all.reduce((a, b) => Math.max(a, b));
  const finest = powers(spreads).reduce((a, b) => Math.min(a, b), top);
  // A perfect fit has a spread of rounding error, which must not ask for sixteen digits.
  const lastPlace = Math.max(finest - 2, top - MOST_SIGNIFICANT + 1);
  if (top > LARGEST_PLAIN_POWER || (top < -3 && -lastPlace > MOST_DECIMALS)) {
    const digits = (value: number): number => Math.max(3, powerOfTen(value) - finest + 3);
    return (value) => scientific(value, Math.min(MOST_SIGNIFICANT, digits(value)));
  }
  const decimals = Math.max(0, -lastPlace, Math.min(USUAL_DECIMALS, USUAL_DECIMALS - top));
  const vanishes = (value: number): boolean => value !== 0 && Math.abs(value) < 10 ** -decimals;
  return (value) =>
    vanishes(value) && spreads.includes(value) ? scientific(value, 3) : fixed(value, decimals);
}

/** Three decimals, or `<0.001`. */
export function pValue(p: number): Figure {
  return p < 0.001 ? { prefix: "<", digits: "0.001" } : fixed(p, 3);
}

/** A t or F statistic. */
export function statistic(value: number): Figure {
  return Math.abs(value) >= 1e6 ? significant(value) : fixed(value, 2);
}

/** Whole where they are a count, and to one decimal where they are Satterthwaite's. */
export function degreesOfFreedom(df: number): Figure {
  return fixed(df, Number.isInteger(df) || df >= 1000 ? 0 : 1);
}

/** A share as a percentage. */
export function percent(share: number): Figure {
  return { ...fixed(100 * share, 1), suffix: Number.isFinite(share) ? "%" : "" };
}

/** A figure in parentheses, with any mark after them. */
export function parenthesised(cell: Cell, mark: string = ""): Cell {
  if (typeof cell === "string") return `(${cell})${mark}`;
  return { ...cell, prefix: `(${cell.prefix ?? ""}`, suffix: `)${mark}` };
}

/** A cell as plain text. */
export function plain(cell: Cell): string {
  return typeof cell === "string" ? cell : `${cell.prefix ?? ""}${cell.digits}${tail(cell)}`;
}

/** A figure for a sentence, where a hyphen would not pass for a minus sign. */
export function inProse(figure: Figure): string {
  return plain(figure).replace(/^-/, "−");
}

/** What follows a figure's digits, as plain text. */
export function tail({ exponent, suffix = "" }: Figure): string {
  return exponent === undefined ? suffix : `e${exponent}${suffix}`;
}

/** A level such as 0.95 as `95%`. */
export function levelLabel(level: number): string {
  return `${Number((100 * level).toPrecision(10))}%`;
}

function scientific(value: number, digits: number): Figure {
  if (!Number.isFinite(value) || value === 0) return fixed(value, 0);
  const [mantissa, exponent] = value.toExponential(digits - 1).split("e");
  return { digits: mantissa, exponent: Number(exponent) };
}

function notFinite(value: number): Figure {
  return { digits: Number.isNaN(value) ? DASH : value > 0 ? "∞" : "-∞" };
}

function powerOfTen(value: number): number {
  return Math.floor(Math.log10(Math.abs(value)));
}

/** A column, with what its figures need to the right of their decimal points. */
export interface ColumnLayout extends GridColumn {
  /** Its header, and then its rows. */
  readonly cells: readonly Cell[];
  /** The longest fraction, point included. */
  readonly fraction: number;
  /** The figures whose exponents and suffixes hang past their digits: none if all are alike. */
  readonly hanging: readonly Figure[];
}

export function layOut({ columns, rows }: Grid): ColumnLayout[] {
  return columns.map((column, place) => {
    const cells = [column.header, ...rows.map(({ cells }) => cells[place])];
    const figures = cells.filter((cell) => typeof cell !== "string");
    const tails = new Set(figures.map((figure) => tail(figure).length));
    const fraction = greatest(figures, ({ digits }) => fractionOf(digits).length);
    const hanging = tails.size > 1 ? figures.filter((figure) => tail(figure) !== "") : [];
    return { ...column, cells, fraction, hanging };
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
interface HeadingSpan {
  readonly heading: string;
  readonly first: number;
  count: number;
}

/** The upper row of headings; empty if the grid needs none. */
export function headingSpans(columns: readonly GridColumn[]): HeadingSpan[] {
  if (columns.every(({ group }) => group === undefined)) return [];
  const runs: HeadingSpan[] = [];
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
