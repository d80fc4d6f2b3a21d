/** What a cell means: missing, a number (by which decimal mark), a code, a boolean or a date. */

import { LeaveoutError } from "../common/messages.ts";
import type { CellRules, DecimalMark, NumericColumn } from "./column.ts";

/** Gives a trimmed cell's value: NaN if it is missing, and undefined if it is of another type. */
export type CellParser = (cell: string) => number | undefined;

export function cellParser(type: NumericColumn["type"], rules: CellRules): CellParser {
  const { decimal, missing = [] } = rules;
  const parse = {
    number: (cell: string) => parsePlainNumber(cell, decimal) || parseNumber(cell, decimal),
    boolean: (cell: string) => /^true$/i.test(cell) ? 1 : /^false$/i.test(cell) ? 0 : NaN,
    date: parseDate,
  }[type];
  // So that the marker "-99" stands for "-99.0" too.
  const missingNumbers = type === "number" ? Array.from(missing, (m) => parseNumber(m, ".")) : [];
  return (cell) => {
    if (isMissingValue(cell, rules)) return NaN;
    const value = parse(cell);
    if (Number.isNaN(value)) return undefined;
    return missingNumbers.includes(value) ? NaN : value;
  };
}

const USUAL_MARKERS: ReadonlySet<string> = new Set([
  ..."NA NaN nan N/A n/a NULL null #N/A #NA <NA> . .. :".split(" "),
  ...Array.from("abcdefghijklmnopqrstuvwxyz", (letter) => `.${letter}`),
]);

/** With SQL's \N, and Eurostat's colon before a flag. */
const MISSING_AMONG_VALUES = /^(?:n\/?a|-?nan|null|nat|\\N|\.\.\.|…|: ?@?[a-z]{1,3})$/i;

/** Whether a trimmed cell is missing among words, where "Nan" and "Na" may be names. */
export function isMissingWord(cell: string, rules: CellRules): boolean {
  return cell === "" || (rules.missing ?? USUAL_MARKERS).has(cell);
}

/** Whether a trimmed cell is missing among numbers, booleans or dates. */
export function isMissingValue(cell: string, rules: CellRules): boolean {
  return isMissingWord(cell, rules) ||
    (rules.missing === undefined && MISSING_AMONG_VALUES.test(cell));
}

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
  return Number(withoutThousands(cell, decimal).replace(",", ".").replaceAll("−", "-"));
}

export function withoutThousands(cell: string, decimal: DecimalMark | undefined): string {
  return cell.replace(decimal === "," ? /[.'’\s]/g : /[,'’\s]/g, "");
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

const LEADING_ZERO = /^0\d+$/;
const LONG_INTEGER = /^-?\d{16,}$/;
const BARE_EXPONENT = /^\d+[eE]\d+$/;

/** Whether a cell that spells a number could lose its identity by becoming one. */
export function mayBeCode(cell: string): boolean {
  return LEADING_ZERO.test(cell) || BARE_EXPONENT.test(cell) || isRounded(cell);
}

/** Among distinct cells that all spell numbers, one that shows them to be identifiers. */
export function findCode(cells: readonly string[]): { value: string; reason: string } | undefined {
  // A fraction or a signed exponent is the mark of a measurement.
  if (!cells.every((cell) => /^-?\d+$/.test(cell) || BARE_EXPONENT.test(cell))) return undefined;
  const seen = new Map<number, string>();
  for (const value of cells) {
    if (LEADING_ZERO.test(value)) return { value, reason: "has a leading zero, as a code does" };
    if (isRounded(value)) return { value, reason: "has more digits than a number holds" };
    const number = Number(value);
    if (number === Infinity) return { value, reason: "is too large for a number" };
    const same = seen.get(number);
    if (same !== undefined && number !== 0) {
      return { value, reason: `would be the same number as "${same}"` };
    }
    seen.set(number, value);
  }
  return undefined;
}

function isRounded(cell: string): boolean {
  if (!LONG_INTEGER.test(cell)) return false;
  const number = Number(cell);
  return !Number.isFinite(number) || BigInt(number) !== BigInt(cell);
}

/** Whether a cell that spells a number has a leading zero, or more digits than the number holds. */
export function dropsDigits(cell: string): boolean {
  return /^0\d/.test(cell) || isRounded(cell);
}

/** Whether a cell that spells a number has the other mark, which can only separate thousands. */
export function hasThousands(cell: string, decimal: DecimalMark | undefined): boolean {
  return cell.includes(decimal === "," ? "." : ",");
}

export const MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split(" ");
const MONTH = `(?<month>${MONTHS.join("|")})[a-z]{0,6}\\.?`;
const CLOCK = String.raw`(?<hour>\d\d?)(?<rest>:\d\d(?::\d\d(?:\.\d+)?)?)(?: ?(?<half>[AP])M)?`;
const ZONE = String.raw`Z|UTC|GMT|(?<zoneHours>[-+]\d\d)(?::?(?<zoneMinutes>\d\d))?`;
const TIME = `(?:[T :]${CLOCK} ?(?:${ZONE})?)?`;

/** The forms that cannot be misread: 2024-01-31, Stata's 31jan2024, and Jan 31, 2024. */
const FORMS = [
  String.raw`(?<year>\d{4})(?<dash>[-/])(?<month>\d\d?)\k<dash>(?<day>\d\d?)`,
  String.raw`(?<day>\d\d?)[- ]?${MONTH}[- ]?(?<year>\d{4})`,
  String.raw`${MONTH} (?<day>\d\d?),? (?<year>\d{4})`,
].map((form) => new RegExp(`^${form}${TIME}$`, "i"));

/** The milliseconds since 1970 of a date, or NaN. A time with no zone is in UTC. */
export function parseDate(cell: string): number {
  const parts = FORMS.find((form) => form.test(cell))?.exec(cell)?.groups;
  if (parts === undefined) return NaN;
  const { year, month, day, hour = "0", rest = ":00", half, zoneHours, zoneMinutes } = parts;
  const monthNumber = String(MONTHS.indexOf(month.toLowerCase()) + 1 || month);
  const date = `${year}-${monthNumber.padStart(2, "0")}-${day.padStart(2, "0")}`;
  // Date.parse would roll February 30 over into March.
  if (new Date(date).getUTCDate() !== Number(day)) return NaN;
  const hours = half && Number(hour) <= 12 ? Number(hour) % 12 + (/p/i.test(half) ? 12 : 0) : hour;
  const zone = zoneHours ? `${zoneHours}:${zoneMinutes ?? "00"}` : "Z";
  return Date.parse(`${date}T${String(hours).padStart(2, "0")}${rest}${zone}`);
}

/** Whether a cell is a date to the eye, even one such as 01/02/24 that could be either of two. */
export function looksLikeDate(cell: string): boolean {
  return /^\d\d?([-/.])(?:\d\d?|[a-z]{3})\1(?:\d\d){1,2}(?: |$)/i.test(cell) ||
    FORMS.some((form) => form.test(cell));
}

/** A value as text that reads back as the same value, or undefined if no cell can hold it. */
export function cellText(value: unknown, decimal: DecimalMark = "."): string | undefined {
  if (typeof value === "string") return value;
  if (value === null || value === undefined || Number.isNaN(value)) return "";
  if (typeof value === "number") {
    // Written out in full, a huge number would pass for a long identifier.
    const digits = Math.abs(value) > Number.MAX_SAFE_INTEGER
      ? value.toExponential()
      : String(value);
    return decimal === "." ? digits : digits.replace(".", decimal);
  }
  if (typeof value === "bigint" || typeof value === "boolean") return String(value);
  if (value instanceof Date) return value.toJSON()?.replace("T00:00:00.000Z", "") ?? "";
  return undefined;
}

/** How a kind of file usually writes numbers. */
export interface Conventions {
  /** The decimal mark that files of this kind have. Without one, "1.234" is ambiguous. */
  readonly usualMark?: DecimalMark;
  /** Whether "1,234" is thousands when nothing speaks for a decimal comma. */
  readonly groupsByComma?: boolean;
}

/** What one column's cells say about the decimal mark. Each column of a table has one vote. */
export class DecimalVote {
  #points = 0;
  #commas = 0;
  /** Cells such as "10.100.200", which are numbers only if the points separate thousands. */
  #dotted = 0;
  #numbersLessWords = 0;
  #ambiguous?: string;

  constructor(readonly name: string) {}

  add(padded: string): void {
    const cell = padded.trim();
    if (isMissingValue(cell, { name: this.name })) return;
    const [withPoint, withComma] = [parseNumber(cell, "."), parseNumber(cell, ",")];
    this.#numbersLessWords += Number.isNaN(withPoint) && Number.isNaN(withComma) ? -1 : 1;
    if (Object.is(withPoint, withComma)) return;
    if (Number.isNaN(withComma)) this.#points++;
    else if (!Number.isNaN(withPoint)) this.#ambiguous ??= cell;
    else if (cell.includes(",")) this.#commas++;
    else this.#dotted++;
  }

  /** A column votes only if it is mostly numbers, so that a remark among words decides nothing. */
  get mark(): DecimalMark | undefined {
    // Alone, "10.100.200.250" could be an address. Beside "1.234", it shows thousands.
    const commas = this.#commas + (this.#ambiguous === undefined ? 0 : this.#dotted);
    if (this.#numbersLessWords < 0 || this.#points + commas === 0) return undefined;
    return this.#points >= commas ? "." : ",";
  }

  /** A cell such as "1,234", which is a different number under each mark. */
  get ambiguous(): string | undefined {
    return this.#numbersLessWords < 0 ? undefined : this.#ambiguous;
  }
}

/** The mark that more columns vote for, if any do. */
export function electedMark(
  votes: readonly DecimalVote[],
  { usualMark = "," }: Conventions,
): DecimalMark | undefined {
  const count = (mark: DecimalMark): number => votes.filter((vote) => vote.mark === mark).length;
  const [points, commas] = [count("."), count(",")];
  if (points === commas) return points === 0 ? undefined : usualMark;
  return points > commas ? "." : ",";
}

/** The mark once all cells have voted, or an error if it matters and nothing shows it. */
export function finalMark(votes: readonly DecimalVote[], conventions: Conventions): DecimalMark {
  const elected = electedMark(votes, conventions);
  if (elected !== undefined) return elected;
  const { name, ambiguous: cell } = votes.find(({ ambiguous }) =>
    ambiguous !== undefined &&
    !(ambiguous.includes(",") ? conventions.groupsByComma : conventions.usualMark)
  ) ?? {};
  if (cell === undefined) return ".";
  const [own, other] = cell.includes(",") ? [",", "."] : [".", ","];
  throw new LeaveoutError(
    "ambiguous-decimal",
    `Column "${name}" has "${cell}", and nothing in the file shows which number that is. Pass ` +
      `{ decimal: "${own}" } for ${cell.replace(own, ".")}, or { decimal: "${other}" } for ` +
      `${cell.replace(own, "")}.`,
  );
}
