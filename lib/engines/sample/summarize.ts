/** Descriptive statistics, computed in the engine. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import { withCommas } from "../../common/phrases.ts";
import type { ColumnSummary } from "../../data/statistics.ts";
import { sum } from "../../numeric/vectors.ts";
import {
  type Chunk,
  type Engine,
  type Monitor,
  type ScanSource,
  selectAll,
  type SourceColumn,
} from "../drivers/engine.ts";
import { countWhere, type Dialect, DIALECTS, not, type Statistic } from "../sql.ts";
import { aggregate } from "./count_rows.ts";
import { levelLabel } from "./model_sql.ts";
import { changedData } from "./passes.ts";

export interface EngineSummary {
  /** For each column, a row for each level. */
  readonly rows: readonly ColumnSummary[];
  /** For each column, whether all of its values are whole numbers. */
  readonly isWhole: readonly boolean[];
  /** The rows that have no level. */
  readonly ungrouped: number;
}

/** An exact median holds its column in the engine's memory. One query holds this many values. */
const MOST_HELD = 5_000_000;
const MOST_COLUMNS_AT_ONCE = 40, MOST_LEVELS = 10_000;

export async function summarizeInEngine(
  engine: Engine,
  source: ScanSource,
  columns: readonly SourceColumn[],
  by: SourceColumn | undefined,
  { report }: Monitor,
): Promise<EngineSummary> {
  const dialect = DIALECTS[source.engine], { from } = source;
  // Adding zero makes one level of 0 and −0, and the digits tell apart what a double merges.
  const groupBy = !by
    ? []
    : [by.type === "text" ? by.sql : `(${by.sql} + 0e0)`, by.digits ?? []].flat();
  const counts = ["count(*)", ...by ? [dialect.distinct(groupBy.at(-1)!)] : []];
  const [total, levels] = counts.map(await aggregate(engine, { source, dialect }, counts, []));
  if (levels > MOST_LEVELS) {
    throw new LeaveoutError(
      "too-large",
      `Cannot summarize by "${by!.name}": it has over ${
        withCommas(MOST_LEVELS)
      } levels. Choose a ` +
        "coarser column.",
    );
  }

  const isExact = total <= MOST_HELD, rows: ColumnSummary[] = [], isWhole: boolean[] = [];
  const step = Math.min(MOST_COLUMNS_AT_ONCE, isExact ? Math.floor(MOST_HELD / total) : Infinity);
  let ungrouped = 0;
  for (let first = 0; first < columns.length; first += step) {
    const some = columns.slice(first, first + step), size = dialect.double("count(*)");
    const asked = some.map(({ sql }) => aggregatesOf(sql, dialect, isExact));
    const list = [...groupBy, size, ...asked.flatMap(Object.values)];
    const onProgress = (share: number): void =>
      report("Summarizing, columns", Math.floor(first + share * some.length), columns.length);
    const found = await selectAll(engine, { columns: list, from, groupBy }, onProgress);
    const valuesOf = (sql: string) => (found[list.indexOf(sql)] ?? [0]) as Float64Array;
    const sizes = valuesOf(size);
    if (sum(sizes) !== total) throw changedData("two passes over it met different numbers of rows");

    const groups = by ? groupsOf(by, found) : [{ at: 0, level: undefined }];
    ungrouped = groups.reduce((left, { at }) => left - sizes[at], total);
    asked.forEach((sql, j) => {
      isWhole.push(sum(valuesOf(sql.fractions)) === 0);
      for (const { at, level } of groups) {
        const statistics = statisticsOf((name) => valuesOf(sql[name])[at], sizes[at], isExact);
        rows.push({ name: some[j].name, ...by && { level }, ...statistics });
      }
    });
  }
  return { rows, isWhole, ungrouped };
}

function aggregatesOf(value: string, dialect: Dialect, isExact: boolean) {
  const isPresent = not(dialect.isNan(value)), isFinite = dialect.isFinite(value);
  const among = (name: Statistic, condition: string, of = value): string =>
    dialect.double(`coalesce(${dialect.statistic(name, of, condition)}, ${dialect.nan})`);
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
    .map((at) => ({ at, level: levelLabel(isLong ? "text" : by.type, values[at]) }));
}
