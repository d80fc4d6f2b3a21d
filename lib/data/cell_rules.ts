import type { Column } from "./column.ts";

export type DecimalMark = "." | ",";

/** How to read one column's cells from text. */
export interface CellRules {
  readonly name: string;
  /** While it is unknown, a cell that has either mark is not a number. */
  readonly decimal?: DecimalMark;
  /** The user's markers of a missing value, in place of the usual ones. */
  readonly missing?: ReadonlySet<string>;
  /** The user's choice, in place of a guess. */
  readonly type?: Column["type"];
  /** Whether the cells come from a file, where text stands for dates too and options can help. */
  readonly inFile?: boolean;
  /** Whether the source tells strings from numbers, so that "1.1" and "1.10" are two levels. */
  readonly hasStrings?: boolean;
}

export const USUAL_MARKERS: ReadonlySet<string> = new Set([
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
