import type { DecimalMark } from "../cell_rules.ts";

const [MINUS, ZERO, NINE] = [45, 48, 57];
const EXACT_DIGITS = 15;
const POWERS_OF_TEN = Array.from({ length: EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));

/** Thousands come in threes, or in India's twos before the last three. */
function numberPattern(mark: string, separators: string): RegExp {
  const grouped = `[1-9]\\d{0,2}(?:[${separators}'’ \\u00a0\\u2009\\u202f]\\d{3})+`;
  const lakhs = mark === "\\." ? "|[1-9]\\d?(?:,\\d\\d)+,\\d{3}" : "";
  const fraction = mark === "" ? "" : `(?:${mark}\\d*)?|${mark}\\d+`;
  return new RegExp(`^[-+−]?(?:(?:\\d+|${grouped}${lakhs})${fraction})(?:[eE][-+−]?\\d+)?$`);
}

const PATTERNS = {
  ".": numberPattern("\\.", ","),
  ",": numberPattern(",", "."),
  none: numberPattern("", ""),
};
const LONGEST_NUMBER = 1100;

/** The number that a trimmed cell spells, or NaN. */
export function parseNumber(cell: string, decimal: DecimalMark | undefined): number {
  if (cell.length > LONGEST_NUMBER) return NaN;
  if (!PATTERNS[decimal ?? "none"].test(cell)) {
    if (!/^[-+−]?inf(?:inity)?$/i.test(cell)) return NaN;
    return /^[-−]/.test(cell) ? -Infinity : Infinity;
  }
  const ungrouped = cell.replace(decimal === "," ? /[.'’\s]/g : /[,'’\s]/g, "");
  return Number(ungrouped.replace(",", ".").replaceAll("−", "-"));
}

/**
 * The number in a cell such as `-12.5`, or NaN for any other spelling, leading zeros and long
 * integers included. Nearly every cell is of this kind, so it sets the speed of reading.
 */
export function parsePlainNumber(cell: string, decimal: DecimalMark | undefined): number {
  const mark = decimal === undefined ? -1 : decimal.charCodeAt(0);
  const end = cell.length;
  if (end === 0) return NaN;
  const start = cell.charCodeAt(0) === MINUS ? 1 : 0;
  let digits = 0;
  let markAt = end;
  for (let at = start; at < end; at++) {
    const code = cell.charCodeAt(at);
    if (code >= ZERO && code <= NINE) digits = digits * 10 + (code - ZERO);
    else if (code === mark && markAt === end) markAt = at;
    else return NaN;
  }
  const wholeDigits = markAt - start;
  const places = markAt === end ? 0 : end - markAt - 1;
  if (wholeDigits + places === 0 || wholeDigits > EXACT_DIGITS) return NaN;
  if (wholeDigits > 1 && cell.charCodeAt(start) === ZERO) return NaN;
  if (wholeDigits + places > EXACT_DIGITS) {
    return Number(decimal === "," ? cell.replace(",", ".") : cell);
  }
  // Both operands are exact, so the quotient is the correctly rounded value.
  const size = digits / POWERS_OF_TEN[places];
  return start === 1 ? -size : size;
}

/** Whether a trimmed cell is a number at least to the eye, as "$1,200", "12%" and "(3.5)" are. */
export function looksNumeric(cell: string): boolean {
  return cell.length < 60 && /\p{Nd}/u.test(cell) &&
    /^[-+−(<>]?\p{Sc}?\s?[-−]?[\p{Nd}.,．'’\s]+(?:[eE][-+]?\d+)?\s?[%\p{Sc})*-]?$/u.test(cell);
}

/** The mark after a number in a cell such as "6.2 p", "6.2p", "6 (e)" or "6†". "1st" has none. */
export function flagOf(cell: string): string | undefined {
  const [, number, gap, flag] =
    /^([-+−]?\d[\d.,]*)(\s?)([a-z]{1,3}|[([]\w{1,3}[)\]]|[*†‡¹²³]{1,3})$/i.exec(cell) ?? [];
  const isName = gap === "" && /^[a-z]/i.test(flag) && !/[.,]/.test(number);
  return isName ? undefined : flag;
}
