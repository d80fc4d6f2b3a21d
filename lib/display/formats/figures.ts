/** Rounds numbers for tables and sentences. */

import { withCommas } from "../../common/phrases.ts";
import type { Cell, Figure } from "./view.ts";

/** Stands for an undefined number. */
export const DASH = "–";
export const DASH_LEGEND = "A dash marks a variance that is undefined or not positive.";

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
  if (!Number.isFinite(value)) return notFinite(value);
  if (value === 0) return { digits: "0" };
  const power = powerOfTen(Number(value.toPrecision(digits)));
  return power < -4 || power > LARGEST_PLAIN_POWER
    ? scientific(value, digits)
    : fixed(value, Math.max(0, digits - 1 - power));
}

/** Three significant digits down a column: with a power of ten for all, if any needs one. */
export function columnRounding(values: readonly number[]): (value: number) => Figure {
  const extreme = values.some((value) => significant(value).exponent !== undefined);
  return (value) =>
    extreme && Number.isFinite(value) && value !== 0 ? scientific(value, 3) : significant(value);
}

/**
 * One rounding for numbers in the same units, such as an estimate, its standard errors and its
 * interval. It keeps three significant digits of the least `spread`, which says what is noise.
 */
export function sharedRounding(
  values: readonly number[],
  spreads: readonly number[],
): (value: number) => Figure {
  const powers = (numbers: readonly number[]): number[] =>
    numbers.filter((value) => Number.isFinite(value) && value !== 0).map(powerOfTen);
  const all = powers([...values, ...spreads]);
  if (all.length === 0) return (value) => fixed(value, USUAL_DECIMALS);
  const top = all.reduce((a, b) => Math.max(a, b));
  const finest = powers(spreads).reduce((a, b) => Math.min(a, b), top);
  // A perfect fit has a spread of rounding error, which must not ask for sixteen digits.
  const lastPlace = Math.max(finest - 2, top - MOST_SIGNIFICANT + 1);
  if (top > LARGEST_PLAIN_POWER || (top < -3 && -lastPlace > MOST_DECIMALS)) {
    return (value) =>
      Number.isFinite(value) && value !== 0
        ? scientific(value, Math.min(MOST_SIGNIFICANT, Math.max(3, powerOfTen(value) - finest + 3)))
        : significant(value);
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

export function parenthesised(figure: Figure): Figure {
  return { ...figure, prefix: `(${figure.prefix ?? ""}`, suffix: ")" };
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
  const [mantissa, exponent] = value.toExponential(digits - 1).split("e");
  return { digits: mantissa, exponent: Number(exponent) };
}

function notFinite(value: number): Figure {
  return { digits: Number.isNaN(value) ? DASH : value > 0 ? "∞" : "-∞" };
}

function powerOfTen(value: number): number {
  return Math.floor(Math.log10(Math.abs(value)));
}
