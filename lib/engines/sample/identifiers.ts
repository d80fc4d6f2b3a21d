/** Numbers that name things, where being a double could make two of them one. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import type { Note } from "../../common/note.ts";
import { columnFromText } from "../../data/cells/column_from_text.ts";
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
