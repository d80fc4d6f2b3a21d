import type { Note } from "../../common/note.ts";
import type { Spelling } from "../column.ts";
import { columnNote } from "../column_notes.ts";
import { LIMITS } from "../limits.ts";
import type { CellRules } from "../cell_rules.ts";
import { parsePlainNumber } from "./parse_number.ts";

const [MINUS, ZERO] = [45, 48];
const MOST_PLACES = 99;
/** The forms past the places: an empty or forgotten cell, an odd one, and then the markers. */
const [UNKNOWN, ODD, FIRST_MARKER] = [100, 101, 102];
const MOST_MARKERS = 256 - FIRST_MARKER;
/** A text file's column with more cells such as "1e-3" than this is no list of codes. */
const MOST_ODD_IN_TEXT = 50_000;

/** Remembers how numbers were written, in one byte each: nearly all need only their places. */
export class SpellingCollector {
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
    const hasRoom = this.#odd.size < (this.#rules.hasStrings ? LIMITS.levels : MOST_ODD_IN_TEXT);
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
    for (let row = 0; row < length && suspects.size < LIMITS.levels; row++) {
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
