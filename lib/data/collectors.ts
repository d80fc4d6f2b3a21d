/** A column's cells as they are read: as text, or as numbers with how each was spelled. */

import { type Note, tooLarge } from "../common/messages.ts";
import { withCommas } from "../common/phrases.ts";
import { type CellRules, columnNote, type NumericColumn } from "./column.ts";
import { DATA_LIMITS } from "./errors.ts";
import {
  type CellParser,
  cellParser,
  dropsDigits,
  hasThousands,
  mayBeCode,
  parsePlainNumber,
  withoutThousands,
} from "./parse_cell.ts";

/** Cells, as positions in a list of distinct strings, with -1 for an empty cell. */
export interface CodedText {
  readonly codes: Int32Array;
  readonly levels: readonly string[];
  /** Set if the cells only stand for a longer column: each level's count there, and first row. */
  readonly tally?: { readonly counts: Float64Array; readonly firstRows: readonly number[] };
}

export function codedText(name: string, length: number, cell: (row: number) => string): CodedText {
  const collector = new TextCollector(name, length);
  for (let row = 0; row < length; row++) collector.add(cell(row));
  return collector.finish();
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
      const most = withCommas(DATA_LIMITS.levels);
      const fact = `Column "${this.name}" has more than ${most} distinct strings`;
      throw tooLarge(fact, "Leave it out of the data, or code it as numbers.");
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

const [MINUS, ZERO] = [45, 48];
const MOST_PLACES = 99;
/**
 * A cell's form is its number of decimal places, or else one of these: empty or not remembered,
 * irregular (such as "1e-3") and so kept as text, or a marker of a missing value.
 */
const [UNKNOWN, IRREGULAR, FIRST_MARKER] = [100, 101, 102];
const MOST_MARKERS = 256 - FIRST_MARKER;
/** With more irregular cells than this, a text file's column is taken for measurements. */
const MOST_IRREGULAR_IN_TEXT = 50_000;

/**
 * Gathers a column's cells as numbers, for as long as there is no doubt that they are. It remembers
 * how each was written in one byte, its form.
 */
export class NumberCollector {
  readonly #parse: CellParser;
  readonly #values: Float64Array;
  readonly #notes: { thousands?: Note; lostDigits?: Note } = {};
  readonly #irregular = new Map<number, string>();
  readonly #markers: string[] = [];
  /** Made when the first cell that is not a plain integer comes. */
  #forms?: Uint8Array;
  #fewestPlaces = MOST_PLACES;
  /** The most places of a cell that ends in a needless zero. */
  #mostPadded = -1;
  #length = 0;

  /** @param takesCodes whether it is settled that a cell such as "007" is a number */
  constructor(
    readonly rules: CellRules,
    capacity: number,
    readonly takesCodes = rules.type === "number",
  ) {
    this.#parse = cellParser("number", rules);
    this.#values = new Float64Array(capacity);
  }

  /** False if the cell is a word, or may be a code: the column has then to be judged as a whole. */
  add(written: string): boolean {
    const { decimal, missing } = this.rules;
    let value: number | undefined = parsePlainNumber(written, decimal);
    if (!Number.isNaN(value) && missing === undefined) this.#rememberPlain(written, value);
    else {
      const cell = written.trim();
      value = this.#parse(cell);
      if (value === undefined) return false;
      if (Number.isNaN(value)) this.#rememberMarker(cell);
      else if (!Number.isNaN(parsePlainNumber(cell, decimal))) this.#rememberPlain(cell, value);
      else if (!this.takesCodes && mayBeCode(cell)) return false;
      else {
        this.#rememberIrregular(cell);
        this.#noteLoss(cell, value);
      }
    }
    this.#values[this.#length++] = value;
    return true;
  }

  finish(): NumericColumn {
    const { rules } = this, pair = this.#twoSpellings();
    return {
      type: "number",
      values: this.#values.subarray(0, this.#length),
      spelling: { at: (row) => this.#spellingAt(row), rules, hasTwoSpellings: pair !== undefined },
      notes: [...Object.values(this.#notes), ...pair ? [twoSpellingsNote(pair, rules)] : []],
    };
  }

  #noteLoss(cell: string, value: number): void {
    const { name, decimal, type } = this.rules;
    const note = (code: string, what: string, advice?: string): Note => {
      const example = `${what}: "${cell}" was read as ${value}.`;
      const together = (names: string): string => `Columns ${names} have ${example}`;
      return columnNote(code, name, { alone: `Column "${name}" has ${example}`, together, advice });
    };
    if (hasThousands(cell, decimal)) {
      this.#notes.thousands ??= note("thousands-separator", "thousands separators");
    } else if (type === undefined && dropsDigits(cell)) {
      const advice = 'To keep codes as written, give a file the option "types".';
      this.#notes.lostDigits ??= note("codes-as-numbers", "digits that a number loses", advice);
    }
  }

  /** Takes a cell that `parsePlainNumber` read. */
  #rememberPlain(cell: string, value: number): void {
    const start = cell.charCodeAt(0) === MINUS ? 1 : 0;
    // On text this short, a loop is much quicker than indexOf.
    let markAt = start;
    while (markAt < cell.length && cell.charCodeAt(markAt) >= ZERO) markAt++;
    if (markAt === cell.length) {
      this.#fewestPlaces = 0;
      return;
    }
    const places = cell.length - markAt - 1;
    const isIrregular = places === 0 || places > MOST_PLACES || markAt === start ||
      (this.rules.hasStrings && cell.length > 16 && String(value) !== cell.replace(",", "."));
    if (isIrregular) return this.#rememberIrregular(cell);
    this.#setForm(places);
    if (places < this.#fewestPlaces) this.#fewestPlaces = places;
    if (places > this.#mostPadded && cell.charCodeAt(cell.length - 1) === ZERO) {
      this.#mostPadded = places;
    }
  }

  #rememberIrregular(cell: string): void {
    const most = this.rules.hasStrings ? DATA_LIMITS.levels : MOST_IRREGULAR_IN_TEXT;
    if (this.#irregular.size < most) this.#irregular.set(this.#length, cell);
    this.#setForm(this.#irregular.has(this.#length) ? IRREGULAR : UNKNOWN);
  }

  #rememberMarker(cell: string): void {
    let index = this.#markers.indexOf(cell);
    if (index < 0 && cell !== "" && this.#markers.length < MOST_MARKERS) {
      index = this.#markers.push(cell) - 1;
    }
    this.#setForm(index < 0 ? UNKNOWN : FIRST_MARKER + index);
  }

  #setForm(form: number): void {
    (this.#forms ??= new Uint8Array(this.#values.length))[this.#length] = form;
  }

  #spellingAt(row: number): string | undefined {
    const form = this.#forms?.[row] ?? 0, mark = this.rules.decimal ?? ".";
    if (form <= MOST_PLACES) return this.#values[row].toFixed(form).replace(".", mark);
    return form === IRREGULAR ? this.#irregular.get(row) : this.#markers[form - FIRST_MARKER];
  }

  /** Two spellings of one number. One of them is irregular, or has a zero that a shorter cell lacks. */
  #twoSpellings(): [string, string] | undefined {
    const [values, forms, { hasStrings, decimal }] = [this.#values, this.#forms, this.rules];
    const mostPadded = this.#mostPadded > this.#fewestPlaces ? this.#mostPadded : -1;
    if (forms === undefined || (mostPadded < 0 && this.#irregular.size === 0)) return undefined;
    const candidates = new Map<number, number>();
    let [least, greatest] = [Infinity, -Infinity];
    for (let row = 0; row < this.#length && candidates.size < DATA_LIMITS.levels; row++) {
      const [form, value] = [forms[row], values[row]];
      const isPadded = form > 0 && form <= mostPadded &&
        Math.round(value * 10 ** (form - 1)) / 10 ** (form - 1) === value;
      if (form !== IRREGULAR && !isPadded) continue;
      candidates.set(value, row);
      [least, greatest] = [Math.min(least, value), Math.max(greatest, value)];
    }
    // In a text file, the separators of thousands have a note of their own.
    const bare = (cell: string): string => hasStrings ? cell : withoutThousands(cell, decimal);
    for (let row = 0; row < this.#length; row++) {
      const form = forms[row], value: number = values[row];
      const other = value >= least && value <= greatest ? candidates.get(value) : undefined;
      if (other === undefined || (form === forms[other] && form !== IRREGULAR)) continue;
      const [first, second] = [this.#spellingAt(row), this.#spellingAt(other)!];
      if (first !== undefined && bare(first) !== bare(second)) return [first, second];
    }
    return undefined;
  }
}

function twoSpellingsNote([first, second]: [string, string], rules: CellRules): Note {
  const { name, hasStrings, inFile } = rules;
  const option = `read the file with { types: { ${JSON.stringify(name)}: "text" } }`;
  const pair = `"${first}" and "${second}", which are ` +
    (hasStrings ? "two levels, though one number." : "one number, and so one level.");
  return columnNote("two-spellings", name, {
    alone: `Column "${name}" has ${pair}`,
    together: (names) => `Columns ${names} spell a number in two ways. The first has ${pair}`,
    advice: !hasStrings
      ? `To part them, ${option}.`
      : `Callbacks see the number${inFile ? `, unless you ${option}` : ""}.`,
  });
}
