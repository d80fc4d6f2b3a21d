/** Values that name things, where an engine could take two for one, or one for two. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import { advisedNote, type Note } from "../../common/note.ts";
import { quotedList } from "../../common/phrases.ts";
import { columnFromText } from "../../data/column_from_text.ts";
import { type Engine, readAll, type SourceColumn } from "../drivers/engine.ts";
import { countWhere, selectSql } from "../sql/select.ts";
import type { Key, Plan } from "./plan.ts";

type Count = (aggregate: string) => number;

function countLong({ dialect }: Plan, { sql }: SourceColumn): string {
  return countWhere(`${dialect.isFinite(sql)} AND abs(${sql}) > ${Number.MAX_SAFE_INTEGER}e0`);
}

/** The counts that the functions below need. */
export function identifierCounts(plan: Plan): string[] {
  const keyed = plan.keys.flatMap(({ column }) => column?.digits ? column : []);
  return [
    ...[...keyed, ...plan.equated].map((column) => countLong(plan, column)),
    ...keyed.flatMap(({ spelling }) => spelling ? countWhere(spelling.isOdd) : []),
  ];
}

export function checkEquated(plan: Plan, count: Count): void {
  const column = plan.equated.find((column) => count(countLong(plan, column)) > 0);
  if (column === undefined) return;
  throw new LeaveoutError(
    "stray-text",
    `Cannot test "${column.name}" for equality: it has whole numbers with more digits than a ` +
      "number holds. Store it as text, and compare it with text in quotes.",
  );
}

/** Refuses a column of whole numbers whose typical value has lost digits in becoming a double. */
export function checkQuantities({ numbers, source }: Plan, typical: readonly number[]): void {
  const long = source.columns.find(({ sql, digits, spelling }) =>
    digits && !spelling &&
    numbers.some((number, j) =>
      [sql, `(${sql})`].includes(number.sql) && Math.abs(typical[j]) > Number.MAX_SAFE_INTEGER
    )
  );
  if (long === undefined) return;
  throw new LeaveoutError(
    "stray-text",
    `Cannot compute with "${long.name}": it has whole numbers with more digits than a number ` +
      "holds. For categories, write factor() around it. For a quantity, store it as a double.",
  );
}

/** A server cannot compose text, as reading a file does. */
export function accentNotes(names: ReadonlySet<string>): Note[] {
  if (names.size === 0) return [];
  const caveat =
    `In ${quotedList([...names])}, some letters and their accents are two characters. ` +
    "Such a level is kept apart from the same one written with single characters.";
  return [
    advisedNote("similar-levels", caveat, "To join them, store the text in Unicode's form NFC."),
  ];
}

/** The key as text if its numbers are codes, and a note if one of them is spelled in two ways. */
export async function identified(
  engine: Engine,
  plan: Plan,
  key: Key,
  count: Count,
): Promise<{ key: Key; notes: readonly Note[] }> {
  const { column } = key, unchanged = { key, notes: [] };
  if (!column?.digits) return unchanged;
  const { name, digits, spelling } = column;
  const asText = { key: { ...key, type: "text", sql: digits } as const, notes: [] };
  if (count(countLong(plan, column)) > 0) return asText;
  if (!spelling || count(countWhere(spelling.isOdd)) === 0) return unchanged;

  const columns = [`min(${digits})`, `max(${digits})`], { from } = plan.source;
  const having = `${columns[0]} != ${columns[1]}`, groupBy = [key.sql];
  const twins = await readAll(
    engine,
    selectSql({ columns, from, groupBy, having, orderBy: groupBy, limit: 1 }),
  );
  if (twins.length === 0) return unchanged;
  const cells = { codes: Int32Array.of(0, 1), levels: twins.map(([cell]) => cell as string) };
  const { type, notes = [] } = columnFromText(cells, {
    name,
    decimal: spelling.decimal,
    inFile: true,
  });
  return type === "text" ? asText : { key, notes };
}
