import type { Note } from "../../common/note.ts";
import { counted, quotedList } from "../../common/phrases.ts";
import type { Stray, TextColumn } from "../column.ts";
import { columnNote } from "../column_notes.ts";
import { type CellRules, isMissingWord } from "../cell_rules.ts";
import { flagOf, looksNumeric } from "./parse_number.ts";
import { type CodedText, spellingOf } from "./text_collector.ts";

/** What statistical offices put after a number: provisional, estimated, a break and so on. */
const USUAL_FLAGS = /^(?:[bcdefnprsu]{1,3}|\W.*)$/i;
const SLIGHTLY = "case, spacing or a final period";

/** How many cells hold each level. */
export function levelCounts({ codes, levels }: CodedText): Int32Array {
  const counts = new Int32Array(levels.length);
  for (let row = 0; row < codes.length; row++) if (codes[row] >= 0) counts[codes[row]]++;
  return counts;
}

/**
 * A text column in which markers such as "NA" are missing, with a note, since they may be words.
 */
export function wordColumn(text: CodedText, rules: CellRules): TextColumn {
  const { levels } = text;
  const counts = levelCounts(text);
  const marked = levels.map((level, code) => counts[code] > 0 && isMissingWord(level, rules));
  const notes: Note[] = [];
  if (rules.missing === undefined) {
    const namibia = levels.indexOf("NA");
    const others = levels.filter((_, code) => counts[code] > 0 && !marked[code]);
    if (marked[namibia] && others.length > 0 && others.every((level) => /^[A-Z]{2}$/.test(level))) {
      marked[namibia] = false;
      notes.push(keptNote(counts[namibia], rules));
    }
    const lost = counts.reduce((sum, count, code) => sum + (marked[code] ? count : 0), 0);
    if (lost > 0) notes.push(lostNote(levels.filter((_, code) => marked[code]), lost, rules));
  }
  const codes = marked.includes(true)
    ? text.codes.map((code) => marked[code] ? -1 : code)
    : text.codes;
  notes.push(
    ...similarNotes(levels.filter((_, code) => counts[code] > 0 && !marked[code]), rules.name),
  );
  return { type: "text", codes, levels, notes, spelling: spellingOf(text, rules) };
}

/** Whether half of the cells pass a test, or more than half of the distinct ones. */
export function mostly(text: CodedText, test: (level: string) => boolean): boolean {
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
export function firstCell(text: CodedText, test: (level: string) => boolean): Stray | undefined {
  const passes = text.levels.map(test);
  const row = text.codes.findIndex((code) => code >= 0 && passes[code]);
  return row < 0 ? undefined : { row, value: text.levels[text.codes[row]] };
}

/** Text that stays text, yet is not taken for categories unasked if it looks like numbers. */
export function storedText(
  text: CodedText,
  name: string,
  reason = "is stored as text",
): TextColumn {
  const { codes, levels } = text;
  const counts = levelCounts(text);
  const notes = similarNotes(levels.filter((_, code) => counts[code] > 0), name);
  const column: TextColumn = { type: "text", codes, levels, notes };
  if (!isMeantAsNumbers(text)) return column;
  return {
    ...column,
    stray: explained(firstCell(text, (level) => !looksNumeric(level))) ??
      { ...firstCell(text, () => true)!, reason },
    reread: (codes) => storedText({ codes, levels }, name, reason),
  };
}

/** Whether most cells are numbers to the eye. Doses such as "5 mg" are, only beside a bare one. */
export function isMeantAsNumbers(text: CodedText): boolean {
  if (mostly(text, looksNumeric)) return true;
  if (!mostly(text, (cell) => looksNumeric(cell) || flagOf(cell) !== undefined)) return false;
  return firstCell(text, looksNumeric) !== undefined ||
    mostly(text, (cell) => /[.,]/.test(cell) && USUAL_FLAGS.test(flagOf(cell) ?? ""));
}

/** A stray, with its cause and mend if it is a number with a flag. */
export function explained(stray: Stray | undefined): Stray | undefined {
  if (stray === undefined || flagOf(stray.value) === undefined) return stray;
  return {
    ...stray,
    reason: "has a flag or a unit after the number",
    mend: "To drop those, derive() the column with parseFloat.",
  };
}

/** Levels that a reader would take for one, as "Ohio" and "ohio" or "Inc" and "Inc.". */
function similarNotes(levels: readonly string[], name: string): Note[] {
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
      alone: `In "${name}", ${pair} are two levels, and differ only in ${SLIGHTLY}.`,
      together: (names) => `In ${names}, some levels differ only in ${SLIGHTLY}, as ${pair} do.`,
      advice: "If they are one, derive() the column with one spelling.",
    })];
  }
  return [];
}

function keptNote(count: number, { name, inFile }: CellRules): Note {
  const rows = counted(count, "row");
  return columnNote("na-kept", name, {
    alone: `Column "${name}" holds two-letter codes, so "NA" (${rows}) was kept as one.`,
    together: (names) => `Columns ${names} hold two-letter codes, so "NA" was kept as one.`,
    advice: "If it means missing, " +
      `${inFile ? 'read the file with { missing: ["NA"] }' : "replace it with null"}.`,
  });
}

function lostNote(markers: string[], count: number, { name, inFile }: CellRules): Note {
  return columnNote("text-as-missing", name, {
    alone: `In the text column "${name}", ${quotedList(markers)} (${counted(count, "row")}) ` +
      "counted as missing.",
    cells: markers,
    together: (names, cells) => `In the text columns ${names}, ${cells} counted as missing.`,
    advice: "If that is a value, " +
      `${inFile ? "list the true markers with { missing: [...] }" : "spell it another way"}.`,
  });
}
