/** A column's type, judged from all of its distinct cells, and what to note about it. */

import { LeaveoutError } from "../common/leaveout_error.ts";
import type { Note } from "../common/note.ts";
import { counted, quotedList, withCommas } from "../common/phrases.ts";
import { type CodedText, NumberCollector, spellingOf } from "./collectors.ts";
import {
  type CellRules,
  type Column,
  columnNote,
  type NumericColumn,
  type Stray,
  type TextColumn,
} from "./column.ts";
import {
  cellParser,
  findCode,
  flagOf,
  isMissingValue,
  isMissingWord,
  looksLikeDate,
  looksNumeric,
} from "./parse_cell.ts";

type NumericType = NumericColumn["type"];

/** Judges trimmed cells as a whole: numbers, identifiers, booleans, dates or words. */
export function columnFromText(text: CodedText, rules: CellRules): Column {
  if (rules.type === "text") return wordColumn(text, rules);
  if (rules.type !== undefined) return demandedColumn(text, rules.type, rules);
  const counts = levelCounts(text);
  const present = text.levels.filter((level, code) =>
    counts[code] > 0 && !isMissingValue(level, rules)
  );
  const allAre = (type: NumericType): boolean => !present.some(isNot(type, rules));
  if (allAre("number")) {
    const code = findCode(present);
    return code === undefined
      ? numericColumn(text, "number", rules)
      : identifierColumn(text, code, rules);
  }
  if (allAre("boolean")) return numericColumn(text, "boolean", rules);
  if (rules.inFile && allAre("date")) return numericColumn(text, "date", rules);
  const words = wordColumn(text, rules);
  const stray = strayAmong({ ...text, codes: words.codes }, rules);
  if (stray === undefined) return words;
  return {
    ...words,
    stray,
    reread: (codes) => columnFromText({ codes, levels: text.levels }, rules),
  };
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
  return hasOtherMark ? { ...stray, reason: markReason(rules) } : withFlagReason(stray);
}

function markReason({ decimal }: CellRules): string {
  return decimal === undefined
    ? "could have a decimal comma or a thousands separator"
    : `is not a number with a decimal ${decimal === "." ? "point" : "comma"}`;
}

/** A test for a cell that is neither missing nor of the type. */
function isNot(type: NumericType, rules: CellRules): (cell: string) => boolean {
  const parse = cellParser(type, rules);
  return (cell) => parse(cell) === undefined;
}

function identifierColumn(
  text: CodedText,
  code: { value: string; reason: string },
  rules: CellRules,
): TextColumn {
  const absent = text.levels.map((level) => isMissingValue(level, rules));
  const codes = text.codes.map((level) => absent[level] ? -1 : level);
  return {
    ...storedText({ ...text, codes }, rules.name, "is in a column of codes"),
    spelling: spellingOf(text, rules),
    stray: { ...firstCell(text, (cell) => cell === code.value)!, ...code },
  };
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
  const { codes, levels } = text;
  const parse = cellParser(type, rules);
  const parsed: NumericColumn = type === "number" ? levelNumbers(text, rules) : {
    type,
    values: Float64Array.from(levels, (cell) => parse(cell) ?? NaN),
  };
  const values = new Float64Array(codes.length);
  for (let row = 0; row < codes.length; row++) {
    values[row] = codes[row] < 0 ? NaN : parsed.values[codes[row]];
  }
  return { ...parsed, values, spelling: { ...parsed.spelling, ...spellingOf(text, rules) } };
}

function levelNumbers(text: CodedText, rules: CellRules): NumericColumn {
  const counts = levelCounts(text);
  const numbers = new NumberCollector(rules, counts.length, true);
  // A level that is in no row may be no number, and still has to keep its place.
  text.levels.forEach((level, code) => numbers.add(counts[code] > 0 ? level : ""));
  return numbers.finish();
}

/** What statistical offices put after a number: provisional, estimated, a break and so on. */
const USUAL_FLAGS = /^(?:[bcdefnprsu]{1,3}|\W.*)$/i;
const SLIGHT_DIFFERENCES = "case, spacing or a final period";

/** How many cells hold each level. */
export function levelCounts({ codes, levels, tally }: CodedText): Float64Array {
  const counts = new Float64Array(levels.length);
  for (let row = 0; row < codes.length; row++) if (codes[row] >= 0) counts[codes[row]]++;
  return tally ? counts.map((count, code) => count * tally.counts[code]) : counts;
}

/** A text column whose markers, such as "NA", are missing. They may be words, so a note says so. */
function wordColumn(text: CodedText, rules: CellRules): TextColumn {
  const { levels } = text;
  const counts = levelCounts(text);
  const marked = levels.map((level, code) => counts[code] > 0 && isMissingWord(level, rules));
  const notes: Note[] = [];
  if (rules.missing === undefined) {
    const namibia = levels.indexOf("NA");
    const others = levels.filter((_, code) => counts[code] > 0 && !marked[code]);
    if (marked[namibia] && others.length > 0 && others.every((level) => /^[A-Z]{2}$/.test(level))) {
      marked[namibia] = false;
      notes.push(naKeptNote(counts[namibia], rules));
    }
    const lost = counts.reduce((sum, count, code) => sum + (marked[code] ? count : 0), 0);
    if (lost > 0) {
      notes.push(textAsMissingNote(levels.filter((_, code) => marked[code]), lost, rules));
    }
  }
  const codes = marked.includes(true)
    ? text.codes.map((code) => marked[code] ? -1 : code)
    : text.codes;
  notes.push(
    ...similarLevelNotes(levels.filter((_, code) => counts[code] > 0 && !marked[code]), rules.name),
  );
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
  const passes = text.levels.map(test);
  const row = text.codes.findIndex((code) => code >= 0 && passes[code]);
  const code = text.codes[row];
  return row < 0
    ? undefined
    : { row: text.tally?.firstRows[code] ?? row, value: text.levels[code] };
}

/** Text from a typed source. If it looks like numbers, it is categorical only under `factor()`. */
export function storedText(
  text: CodedText,
  name: string,
  reason = "is stored as text",
): TextColumn {
  const { codes, levels } = text;
  const counts = levelCounts(text);
  const notes = similarLevelNotes(levels.filter((_, code) => counts[code] > 0), name);
  const column: TextColumn = { type: "text", codes, levels, notes };
  if (!isMeantAsNumbers(text)) return column;
  return {
    ...column,
    stray: withFlagReason(firstCell(text, (level) => !looksNumeric(level))) ??
      { ...firstCell(text, () => true)!, reason },
    reread: (codes) => storedText({ codes, levels }, name, reason),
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
  return {
    ...stray,
    reason: "has a flag or a unit after the number",
    mend: "To drop those, derive() the column with parseFloat.",
  };
}

/** Levels that a reader would take for one, as "Ohio" and "ohio" or "Inc" and "Inc.". */
function similarLevelNotes(levels: readonly string[], name: string): Note[] {
  const seen = new Map<string, string>();
  for (const level of levels) {
    const key = level.normalize("NFKC").toLowerCase().replace(/\s+/g, " ").trim().replace(
      /\.$|\p{Cf}/gu,
      "",
    );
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
