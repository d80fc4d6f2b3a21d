import type { Note } from "../../common/note.ts";
import type { NumericColumn } from "../column.ts";
import { columnNote } from "../column_notes.ts";
import { type CellRules, isMissingValue } from "../cell_rules.ts";
import { mayBeCode } from "./find_code.ts";
import { parseNumber, parsePlainNumber } from "./parse_number.ts";
import { SpellingCollector } from "./spelling_collector.ts";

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
