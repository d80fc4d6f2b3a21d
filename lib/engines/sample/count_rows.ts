/** The first look at the data. It reads only what `where`, the levels and the weights need. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import type { Note } from "../../common/note.ts";
import { badArgument } from "../../common/options.ts";
import { counted } from "../../common/phrases.ts";
import { unmatchedNote } from "../../formula/design/evaluate_expression.ts";
import type { Connection } from "../drivers/engine.ts";
import { allOf, anyOf, countWhere, not, numberSql } from "../sql.ts";
import type { KeySet, ModelSql, SqlKey } from "./model_sql.ts";

export interface RowCounts {
  readonly total: number;
  /** The rows that `where` keeps, and those of the others for which it had no answer. */
  readonly passed: number;
  readonly undecided: number;
  /** About how many levels each effect and way of clustering has among the rows passed. */
  readonly levels: ReadonlyMap<KeySet, number>;
  /** About how many cells there are: sets of rows that agree on every key. */
  readonly cells: number;
  /** The model's keys, with whole numbers too long for a double as text. */
  readonly keys: readonly SqlKey[];
  /** The greatest weight over the least. */
  readonly weightRatio: number;
  readonly notes: readonly Note[];
}

const SUGGESTED_FROM = 1000;

export async function countRows(connection: Connection, modelSql: ModelSql): Promise<RowCounts> {
  const { dialect, conditions, keys, weight, equated, textTests } = modelSql;
  const passes = allOf(modelSql.passing), groupings = [...modelSql.clusters, ...modelSql.effects];
  const levelsOf = (some: readonly SqlKey[]): string => {
    const hash = dialect.hash(some.map(({ sql }) => sql));
    return dialect.distinct(`CASE WHEN ${passes} THEN ${hash} ELSE 0 END`);
  };
  const greatest = (value: string): string =>
    `max(CASE WHEN ${allOf([passes, dialect.isFinite(value)])} THEN ${value} ELSE 0e0 END)`;
  /** Counts the values that are too large for a double to hold this many of their decimal places. */
  const countLong = (sql: string, scale = 0): string => {
    const bound = scale === 0 ? Number.MAX_SAFE_INTEGER : 10 ** (15 - scale);
    return countWhere(`${dialect.isFinite(sql)} AND abs(${sql}) > ${numberSql(bound, dialect)}`);
  };
  const possible = conditions.map(({ sql }) => not(`(${sql} = 0)`));
  const mayBeLong = keys.filter(({ column }) => column?.digits);
  const counts = await connection.aggregate({
    total: "count(*)",
    passed: countWhere(passes),
    possible: countWhere(allOf(possible)),
    cells: keys.length === 0 ? "count(*)" : levelsOf(keys),
    levels: groupings.map((grouping) => levelsOf(grouping.keys.map((k) => keys[k]))),
    neither: conditions.map(({ sql }, c) => {
      const isLogical = anyOf([`(${sql} = 0)`, `(${sql} = 1)`, dialect.isNan(sql)]);
      return countWhere(allOf([...possible.slice(0, c), not(isLogical)]));
    }),
    longKeys: mayBeLong.map(({ column }) => countLong(column!.sql, column!.scale)),
    longEquated: equated.map(({ sql }) => countLong(sql)),
    matches: textTests.map(({ sql }) => countWhere(sql)),
    weights: weight ? [greatest(weight.sql), greatest(`(1e0 / ${weight.sql})`)] : [],
  }, { label: "Counting rows" });

  const c = counts.neither.findIndex((rows) => rows > 0);
  if (c >= 0) {
    throw badArgument(
      `Cannot select rows by "${conditions[c].name}": in ${counted(counts.neither[c], "row")} it ` +
        'is neither true nor false. Write a comparison, as in where("year >= 1985").',
    );
  }
  const long = equated.find((_, j) => counts.longEquated[j] > 0);
  if (long) {
    throw new LeaveoutError(
      "stray-text",
      `Cannot test "${long.name}" for equality: it has whole numbers with more digits than a ` +
        "number holds. Store it as text, and compare it with text in quotes.",
    );
  }
  const exactKeys = [...keys], notes: Note[] = [];
  for (const key of mayBeLong.filter((_, j) => counts.longKeys[j] > 0)) {
    if (key.column!.scale && !await mergesValues(connection, key)) continue;
    exactKeys[keys.indexOf(key)] = { ...key, type: "text", sql: key.column!.digits! };
  }
  for (const { column, literal } of textTests.filter((_, j) => counts.matches[j] === 0)) {
    const query = { columns: [column.sql], groupBy: [column.sql], limit: SUGGESTED_FROM };
    const [levels = []] = await connection.all(query) as string[][];
    notes.push(unmatchedNote(literal, column.name, levels.filter(Boolean).sort()));
  }
  return {
    ...counts,
    undecided: counts.possible - counts.passed,
    levels: new Map(groupings.map((grouping, g) => [grouping, counts.levels[g]])),
    keys: exactKeys,
    weightRatio: counts.weights.reduce((ratio, each) => ratio * each, 1),
    notes,
  };
}

/** Whether two of a column's values become one double. Most with many decimal places do not. */
async function mergesValues(connection: Connection, { sql, column }: SqlKey): Promise<boolean> {
  const having = `min(${column!.digits}) != max(${column!.digits})`;
  const from = { columns: ["count(*)"], groupBy: [sql], having };
  const found = await connection.all({ columns: [connection.dialect.double("count(*)")], from });
  return found[0]?.[0] !== 0;
}
