/** A column's type, judged from all of its distinct cells, and what to note about it. */

import { LeaveoutError, type Note } from "../common/messages.ts";
import { counted, quotedList, withCommas } from "../common/phrases.ts";
import { type CodedText, NumberCollector } from "./collectors.ts";
import type { CellRules, Column, NumericColumn, Spelling, Stray, TextColumn } from "./column.ts";
import { columnNote } from "./column.ts";
import {
  type CellParser,
  cellParser,
  dropsDigits,
  findCode,
  flagOf,
  hasThousands,
  isMissingValue,
  isMissingWord,
  looksLikeDate,
  looksNumeric,
  mayBeCode,
  parseDate,
  parsePlainNumber,
} from "./parse_cell.ts";

type NumericType = NumericColumn["type"];

/** Judges trimmed cells as a whole: numbers, identifiers, booleans, dates or words. */
export function columnFromText(text: CodedText, rules: CellRules): Column {
  if (rules.type === "text") return wordColumn(text, rules);
  if (rules.type !== undefined) return demandedColumn(text, rules.type, rules);
  const present = levelsInUse(text).filter((level) => !isMissingValue(level, rules));
  const allAre = (type: NumericType): boolean => !present.some(isNot(type, rules));
  if (allAre("number")) {
    const code = findCode(present);
    if (code === undefined) return numericColumn(text, "number", rules);
    const codes = codesWithout(text, (level) => isMissingValue(level, rules));
    return {
      ...storedText({ ...text, codes }, rules.name, "is in a column of codes"),
      spelling: spellingOf(text, rules),
      stray: { ...firstCell(text, (cell) => cell === code.value)!, ...code },
    };
  }
  if (allAre("boolean")) return numericColumn(text, "boolean", rules);
  if (rules.inFile && allAre("date")) return numericColumn(text, "date", rules);
  const words = wordColumn(text, rules);
  const stray = strayAmong({ ...text, codes: words.codes }, rules);
  const reread = (codes: Int32Array) => columnFromText({ codes, levels: text.levels }, rules);
  return stray === undefined ? words : { ...words, stray, reread };
}

/** The cell that spoils a column which is otherwise dates or numbers. */
function strayAmong(words: CodedText, rules: CellRules): Stray | undefined {
  if (rules.inFile && mostly(words, looksLikeDate)) {
    const stray = firstCell(words, isNot("date", rules));
    return stray && { ...stray, reason: "is not a date in a form such as 2024-01-31" };
  }
  if (!isMeantAsNumbers(words)) return undefined;
  const stray = firstCell(words, isNot("number", rules));
  const hasOtherMark = stray !== undefined && /^[-+]?\d*[.,][\d.,]+$/.test(stray.value);
  if (!hasOtherMark) return withFlagReason(stray);
  const reason = rules.decimal === undefined
    ? "could have a decimal comma or a thousands separator"
    : `is not a number with a decimal ${rules.decimal === "." ? "point" : "comma"}`;
  return { ...stray, reason };
}

/** A test for a cell that is neither missing nor of the type. */
function isNot(type: NumericType, rules: CellRules): (cell: string) => boolean {
  const parse = cellParser(type, rules);
  return (cell) => parse(cell) === undefined;
}

function demandedColumn(text: CodedText, type: NumericType, rules: CellRules): NumericColumn {
  const stray = firstCell(text, isNot(type, rules));
  if (stray === undefined) return numericColumn(text, type, rules);
  const form = { number: "", boolean: " (TRUE or FALSE)", date: " (such as 2024-01-31)" }[type];
  throw new LeaveoutError(
    "wrong-type",
    `Cannot read "${rules.name}" as the type "${type}"${form}: data row ` +
      `${withCommas(stray.row + 1)} has "${stray.value}". Mend the cell, or list it in the ` +
      'option "missing".',
  );
}

function numericColumn(text: CodedText, type: NumericType, rules: CellRules): NumericColumn {
  const { codes, levels } = text, counts = levelCounts(text), parse = cellParser(type, rules);
  const numbers = new NumberCollector(rules, levels.length, true);
  // A level that is in no row may be no number, and still has to keep its place.
  if (type === "number") levels.forEach((level, code) => numbers.add(counts[code] ? level : ""));
  const parsed: NumericColumn = type === "number"
    ? numbers.finish()
    : { type, values: Float64Array.from(levels, (cell) => parse(cell) ?? NaN) };
  const values = new Float64Array(codes).map((code) => code < 0 ? NaN : parsed.values[code]);
  return { ...parsed, values, spelling: { ...parsed.spelling, ...spellingOf(text, rules) } };
}

/** What statistical offices put after a number: provisional, estimated, a break and so on. */
const USUAL_FLAGS = /^(?:[bcdefnprsu]{1,3}|\W.*)$/i;
const SLIGHT_DIFFERENCES = "case, spacing or a final period";

function spellingOf({ codes, levels }: CodedText, rules: CellRules): Spelling {
  return { at: (row) => levels[codes[row]], rules };
}

/** How many cells hold each level. */
function levelCounts({ codes, levels, tally }: CodedText): Float64Array {
  const counts = new Float64Array(levels.length);
  for (let row = 0; row < codes.length; row++) if (codes[row] >= 0) counts[codes[row]]++;
  return tally ? counts.map((count, code) => count * tally.counts[code]) : counts;
}

export function levelsInUse(text: CodedText): string[] {
  const counts = levelCounts(text);
  return text.levels.filter((_, code) => counts[code] > 0);
}

/** The codes, with the levels that pass a test made missing. */
function codesWithout({ codes, levels }: CodedText, test: (level: string) => boolean): Int32Array {
  const isAbsent = levels.map(test);
  return isAbsent.includes(true) ? codes.map((code) => isAbsent[code] ? -1 : code) : codes;
}

/** A text column whose markers, such as "NA", are missing. They may be words, so a note says so. */
function wordColumn(text: CodedText, rules: CellRules): TextColumn {
  const { levels } = text, counts = levelCounts(text), notes: Note[] = [];
  const kindOf = (level: string) => isMissingWord(level, rules) ? "marked" : "words";
  const { marked = [], words = [] } = Object.groupBy(levelsInUse(text), kindOf);
  const countOf = (cells: string[]): number =>
    cells.reduce((sum, cell) => sum + counts[levels.indexOf(cell)], 0);
  const mayBeNamibia = rules.missing === undefined && marked.includes("NA") && words.length > 0;
  if (mayBeNamibia && words.every((level) => /^[A-Z]{2}$/.test(level))) {
    words.push(...marked.splice(marked.indexOf("NA"), 1));
    notes.push(naKeptNote(countOf(["NA"]), rules));
  }
  if (rules.missing === undefined && marked.length > 0) {
    notes.push(textAsMissingNote(marked, countOf(marked), rules));
  }
  notes.push(...similarLevelNotes(words, rules.name));
  const codes = codesWithout(text, (level) => marked.includes(level));
  return { type: "text", codes, levels, notes, spelling: spellingOf(text, rules) };
}

/** Whether half of the cells pass a test, or more than half of the distinct ones. */
function mostly(text: CodedText, test: (level: string) => boolean): boolean {
  let [cellBalance, levelBalance, used] = [0, 0, 0];
  levelCounts(text).forEach((count, code) => {
    if (count === 0) return;
    const side = test(text.levels[code]) ? 1 : -1;
    cellBalance += side * count;
    levelBalance += side;
    used++;
  });
  return used > 0 && (cellBalance >= 0 || levelBalance > 0);
}

/** The first cell whose text passes the test. */
function firstCell(text: CodedText, test: (level: string) => boolean): Stray | undefined {
  const { codes, levels, tally } = text, passes = levels.map(test);
  const row = codes.findIndex((code) => code >= 0 && passes[code]), code = codes[row];
  return row < 0 ? undefined : { row: tally?.firstRows[code] ?? row, value: levels[code] };
}

/** Text from a typed source. If it looks like numbers, it is categorical only under `factor()`. */
export function storedText(text: CodedText, name: string, why = "is stored as text"): TextColumn {
  const { codes, levels } = text;
  const notes = similarLevelNotes(levelsInUse(text), name);
  const column: TextColumn = { type: "text", codes, levels, notes };
  if (!isMeantAsNumbers(text)) return column;
  return {
    ...column,
    stray: withFlagReason(firstCell(text, (level) => !looksNumeric(level))) ??
      { ...firstCell(text, () => true)!, reason: why },
    reread: (codes) => storedText({ codes, levels }, name, why),
  };
}

/** Whether most cells are numbers to the eye. Doses such as "5 mg" are, only beside a bare one. */
function isMeantAsNumbers(text: CodedText): boolean {
  if (mostly(text, looksNumeric)) return true;
  if (!mostly(text, (cell) => looksNumeric(cell) || flagOf(cell) !== undefined)) return false;
  return firstCell(text, looksNumeric) !== undefined ||
    mostly(text, (cell) => /[.,]/.test(cell) && USUAL_FLAGS.test(flagOf(cell) ?? ""));
}

/** A stray, with its cause and mend if it is a number with a flag. */
function withFlagReason(stray: Stray | undefined): Stray | undefined {
  if (stray === undefined || flagOf(stray.value) === undefined) return stray;
  const mend = "To drop those, derive() the column with parseFloat.";
  return { ...stray, reason: "has a flag or a unit after the number", mend };
}

/** Levels that a reader would take for one, as "Ohio" and "ohio" or "Inc" and "Inc.". */
function similarLevelNotes(levels: readonly string[], name: string): Note[] {
  const seen = new Map<string, string>();
  for (const level of levels) {
    const folded = level.normalize("NFKC").toLowerCase().replace(/\s+/g, " ").trim();
    const key = folded.replace(/\.$|\p{Cf}/gu, "");
    const other = seen.get(key);
    seen.set(key, level);
    if (other === undefined) continue;
    const pair = `"${other}" and "${level}"`;
    return [columnNote("similar-levels", name, {
      alone: `In "${name}", ${pair} are two levels, and differ only in ${SLIGHT_DIFFERENCES}.`,
      together: (names) =>
        `In ${names}, some levels differ only in ${SLIGHT_DIFFERENCES}, as ${pair} do.`,
      advice: "If they are one, derive() the column with one spelling.",
    })];
  }
  return [];
}

function naKeptNote(count: number, { name, inFile }: CellRules): Note {
  const rows = counted(count, "row");
  return columnNote("na-kept", name, {
    alone: `Column "${name}" holds two-letter codes, so "NA" (${rows}) was kept as one.`,
    together: (names) => `Columns ${names} hold two-letter codes, so "NA" was kept as one.`,
    advice: "If it means missing, " +
      `${inFile ? 'read the file with { missing: ["NA"] }' : "replace it with null"}.`,
  });
}

function textAsMissingNote(markers: string[], count: number, { name, inFile }: CellRules): Note {
  return columnNote("text-as-missing", name, {
    alone: `In the text column "${name}", ${quotedList(markers)} (${counted(count, "row")}) ` +
      "counted as missing.",
    cells: markers,
    together: (names, cells) => `In the text columns ${names}, ${cells} counted as missing.`,
    advice: "If that is a value, " +
      `${inFile ? "list the true markers with { missing: [...] }" : "spell it another way"}.`,
  });
}

/**
 * A column too long to hold. It keeps its first distinct cells, and after those one cell of each new
 * kind. The type depends only on which kinds occur, so `columnFromText` gives the whole column's.
 */
export class StreamedColumn {
  readonly #kept = new Map<string, { value: number | string; firstRow: number; count: number }>();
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
    const counts = Float64Array.from(kept, ({ count }) => count);
    const tally = { counts, firstRows: kept.map(({ firstRow }) => firstRow) };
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
      if (/^[A-Z]{2}$/.test(cell)) return "two letters";
      return Number.isNaN(parseDate(cell)) ? "word" : "date";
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
