/** The first look at the data. It reads only what `where`, the levels and the weights need. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import type { Note } from "../../common/note.ts";
import { badArgument } from "../../common/options.ts";
import { counted } from "../../common/phrases.ts";
import { unmatchedNote } from "../../formula/design/evaluate_expression.ts";
import { type Engine, joinChunks, readAll, type Watch } from "../drivers/engine.ts";
import { allOf, anyOf, countWhere, not, selectSql } from "../sql/select.ts";
import type { Sought } from "./translate.ts";
import { checkEquated, identified, identifierCounts } from "./identifiers.ts";
import type { Grouping, Key, Plan } from "./plan.ts";

export interface Survey {
  readonly total: number;
  /** The rows that `where` keeps, and those of the others for which it had no answer. */
  readonly passed: number;
  readonly undecided: number;
  /** About how many levels each effect and way of clustering has among the rows passed. */
  readonly levels: ReadonlyMap<Grouping, number>;
  /** About how many cells there are: sets of rows that agree on every key. */
  readonly cells: number;
  /** The plan's keys, with whole numbers too long for a double as text. */
  readonly keys: readonly Key[];
  /** The greatest weight over the least. */
  readonly weightRatio: number;
  readonly notes: readonly Note[];
}

const SUGGESTED_FROM = 1000;

/** Reports how far the engine says that it is with a query. */
export function percent(watch: Watch, label: string): (share: number) => void {
  return (share) => watch.report(`${label}, per cent`, Math.round(100 * share), 100);
}

/** The value of each aggregate, over all the rows. */
export async function aggregate(
  engine: Engine,
  { source: { from }, dialect }: Plan,
  aggregates: readonly string[],
  where: readonly string[],
  onProgress: (share: number) => void,
): Promise<(aggregate: string) => number> {
  const asked = [...new Set(aggregates)];
  const columns = asked.map((each) => dialect.double(`coalesce(${each}, 0)`));
  const sql = selectSql({ columns, from, where });
  const found = joinChunks(await Array.fromAsync(engine.read(sql, onProgress)));
  if (found[0]?.length !== 1) {
    throw new LeaveoutError("engine-failed", "The engine did not answer a count. Try again.");
  }
  return (aggregate) => found[asked.indexOf(aggregate)][0] as number;
}

/** SQL for each condition of `where` to hold. */
export function passing({ conditions }: Plan): string[] {
  return conditions.map(({ sql }) => `(${sql} = 1)`);
}

export async function takeSurvey(engine: Engine, plan: Plan, watch: Watch): Promise<Survey> {
  const { dialect, conditions, keys, weight } = plan, passes = allOf(passing(plan));
  const among = (value: string, other = "0"): string =>
    `CASE WHEN ${passes} THEN ${value} ELSE ${other} END`;
  const levelsOf = (some: readonly Key[]): string =>
    some.length === 0
      ? "count(*)"
      : dialect.distinct(among(dialect.hash(some.map(({ sql }) => sql))));
  const possible = conditions.map(({ sql }) => not(`(${sql} = 0)`));
  const groupings = [...plan.clusters, ...plan.effects];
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
    identifiers: identifierCounts(plan),
    matches: plan.sought.map(({ column, literal }) =>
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
    plan,
    Object.values(sql).flat(),
    [],
    percent(watch, "Counting rows"),
  );

  conditions.forEach(({ name }, c) => {
    if (value(sql.neither[c]) === 0) return;
    const rows = counted(value(sql.neither[c]), "row");
    throw badArgument(
      `Cannot select rows by "${name}": in ${rows} it is neither true nor false. Write a ` +
        'comparison, as in where("year >= 1985").',
    );
  });
  checkEquated(plan, value);
  const exact = [];
  for (const key of keys) exact.push(await identified(engine, plan, key, value));
  const notes = exact.flatMap(({ notes }) => notes);
  for (const [s, sought] of plan.sought.entries()) {
    const isFirst = sql.matches.indexOf(sql.matches[s]) === s;
    if (isFirst && value(sql.matches[s]) === 0) notes.push(await unmatched(engine, plan, sought));
  }
  return {
    total: value(sql.total),
    passed: value(sql.passed),
    undecided: value(sql.possible) - value(sql.passed),
    levels: new Map(groupings.map((grouping, g) => [grouping, value(sql.levels[g])])),
    cells: keys.length === 0 ? 1 : value(sql.cells),
    keys: exact.map(({ key }) => key),
    weightRatio: sql.weights.reduce((ratio, each) => ratio * value(each), 1),
    notes,
  };
}

async function unmatched(engine: Engine, plan: Plan, { column, literal }: Sought): Promise<Note> {
  const columns = [column.sql], { from } = plan.source;
  const sql = selectSql({ columns, from, groupBy: columns, limit: SUGGESTED_FROM });
  const [levels = []] = await readAll(engine, sql);
  return unmatchedNote(literal, column.name, (levels as string[]).filter(Boolean).sort());
}
