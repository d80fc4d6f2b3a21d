import { LeaveoutError } from "../common/leaveout_error.ts";
import type { Note } from "../common/note.ts";
import { withCommas } from "../common/phrases.ts";
import { type CellRules, columnNote, type NumericColumn, type Spelling } from "./column.ts";
import { DATA_LIMITS } from "./limits.ts";
import { isMissingValue, parseNumber, parsePlainNumber } from "./parse_cell.ts";

/** Cells, as positions in a list of distinct strings, with -1 for an empty cell. */
export interface CodedText {
  readonly codes: Int32Array;
  readonly levels: readonly string[];
}

export function spellingOf({ codes, levels }: CodedText, rules: CellRules): Spelling {
  return { at: (row) => levels[codes[row]], rules };
}

/** Gathers a column's cells as text. */
export class TextCollector {
  readonly #codeOf = new Map<string, number>([["", -1]]);
  readonly #levels: string[] = [];
  readonly #codes: Int32Array;
  #length = 0;

  constructor(readonly name: string, capacity: number) {
    this.#codes = new Int32Array(capacity);
  }

  add(cell: string): void {
    this.#codes[this.#length++] = this.#codeOf.get(cell) ?? this.#addLevel(cell);
  }

  finish(): CodedText {
    return { codes: this.#codes.subarray(0, this.#length), levels: this.#levels };
  }

  #addLevel(cell: string): number {
    if (this.#codeOf.size > DATA_LIMITS.levels) {
      throw new LeaveoutError(
        "too-large",
        `Column "${this.name}" has more than ${withCommas(DATA_LIMITS.levels)} distinct strings, ` +
          "which is the limit. Leave it out of the data, or code it as numbers.",
      );
    }
    // "á" may be one character or two, and is one letter either way.
    const level = cell.normalize();
    const code = (level === cell ? undefined : this.#codeOf.get(level)) ??
      this.#levels.push(level) - 1;
    this.#codeOf.set(cell, code);
    if (level !== cell) this.#codeOf.set(level, code);
    return code;
  }
}

/** Gathers a column's cells as numbers, for as long as there is no doubt that they are. */
export class NumberCollector {
  readonly #rules: CellRules;
  readonly #values: Float64Array;
  /** The user's markers that are numbers, so that "-99" stands for "-99.0" too. */
  readonly #missingNumbers: readonly number[];
  readonly #spellings: SpellingCollector;
  #length = 0;
  #firstGrouped?: Note;

  constructor(rules: CellRules, capacity: number) {
    this.#rules = rules;
    this.#values = new Float64Array(capacity);
    this.#spellings = new SpellingCollector(rules, this.#values);
    this.#missingNumbers = Array.from(rules.missing ?? [], (marker) => parseNumber(marker, "."));
  }

  /** False if the cell is a word, or may be a code: the column has then to be judged as a whole. */
  add(cell: string): boolean {
    let value = parsePlainNumber(cell, this.#rules.decimal);
    if (Number.isNaN(value) || this.#rules.missing !== undefined) {
      const unusual = this.#parseUnusual(cell.trim());
      if (unusual === undefined) return false;
      value = unusual;
      this.#spellings.addAny(this.#length, cell.trim(), value);
    } else this.#spellings.addPlain(this.#length, cell, value);
    this.#values[this.#length++] = value;
    return true;
  }

  finish(): NumericColumn {
    const values = this.#values.subarray(0, this.#length);
    const { spelling, notes } = this.#spellings.finish(this.#length);
    if (this.#firstGrouped) notes.unshift(this.#firstGrouped);
    return { type: "number", values, spelling, notes };
  }

  #parseUnusual(cell: string): number | undefined {
    const { decimal, type } = this.#rules;
    if (isMissingValue(cell, this.#rules)) return NaN;
    let value = parsePlainNumber(cell, decimal);
    if (Number.isNaN(value)) {
      value = parseNumber(cell, decimal);
      if (Number.isNaN(value) || (type !== "number" && mayBeCode(cell))) return undefined;
      if (cell.includes(decimal === "," ? "." : ",")) {
        this.#firstGrouped ??= this.#groupedNote(cell, value);
      }
    }
    return this.#missingNumbers.includes(value) ? NaN : value;
  }

  #groupedNote(cell: string, value: number): Note {
    const { name } = this.#rules;
    const example = `"${cell}" was read as ${value}.`;
    return columnNote("thousands-separator", name, {
      alone: `Column "${name}" has thousands separators: ${example}`,
      together: (names) => `Columns ${names} have thousands separators: ${example}`,
    });
  }
}

const [MINUS, ZERO] = [45, 48];
const MOST_PLACES = 99;
/** The forms past the places: an empty or forgotten cell, an odd one, and then the markers. */
const [UNKNOWN, ODD, FIRST_MARKER] = [100, 101, 102];
const MOST_MARKERS = 256 - FIRST_MARKER;
/** A text file's column with more cells such as "1e-3" than this is no list of codes. */
const MOST_ODD_IN_TEXT = 50_000;

/** Remembers how numbers were written, in one byte each: nearly all need only their places. */
class SpellingCollector {
  readonly #rules: CellRules;
  readonly #values: Float64Array;
  readonly #mark: string;
  readonly #odd = new Map<number, string>();
  readonly #markers: string[] = [];
  /** Made when the first cell that is not a plain integer comes. */
  #forms?: Uint8Array;
  #fewestPlaces = MOST_PLACES;
  /** The most places of a cell that ends in a needless zero. */
  #mostPadded = -1;

  /** The values are the caller's to fill. */
  constructor(rules: CellRules, values: Float64Array) {
    this.#rules = rules;
    this.#values = values;
    this.#mark = rules.decimal ?? ".";
  }

  /** Takes a cell that `parsePlainNumber` read. */
  addPlain(row: number, cell: string, value: number): void {
    const start = cell.charCodeAt(0) === MINUS ? 1 : 0;
    // On text this short, a loop is much quicker than indexOf.
    let markAt = start;
    while (markAt < cell.length && cell.charCodeAt(markAt) >= ZERO) markAt++;
    if (markAt === cell.length) {
      this.#fewestPlaces = 0;
      return;
    }
    const places = cell.length - markAt - 1;
    const isOdd = places === 0 || places > MOST_PLACES || markAt === start ||
      (this.#rules.hasStrings && cell.length > 16 && String(value) !== cell.replace(",", "."));
    if (isOdd) return this.#addOdd(row, cell);
    this.#setForm(row, places);
    if (places < this.#fewestPlaces) this.#fewestPlaces = places;
    if (places > this.#mostPadded && cell.charCodeAt(cell.length - 1) === ZERO) {
      this.#mostPadded = places;
    }
  }

  /** Takes a trimmed cell that is a number in any form, or is missing. */
  addAny(row: number, cell: string, value: number): void {
    if (Number.isNaN(value)) this.#addMarker(row, cell);
    else if (Number.isNaN(parsePlainNumber(cell, this.#rules.decimal))) this.#addOdd(row, cell);
    else this.addPlain(row, cell, value);
  }

  finish(length: number): { spelling: Spelling; notes: Note[] } {
    const twins = this.#twins(length);
    return {
      spelling: { at: (row) => this.#at(row), rules: this.#rules, hasTwins: twins !== undefined },
      notes: twins === undefined ? [] : [twinsNote(twins, this.#rules)],
    };
  }

  #addOdd(row: number, cell: string): void {
    const hasRoom =
      this.#odd.size < (this.#rules.hasStrings ? DATA_LIMITS.levels : MOST_ODD_IN_TEXT);
    if (hasRoom) this.#odd.set(row, cell);
    this.#setForm(row, hasRoom ? ODD : UNKNOWN);
  }

  #addMarker(row: number, cell: string): void {
    let index = this.#markers.indexOf(cell);
    if (index < 0 && cell !== "" && this.#markers.length < MOST_MARKERS) {
      index = this.#markers.push(cell) - 1;
    }
    this.#setForm(row, index < 0 ? UNKNOWN : FIRST_MARKER + index);
  }

  #setForm(row: number, form: number): void {
    (this.#forms ??= new Uint8Array(this.#values.length))[row] = form;
  }

  #at(row: number): string | undefined {
    const form = this.#forms?.[row] ?? 0;
    if (form <= MOST_PLACES) return this.#written(this.#values[row], form);
    return form === ODD ? this.#odd.get(row) : this.#markers[form - FIRST_MARKER];
  }

  #written(value: number, places: number): string {
    return value.toFixed(places).replace(".", this.#mark);
  }

  /** Two spellings of one number. One of them is odd, or has a zero that a shorter cell lacks. */
  #twins(length: number): [string, string] | undefined {
    const [values, forms] = [this.#values, this.#forms];
    const mostPadded = this.#mostPadded > this.#fewestPlaces ? this.#mostPadded : -1;
    if (forms === undefined || (mostPadded < 0 && this.#odd.size === 0)) return undefined;
    const suspects = new Map<number, number>();
    let [least, greatest] = [Infinity, -Infinity];
    for (let row = 0; row < length && suspects.size < DATA_LIMITS.levels; row++) {
      const [form, value] = [forms[row], values[row]];
      const isPadded = form > 0 && form <= mostPadded &&
        Math.round(value * 10 ** (form - 1)) / 10 ** (form - 1) === value;
      if (form !== ODD && !isPadded) continue;
      suspects.set(value, row);
      [least, greatest] = [Math.min(least, value), Math.max(greatest, value)];
    }
    for (let row = 0; row < length; row++) {
      const value = values[row];
      const other = value >= least && value <= greatest ? suspects.get(value) : undefined;
      if (other === undefined || (forms[row] === forms[other] && forms[row] !== ODD)) continue;
      const [first, second] = [this.#at(row), this.#at(other)!];
      if (first !== undefined && this.#bare(first) !== this.#bare(second)) return [first, second];
    }
    return undefined;
  }

  /** In a text file, the separators of thousands have a note of their own. */
  #bare(cell: string): string {
    if (this.#rules.hasStrings) return cell;
    return cell.replace(this.#mark === "," ? /[.'’\s]/g : /[,'’\s]/g, "");
  }
}

function twinsNote([first, second]: [string, string], rules: CellRules): Note {
  const { name, hasStrings, inFile } = rules;
  const option = `read the file with { types: { ${JSON.stringify(name)}: "text" } }`;
  const twins = `"${first}" and "${second}", which are ` +
    (hasStrings ? "two levels, though one number." : "one number, and so one level.");
  return columnNote("two-spellings", name, {
    alone: `Column "${name}" has ${twins}`,
    together: (names) => `Columns ${names} spell a number in two ways. The first has ${twins}`,
    advice: !hasStrings
      ? `To part them, ${option}.`
      : `Callbacks see the number${inFile ? `, unless you ${option}` : ""}.`,
  });
}

const LEADING_ZERO = /^0\d+$/;
const LONG_INTEGER = /^-?\d{16,}$/;
const BARE_EXPONENT = /^\d+[eE]\d+$/;

/** Whether a cell that spells a number could lose its identity by becoming one. */
function mayBeCode(cell: string): boolean {
  return LEADING_ZERO.test(cell) || BARE_EXPONENT.test(cell) || losesDigits(cell);
}

/** Among distinct cells that all spell numbers, one that shows them to be identifiers. */
export function findCode(cells: readonly string[]): { value: string; reason: string } | undefined {
  // A fraction or a signed exponent is the mark of a measurement.
  if (!cells.every((cell) => /^-?\d+$/.test(cell) || BARE_EXPONENT.test(cell))) return undefined;
  const seen = new Map<number, string>();
  for (const value of cells) {
    if (LEADING_ZERO.test(value)) return { value, reason: "has a leading zero, as a code does" };
    if (losesDigits(value)) return { value, reason: "has more digits than a number holds" };
    const number = Number(value);
    if (number === Infinity) return { value, reason: "is too large for a number" };
    const twin = seen.get(number);
    if (twin !== undefined && number !== 0) {
      return { value, reason: `would be the same number as "${twin}"` };
    }
    seen.set(number, value);
  }
  return undefined;
}

function losesDigits(cell: string): boolean {
  if (!LONG_INTEGER.test(cell)) return false;
  const number = Number(cell);
  return !Number.isFinite(number) || BigInt(number) !== BigInt(cell);
}
