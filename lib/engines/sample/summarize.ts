/** Descriptive statistics, computed in the engine. */

import { tooLarge } from "../../common/messages.ts";
import { withCommas } from "../../common/phrases.ts";
import type { ColumnSummary, Summary } from "../../data/statistics.ts";
import { sum } from "../../numeric/vectors.ts";
import { changedData, type Chunk, type Connection, type SourceColumn } from "../drivers/engine.ts";
import { countWhere, type Dialect, not, numberSql, type SqlStatistic } from "../sql.ts";
import { levelName } from "./model_sql.ts";
import { levelSql } from "./translate.ts";

/** An exact median holds its column in the engine's memory. One query holds this many values. */
const MOST_HELD = 5_000_000;
const MOST_COLUMNS_AT_ONCE = 40, MOST_LEVELS = 1_000;
/** The levels times the columns in one query, which may list a mean for each. */
const MOST_MEANS = 2 * MOST_LEVELS;

export async function summarizeInEngine(
  connection: Connection,
  columns: readonly SourceColumn[],
  by: SourceColumn | undefined,
): Promise<Omit<Summary, "leftOut" | "notes">> {
  const { dialect, monitor } = connection;
  // The digits tell apart what a double merges.
  const groupBy = by ? [levelSql(by), by.digits ?? []].flat() : [];
  const counts = { total: "count(*)", levels: groupBy.slice(-1).map(dialect.distinct) };
  const { total, levels: [levels = 1] } = await connection.aggregate(counts);
  if (levels > MOST_LEVELS) {
    const cause = `it has over ${withCommas(MOST_LEVELS)} levels`;
    throw tooLarge(`Cannot summarize by "${by!.name}": ${cause}`, "Choose a coarser column.");
  }

  const isExact = total <= MOST_HELD, rows: ColumnSummary[] = [], isWhole: boolean[] = [];
  const size = dialect.double("count(*)");
  /** The values of each aggregate, and the levels, in an order that is the same for each query. */
  const read = async (aggregates: readonly string[], done: number) => {
    const list = [...groupBy, size, ...aggregates];
    const report = (): void => monitor.report("Summarizing, columns", done, columns.length);
    const found = await connection.all({ columns: list, groupBy, orderBy: groupBy }, report);
    const valuesOf = (sql: string) => (found[list.indexOf(sql)] ?? []) as Float64Array;
    if (sum(valuesOf(size)) !== total) {
      throw changedData("two passes met different numbers of rows");
    }
    return { keys: found.slice(0, groupBy.length), valuesOf };
  };

  const step = Math.floor(
    Math.min(MOST_COLUMNS_AT_ONCE, MOST_MEANS / levels, isExact ? MOST_HELD / total : Infinity),
  );
  let ungrouped = 0;
  for (let first = 0; first < columns.length; first += step) {
    const some = columns.slice(first, first + step);
    const asked = some.map(({ sql }) => aggregatesOf(sql, dialect, isExact));
    const { keys, valuesOf } = await read(asked.flatMap(Object.values), first);
    const groups = by ? groupsOf(by, keys) : [{ at: 0, level: undefined }], sizes = valuesOf(size);
    ungrouped = groups.reduce((left, { at }) => left - (sizes[at] ?? 0), total);

    let sds = asked.map(({ sd }) => valuesOf(sd));
    if (dialect.lookup && groups.length > 0) {
      const levelKeys = by && groups.map(({ at }) => keys.at(-1)![at]);
      const centered = some.map(({ sql }, j) => {
        const [totals, counts] = [valuesOf(asked[j].total), valuesOf(asked[j].n)];
        const means = groups.map(({ at }) => totals[at] / counts[at]);
        const mean = levelKeys
          ? dialect.lookup!(groupBy.at(-1)!, levelKeys, means)
          : numberSql(means[0], dialect);
        return statistic(dialect, "sd", `(${sql} - ${mean})`, `isFinite(${sql})`);
      });
      sds = centered.map((await read(centered, first)).valuesOf);
    }
    asked.forEach((sql, j) => {
      isWhole.push(sum(valuesOf(sql.fractions)) === 0);
      for (const { at, level } of groups) {
        const value = (name: keyof typeof sql) =>
          (name === "sd" ? sds[j] : valuesOf(sql[name]))[at] ?? 0;
        const statistics = statisticsOf(value, sizes[at] ?? 0, isExact);
        rows.push({ name: some[j].name, ...by && { level }, ...statistics });
      }
    });
  }
  return {
    rows,
    columns: columns.map(({ type }, j) => ({ type, isWhole: isWhole[j] })),
    by: by && { name: by.name, missing: ungrouped },
    isMedianApproximate: rows.some((row) => row.isMedianApproximate),
  };
}

function statistic(dialect: Dialect, name: SqlStatistic, value: string, condition: string): string {
  return dialect.double(`coalesce(${dialect.statistic(name, value, condition)}, ${dialect.nan})`);
}

function aggregatesOf(value: string, dialect: Dialect, isExact: boolean) {
  const isPresent = not(`isNaN(${value})`), isFinite = `isFinite(${value})`;
  const among = (name: SqlStatistic, condition: string, of = value): string =>
    statistic(dialect, name, of, condition);
  const count = (condition: string): string =>
    dialect.double(`coalesce(${countWhere(condition)}, 0)`);
  const middle = isExact ? among("middle", isPresent) : among("approximateMedian", isFinite);
  return {
    n: count(isPresent),
    fractions: count(`${isFinite} AND ${value} != floor(${value})`),
    total: among("sum", isPresent),
    sd: among("sd", isFinite),
    min: among("min", isPresent),
    max: among("max", isPresent),
    middle,
    // Of two middle values an engine gives one, and the other when the order is reversed.
    negatedMiddle: isExact ? among("middle", isPresent, `(-1e0 * ${value})`) : middle,
  };
}

function statisticsOf(
  value: (name: keyof ReturnType<typeof aggregatesOf>) => number,
  size: number,
  isExact: boolean,
): Omit<ColumnSummary, "name"> {
  const n = value("n"), [min, max] = n > 0 ? [value("min"), value("max")] : [NaN, NaN];
  const isFinite = Number.isFinite(min) && Number.isFinite(max);
  // Rounding can put a mean, or an approximate median, just outside the values.
  const inRange = (x: number): number => Math.min(max, Math.max(min, x));
  const middle = value("middle"), estimate = value("fractions") > 0 ? middle : Math.round(middle);
  const median = isExact ? middle / 2 - value("negatedMiddle") / 2 : isFinite ? estimate : NaN;
  return {
    n,
    missing: size - n,
    mean: inRange(value("total") / n),
    sd: n > 1 && isFinite ? min === max ? 0 : value("sd") : NaN,
    min,
    median: inRange(median),
    max,
    ...!isExact && { isMedianApproximate: true },
  };
}

/** The result's rows that have a level, in the order that `factor()` gives the levels. */
function groupsOf(by: SourceColumn, [keys = [], digits]: Chunk): { at: number; level?: string }[] {
  const isLong = by.digits !== undefined && (new Set<number | string>(keys).size < keys.length ||
    keys.some((key) => Math.abs(key as number) > Number.MAX_SAFE_INTEGER));
  const values = isLong ? digits : keys;
  return [...values.keys()].filter((at) => values[at] !== "" && !Number.isNaN(values[at]))
    .sort((a, b) => values[a] < values[b] ? -1 : 1)
    .map((at) => ({ at, level: levelName(isLong ? "text" : by.type, values[at]) }));
}
