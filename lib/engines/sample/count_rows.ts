/** The first look at the data. It reads only what `where`, the levels and the weights need. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import { advisedNote, type Note } from "../../common/note.ts";
import { badArgument } from "../../common/options.ts";
import { counted, quotedList } from "../../common/phrases.ts";
import { unmatchedNote } from "../../formula/design/evaluate_expression.ts";
import {
  type Engine,
  type Monitor,
  readAll,
  selectAll,
  type SourceColumn,
} from "../drivers/engine.ts";
import { allOf, anyOf, countWhere, not, numberSql, selectSql } from "../sql.ts";
import type { KeySet, ModelSql, SqlKey } from "./model_sql.ts";
import type { TextTest } from "./translate.ts";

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

/** Reports how far the engine says that it is with a query. */
export function percentReporter(monitor: Monitor, label: string): (share: number) => void {
  return (share) => monitor.report(`${label}, per cent`, Math.round(100 * share), 100);
}

/** The value of each aggregate, over all the rows. */
export async function aggregate(
  engine: Engine,
  { source: { from }, dialect }: Pick<ModelSql, "source" | "dialect">,
  aggregates: readonly string[],
  where: readonly string[],
  onProgress?: (share: number) => void,
): Promise<(aggregate: string) => number> {
  const columns = aggregates.map((each) => dialect.double(`coalesce(${each}, 0)`));
  const found = await selectAll(engine, { columns, from, where }, onProgress);
  if (found[0]?.length !== 1) {
    throw new LeaveoutError("engine-failed", "The engine did not answer a count. Try again.");
  }
  return (aggregate) => found[aggregates.indexOf(aggregate)][0] as number;
}

/** SQL for each condition of `where` to hold. */
export function passing({ conditions }: ModelSql): string[] {
  return conditions.map(({ sql }) => `(${sql} = 1)`);
}

export async function countRows(
  engine: Engine,
  modelSql: ModelSql,
  monitor: Monitor,
): Promise<RowCounts> {
  const { dialect, conditions, keys, weight } = modelSql, passes = allOf(passing(modelSql));
  const among = (value: string, other = "0"): string =>
    `CASE WHEN ${passes} THEN ${value} ELSE ${other} END`;
  const levelsOf = (some: readonly SqlKey[]): string =>
    some.length === 0
      ? "count(*)"
      : dialect.distinct(among(dialect.hash(some.map(({ sql }) => sql))));
  const possible = conditions.map(({ sql }) => not(`(${sql} = 0)`));
  const groupings = [...modelSql.clusters, ...modelSql.effects];
  const sql = {
    total: "count(*)",
    passed: countWhere(passes),
    possible: countWhere(allOf(possible)),
    cells: levelsOf(keys),
    levels: groupings.map((grouping) => levelsOf(grouping.keys.map((k) => keys[k]))),
    neither: conditions.map(({ sql }, c) =>
      countWhere(allOf([
        ...possible.slice(0, c),
        not(anyOf([`(${sql} = 0)`, `(${sql} = 1)`, dialect.isNan(sql)])),
      ]))
    ),
    long: longCounts(modelSql),
    matches: modelSql.textTests.map(({ column, literal }) =>
      countWhere(`${column.sql} = ${dialect.text(literal)}`)
    ),
    weights: !weight
      ? []
      : [weight.sql, `(1e0 / ${weight.sql})`].map((value) =>
        `max(CASE WHEN ${allOf([passes, dialect.isFinite(value)])} THEN ${value} ELSE 0e0 END)`
      ),
  };
  const value = await aggregate(
    engine,
    modelSql,
    Object.values(sql).flat(),
    [],
    percentReporter(monitor, "Counting rows"),
  );

  conditions.forEach(({ name }, c) => {
    if (value(sql.neither[c]) === 0) return;
    const rows = counted(value(sql.neither[c]), "row");
    throw badArgument(
      `Cannot select rows by "${name}": in ${rows} it is neither true nor false. Write a ` +
        'comparison, as in where("year >= 1985").',
    );
  });
  checkEquated(modelSql, value);
  const exact = [];
  for (const key of keys) exact.push(await exactKey(engine, modelSql, key, value));
  const notes: Note[] = [];
  for (const [s, test] of modelSql.textTests.entries()) {
    const isFirst = sql.matches.indexOf(sql.matches[s]) === s;
    if (isFirst && value(sql.matches[s]) === 0) {
      notes.push(await unmatched(engine, modelSql, test));
    }
  }
  return {
    total: value(sql.total),
    passed: value(sql.passed),
    undecided: value(sql.possible) - value(sql.passed),
    levels: new Map(groupings.map((grouping, g) => [grouping, value(sql.levels[g])])),
    cells: keys.length === 0 ? 1 : value(sql.cells),
    keys: exact,
    weightRatio: sql.weights.reduce((ratio, each) => ratio * value(each), 1),
    notes,
  };
}

async function unmatched(
  engine: Engine,
  modelSql: ModelSql,
  { column, literal }: TextTest,
): Promise<Note> {
  const columns = [column.sql], { from } = modelSql.source;
  const sql = selectSql({ columns, from, groupBy: columns, limit: SUGGESTED_FROM });
  const [levels = []] = await readAll(engine, sql);
  return unmatchedNote(literal, column.name, (levels as string[]).filter(Boolean).sort());
}

type Count = (aggregate: string) => number;

/** Counts the values that are too large for a double to hold this many of their decimal places. */
function countLong({ dialect }: ModelSql, { sql }: SourceColumn, scale = 0): string {
  const bound = scale === 0 ? Number.MAX_SAFE_INTEGER : 10 ** (15 - scale);
  return countWhere(`${dialect.isFinite(sql)} AND abs(${sql}) > ${numberSql(bound, dialect)}`);
}

/** The counts that `checkEquated` and `exactKey` read. */
function longCounts(modelSql: ModelSql): string[] {
  const keyed = modelSql.keys.flatMap(({ column }) => column?.digits ? column : []);
  return [
    ...keyed.map((column) => countLong(modelSql, column, column.scale)),
    ...modelSql.equated.map((column) => countLong(modelSql, column)),
  ];
}

function checkEquated(modelSql: ModelSql, count: Count): void {
  const column = modelSql.equated.find((column) => count(countLong(modelSql, column)) > 0);
  if (column === undefined) return;
  throw new LeaveoutError(
    "stray-text",
    `Cannot test "${column.name}" for equality: it has whole numbers with more digits than a ` +
      "number holds. Store it as text, and compare it with text in quotes.",
  );
}

/** Refuses a column of whole numbers whose typical value has lost digits in becoming a double. */
export function checkQuantities({ numbers, source }: ModelSql, typical: readonly number[]): void {
  const long = source.columns.find(({ sql, digits, scale }) =>
    digits && !scale &&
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

/** A server's text is not normalized to NFC, as a file's is. */
export function accentNotes(names: ReadonlySet<string>): Note[] {
  if (names.size === 0) return [];
  const caveat =
    `In ${quotedList([...names])}, some letters and their accents are two characters. ` +
    "Such a level is kept apart from the same one written with single characters.";
  return [
    advisedNote("similar-levels", caveat, "To join them, store the text in Unicode's form NFC."),
  ];
}

/** The key as text, if its numbers have more digits than a double holds. */
async function exactKey(
  engine: Engine,
  modelSql: ModelSql,
  key: SqlKey,
  count: Count,
): Promise<SqlKey> {
  const { column } = key;
  if (!column?.digits || count(countLong(modelSql, column, column.scale)) === 0) return key;
  const isText = !column.scale || await mergesValues(engine, modelSql, key);
  return isText ? { ...key, type: "text", sql: column.digits } : key;
}

/** Whether two of a column's values become one double. Most with many decimal places do not. */
async function mergesValues(engine: Engine, modelSql: ModelSql, key: SqlKey): Promise<boolean> {
  const { source, dialect } = modelSql, { digits } = key.column!;
  const having = `min(${digits}) != max(${digits})`;
  const merged = selectSql({
    columns: ["count(*)"],
    from: source.from,
    groupBy: [key.sql],
    having,
  });
  const columns = [dialect.double("count(*)")];
  return (await selectAll(engine, { columns, from: `(${merged})` }))[0]?.[0] !== 0;
}
