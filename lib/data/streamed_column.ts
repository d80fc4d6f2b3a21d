/**
 * A column too long to hold. It keeps its first distinct cells, and after those one cell of each new
 * kind. The type depends only on which kinds occur, so `columnFromText` gives the whole column's.
 */

import type { CellRules, Column } from "./column.ts";
import { columnFromText } from "./column_from_text.ts";
import {
  type CellParser,
  cellParser,
  dropsDigits,
  findCode,
  hasThousands,
  isMissingValue,
  mayBeCode,
  parseDate,
  parsePlainNumber,
} from "./parse_cell.ts";

interface KeptCell {
  readonly value: number | string;
  readonly firstRow: number;
  count: number;
}

export class StreamedColumn {
  readonly #kept = new Map<string, KeptCell>();
  readonly #kinds = new Set<string>();
  readonly #parseNumber: CellParser;
  readonly #valueOf: (cell: string) => number | string;
  /** The plain numbers that can show nothing new: whole ones, or once a fraction is kept, all. */
  #settled?: "whole" | "fraction";
  #length = 0;

  /** @param type what the cells are read as, which `judge` may then show to be wrong */
  constructor(readonly rules: CellRules, readonly type: Column["type"], readonly capacity: number) {
    const parse = type === "text" ? undefined : cellParser(type, rules);
    this.#valueOf = parse ? (cell) => parse(cell) ?? NaN : (cell) => cell;
    this.#parseNumber = cellParser("number", rules);
  }

  /** The next cell's value. Text is given as it is, even if it is a marker of a missing value. */
  read(written: string): number | string {
    const row = this.#length++;
    if (this.#settled !== undefined) {
      // Nearly every cell of a large file ends here.
      const { decimal } = this.rules, value = parsePlainNumber(written, decimal);
      const isSettled = this.#settled === "fraction" || !written.includes(decimal!);
      if (isSettled && !Number.isNaN(value)) return value;
    }
    let cell = written.trim();
    if (cell === "") return this.#valueOf(cell);
    const known = this.#kept.get(cell) ?? this.#kept.get(cell = detached(cell.normalize()));
    if (known !== undefined) {
      known.count++;
      return known.value;
    }
    const value = this.#valueOf(cell);
    if (this.#kept.size < this.capacity || this.#isNewKind(cell)) {
      this.#kept.set(cell, { value, firstRow: row, count: 1 });
    }
    return value;
  }

  /** The column of the cells kept, one row for each, with the type and the notes of the whole. */
  judge(): Column {
    const levels = [...this.#kept.keys()], kept = [...this.#kept.values()];
    const tally = {
      counts: Float64Array.from(kept, ({ count }) => count),
      firstRows: kept.map(({ firstRow }) => firstRow),
    };
    return columnFromText({ codes: Int32Array.from(levels.keys()), levels, tally }, this.rules);
  }

  #isNewKind(cell: string): boolean {
    const kind = this.#kindOf(cell);
    if (this.#kinds.has(kind)) return false;
    this.#kinds.add(kind);
    if (this.type === "number" && this.rules.missing === undefined) {
      this.#settled = (["fraction", "whole"] as const).find((plain) => this.#kinds.has(plain));
    }
    return true;
  }

  /** All that `columnFromText` asks of one cell. Each marker of a missing value is its own kind. */
  #kindOf(cell: string): string {
    const number = this.#parseNumber(cell);
    if (number === undefined) {
      if (/^(?:true|false)$/i.test(cell)) return "boolean";
      return /^[A-Z]{2}$/.test(cell)
        ? "two letters"
        : Number.isNaN(parseDate(cell))
        ? "word"
        : "date";
    }
    if (isMissingValue(cell, this.rules)) return `marker ${cell}`;
    if (mayBeCode(cell)) return findCode([cell])?.reason ?? "exponent";
    if (hasThousands(cell, this.rules.decimal)) return "thousands";
    return /^-?\d+$/.test(cell) ? "whole" : dropsDigits(cell) ? "padded fraction" : "fraction";
  }
}

/** A copy of a string. In V8, a slice keeps alive all of the text that it was cut from. */
function detached(text: string): string {
  return text.length < 13 ? text : JSON.parse(JSON.stringify(text));
}
