/** A column's cells as they are read: as text, or as numbers with how each was spelled. */

import { LeaveoutError } from "../common/leaveout_error.ts";
import type { Note } from "../common/note.ts";
import { withCommas } from "../common/phrases.ts";
import { type CellRules, columnNote, type NumericColumn, type Spelling } from "./column.ts";
import { DATA_LIMITS } from "./limits.ts";
import {
  type CellParser,
  cellParser,
  dropsDigits,
  hasThousands,
  mayBeCode,
  parsePlainNumber,
} from "./parse_cell.ts";

/** Cells, as positions in a list of distinct strings, with -1 for an empty cell. */
export interface CodedText {
  readonly codes: Int32Array;
  readonly levels: readonly string[];
  /** Set if the cells only stand for a longer column: each level's count there, and first row. */
  readonly tally?: { readonly counts: Float64Array; readonly firstRows: readonly number[] };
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
  readonly #takesCodes: boolean;
  readonly #parse: CellParser;
  readonly #values: Float64Array;
  readonly #spellings: SpellingCollector;
  readonly #notes: { thousands?: Note; lostDigits?: Note } = {};
  #length = 0;

  /** @param takesCodes whether it is settled that a cell such as "007" is a number */
  constructor(rules: CellRules, capacity: number, takesCodes = rules.type === "number") {
    this.#rules = rules;
    this.#takesCodes = takesCodes;
    this.#parse = cellParser("number", rules);
    this.#values = new Float64Array(capacity);
    this.#spellings = new SpellingCollector(rules, this.#values);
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
    return { type: "number", values, spelling, notes: [...Object.values(this.#notes), ...notes] };
  }

  #parseUnusual(cell: string): number | undefined {
    const { name, decimal, type } = this.#rules, value = this.#parse(cell);
    if (value === undefined || Number.isNaN(value)) return value;
    if (!this.#takesCodes && mayBeCode(cell)) return undefined;
    if (hasThousands(cell, decimal)) {
      this.#notes.thousands ??= exampleNote("thousands-separator", name, cell, value);
    } else if (type === undefined && dropsDigits(cell)) {
      this.#notes.lostDigits ??= exampleNote("codes-as-numbers", name, cell, value);
    }
    return value;
  }
}

function exampleNote(
  code: "thousands-separator" | "codes-as-numbers",
  name: string,
  cell: string,
  value: number,
): Note {
  const mayBeCodes = code === "codes-as-numbers";
  const what = mayBeCodes ? "digits that a number does not keep" : "thousands separators";
  const example = `${what}: "${cell}" was read as ${value}.`;
  return columnNote(code, name, {
    alone: `Column "${name}" has ${example}`,
    together: (names) => `Columns ${names} have ${example}`,
    advice: mayBeCodes ? 'To keep codes as written, give a file the option "types".' : "",
  });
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

/** Remembers how numbers were written, in one byte each: nearly all need only their places. */
class SpellingCollector {
  readonly #rules: CellRules;
  readonly #values: Float64Array;
  readonly #mark: string;
  readonly #irregular = new Map<number, string>();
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
    const isIrregular = places === 0 || places > MOST_PLACES || markAt === start ||
      (this.#rules.hasStrings && cell.length > 16 && String(value) !== cell.replace(",", "."));
    if (isIrregular) return this.#addIrregular(row, cell);
    this.#setForm(row, places);
    if (places < this.#fewestPlaces) this.#fewestPlaces = places;
    if (places > this.#mostPadded && cell.charCodeAt(cell.length - 1) === ZERO) {
      this.#mostPadded = places;
    }
  }

  /** Takes a trimmed cell that is a number in any form, or is missing. */
  addAny(row: number, cell: string, value: number): void {
    if (Number.isNaN(value)) this.#addMarker(row, cell);
    else if (Number.isNaN(parsePlainNumber(cell, this.#rules.decimal))) {
      this.#addIrregular(row, cell);
    } else this.addPlain(row, cell, value);
  }

  finish(length: number): { spelling: Spelling; notes: Note[] } {
    const pair = this.#twoSpellings(length);
    return {
      spelling: {
        at: (row) => this.#at(row),
        rules: this.#rules,
        hasTwoSpellings: pair !== undefined,
      },
      notes: pair === undefined ? [] : [twoSpellingsNote(pair, this.#rules)],
    };
  }

  #addIrregular(row: number, cell: string): void {
    const hasRoom =
      this.#irregular.size < (this.#rules.hasStrings ? DATA_LIMITS.levels : MOST_IRREGULAR_IN_TEXT);
    if (hasRoom) this.#irregular.set(row, cell);
    this.#setForm(row, hasRoom ? IRREGULAR : UNKNOWN);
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
    return form === IRREGULAR ? this.#irregular.get(row) : this.#markers[form - FIRST_MARKER];
  }

  #written(value: number, places: number): string {
    return value.toFixed(places).replace(".", this.#mark);
  }

  /** Two spellings of one number. One of them is irregular, or has a zero that a shorter cell lacks. */
  #twoSpellings(length: number): [string, string] | undefined {
    const [values, forms] = [this.#values, this.#forms];
    const mostPadded = this.#mostPadded > this.#fewestPlaces ? this.#mostPadded : -1;
    if (forms === undefined || (mostPadded < 0 && this.#irregular.size === 0)) return undefined;
    const candidates = new Map<number, number>();
    let [least, greatest] = [Infinity, -Infinity];
    for (let row = 0; row < length && candidates.size < DATA_LIMITS.levels; row++) {
      const [form, value] = [forms[row], values[row]];
      const isPadded = form > 0 && form <= mostPadded &&
        Math.round(value * 10 ** (form - 1)) / 10 ** (form - 1) === value;
      if (form !== IRREGULAR && !isPadded) continue;
      candidates.set(value, row);
      [least, greatest] = [Math.min(least, value), Math.max(greatest, value)];
    }
    for (let row = 0; row < length; row++) {
      const value = values[row];
      const other = value >= least && value <= greatest ? candidates.get(value) : undefined;
      if (other === undefined || (forms[row] === forms[other] && forms[row] !== IRREGULAR)) {
        continue;
      }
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
