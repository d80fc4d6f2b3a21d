import { LeaveoutError } from "../../common/leaveout_error.ts";
import { withCommas } from "../../common/phrases.ts";
import type { Spelling } from "../column.ts";
import { LIMITS } from "../limits.ts";
import type { CellRules } from "../cell_rules.ts";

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
    if (this.#codeOf.size > LIMITS.levels) {
      throw new LeaveoutError(
        "too-large",
        `Column "${this.name}" has more than ${withCommas(LIMITS.levels)} distinct strings, ` +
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
