import { LeaveoutError } from "../../common/leaveout_error.ts";
import { withCommas } from "../../common/phrases.ts";
import type { Column, NumericColumn, Stray, TextColumn } from "../column.ts";
import { type CellRules, isMissingValue } from "../cell_rules.ts";
import { findCode } from "./find_code.ts";
import { NumberCollector } from "./number_collector.ts";
import { looksLikeDate, parseDate } from "./parse_date.ts";
import { parseNumber } from "./parse_number.ts";
import { type CodedText, spellingOf } from "./text_collector.ts";
import {
  explained,
  firstCell,
  isMeantAsNumbers,
  levelCounts,
  mostly,
  storedText,
  wordColumn,
} from "./word_column.ts";

type NumericType = NumericColumn["type"];

const PARSERS: Record<NumericType, (cell: string, rules: CellRules) => number> = {
  number: (cell, rules) => parseNumber(cell, rules.decimal),
  boolean: (cell) => /^true$/i.test(cell) ? 1 : /^false$/i.test(cell) ? 0 : NaN,
  date: parseDate,
};

/** Judges trimmed cells as a whole: numbers, identifiers, booleans, dates or words. */
export function columnFromText(text: CodedText, rules: CellRules): Column {
  if (rules.type === "text") return wordColumn(text, rules);
  if (rules.type !== undefined) return demanded(text, rules.type, rules);
  const counts = levelCounts(text);
  const present = text.levels.filter((level, code) =>
    counts[code] > 0 && !isMissingValue(level, rules)
  );
  const allAre = (type: NumericType): boolean =>
    present.every((cell) => !isStray(cell, type, rules));
  if (allAre("number")) {
    const code = findCode(present);
    return code === undefined ? converted(text, "number", rules) : identifiers(text, code, rules);
  }
  if (allAre("boolean")) return converted(text, "boolean", rules);
  if (rules.inFile && allAre("date")) return converted(text, "date", rules);
  const words = wordColumn(text, rules);
  const stray = strayAmong(words, rules);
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
    const stray = firstCell(words, (cell) => isStray(cell, "date", rules));
    return stray && { ...stray, reason: "is not a date in a form such as 2024-01-31" };
  }
  if (!isMeantAsNumbers(words)) return undefined;
  const stray = firstCell(words, (cell) => isStray(cell, "number", rules));
  const hasOtherMark = stray !== undefined && /^[-+]?\d*[.,][\d.,]+$/.test(stray.value);
  return hasOtherMark ? { ...stray, reason: markReason(rules) } : explained(stray);
}

function markReason({ decimal }: CellRules): string {
  return decimal === undefined
    ? "could have a decimal comma or a thousands separator"
    : `is not a number with a decimal ${decimal === "." ? "point" : "comma"}`;
}

/** A trimmed cell as a value of a type: NaN if it is missing, and undefined if it is neither. */
export function parseCell(cell: string, type: NumericType, rules: CellRules): number | undefined {
  if (isMissingValue(cell, rules)) return NaN;
  const value = PARSERS[type](cell, rules);
  return Number.isNaN(value) ? undefined : value;
}

function isStray(cell: string, type: NumericType, rules: CellRules): boolean {
  return parseCell(cell, type, rules) === undefined;
}

function identifiers(
  text: CodedText,
  code: { value: string; reason: string },
  rules: CellRules,
): TextColumn {
  const absent = text.levels.map((level) => isMissingValue(level, rules));
  const codes = text.codes.map((level) => absent[level] ? -1 : level);
  return {
    ...storedText({ codes, levels: text.levels }, rules.name, "is in a column of codes"),
    spelling: spellingOf(text, rules),
    stray: { ...code, row: codes.indexOf(text.levels.indexOf(code.value)) },
  };
}

function demanded(text: CodedText, type: NumericType, rules: CellRules): NumericColumn {
  const stray = firstCell(text, (cell) => isStray(cell, type, rules));
  if (stray === undefined) return converted(text, type, rules);
  const form = { number: "", boolean: " (TRUE or FALSE)", date: " (such as 2024-01-31)" }[type];
  throw new LeaveoutError(
    "wrong-type",
    `Cannot read "${rules.name}" as the type "${type}"${form}: data row ` +
      `${withCommas(stray.row + 1)} has "${stray.value}". Mend the cell, or list it in the ` +
      'option "missing".',
  );
}

function converted(text: CodedText, type: NumericType, rules: CellRules): NumericColumn {
  const { codes, levels } = text;
  const parsed: NumericColumn = type === "number" ? levelNumbers(text, rules) : {
    type,
    values: Float64Array.from(levels, (cell) => parseCell(cell, type, rules) ?? NaN),
  };
  const values = new Float64Array(codes.length);
  for (let row = 0; row < codes.length; row++) {
    values[row] = codes[row] < 0 ? NaN : parsed.values[codes[row]];
  }
  return { ...parsed, values, spelling: { ...parsed.spelling, ...spellingOf(text, rules) } };
}

function levelNumbers(text: CodedText, rules: CellRules): NumericColumn {
  const counts = levelCounts(text);
  const numbers = new NumberCollector({ ...rules, type: "number" }, counts.length);
  // A level that is in no row may be no number, and still has to keep its place.
  text.levels.forEach((level, code) => numbers.add(counts[code] > 0 ? level : ""));
  return numbers.finish();
}
