/**
 * Every pass over the usable rows goes through here. Both engines can end a failed stream as if it
 * had finished, so each pass must add up to the count of another, and to the same checksum.
 */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import type { Note } from "../../common/note.ts";
import { counted, withCommas } from "../../common/phrases.ts";
import { type Flawed, lossNotes } from "../../formula/design/select_rows.ts";
import { sum } from "../../numeric/vectors.ts";
import {
  type Chunk,
  type ChunkColumn,
  type Engine,
  type Monitor,
  readSelect,
  selectAll,
} from "../drivers/engine.ts";
import { allOf, anyOf, countWhere, not, type Select, selectSql } from "../sql.ts";
import type { ModelSql, NamedSql } from "./model_sql.ts";
import { aggregate, passing, percentReporter, type RowCounts } from "./count_rows.ts";

const MODULUS = 2 ** 32;
const TYPICAL_OF = 31;

interface Tally {
  readonly rows: number;
  readonly checksum: number;
}

export class CheckedPasses {
  /** The rows lost and why. Known once a pass has ended. */
  notes: readonly Note[] = [];
  /** The keys in which a letter and its accent were met as two characters. */
  readonly decomposed = new Set<string>();
  /** What the first complete pass found. */
  #expected?: Tally;

  constructor(
    private readonly engine: Engine,
    private readonly modelSql: ModelSql,
    private readonly rowCounts: RowCounts,
    private readonly monitor: Monitor,
  ) {}

  /** The rows' keys, a count of 1, and these values. */
  async *rows(
    label: string,
    values: readonly string[],
    order: readonly number[],
    from: string = this.modelSql.source.from,
  ): AsyncGenerator<Chunk> {
    const { dialect, checksum } = this.modelSql, keys = this.rowCounts.keys.map(({ sql }) => sql);
    const query = this.#query([...keys, ...values, dialect.double(checksum)], order);
    const withOnes = (chunk: Chunk): Chunk =>
      chunk.toSpliced(keys.length, 0, new Float64Array(chunk[0].length).fill(1));
    yield* this.#checked(label, { ...query, from }, keys.length, withOnes);
  }

  /** The cells' keys, their counts of rows, and these aggregates. */
  async *cells(
    label: string,
    aggregates: readonly string[],
    order: readonly number[],
  ): AsyncGenerator<Chunk> {
    const by = this.rowCounts.keys.map(({ sql }) => sql);
    const query = { ...this.#query([...by, ...this.#tallied(aggregates)], order), groupBy: by };
    yield* this.#checked(label, query, by.length);
  }

  /** How many of the groups of these keys meet a condition on their aggregates. */
  async countGroups(label: string, by: readonly string[], condition: string): Promise<number> {
    const { dialect: { double }, source } = this.modelSql;
    let alias = "part";
    while (source.columns.some(({ name }) => name.startsWith(alias))) alias += "_";
    const parts = this.#tallied([`CASE WHEN ${condition} THEN 1e0 ELSE 0e0 END`]);
    const groups = { ...this.#query(parts.map((sql, j) => `${sql} AS ${alias}${j}`)), groupBy: by };
    const columns = [
      `sum(${alias}0)`,
      `sum(${alias}1)`,
      `sum(${this.modelSql.dialect.whole(`${alias}2`)}) % ${MODULUS}`,
    ].map((total) => double(`coalesce(${total}, 0)`));
    const query = { columns, from: `(${selectSql(groups)})` };
    const [totals] = await Array.fromAsync(this.#checked(label, query, 0));
    return totals[1][0] as number;
  }

  /** The median of each number over the first few usable rows. */
  async typicalValues(): Promise<number[]> {
    const query = this.#query(this.modelSql.numbers.map(({ sql }) => sql));
    const found = await selectAll(this.engine, { ...query, limit: TYPICAL_OF });
    if (found.length === 0) await this.#verify({ rows: 0, checksum: 0 });
    return found.map((values) => (values as Float64Array).toSorted()[values.length >> 1]);
  }

  #tallied(aggregates: readonly string[]): string[] {
    const { dialect: { double }, checksum } = this.modelSql;
    return [
      double("count(*)"),
      ...aggregates,
      double(`coalesce(sum(${checksum}), 0) % ${MODULUS}`),
    ];
  }

  #usable(): string[] {
    const { unusable: flaws, weight } = this.modelSql;
    return [...flaws.map(({ sql }) => not(sql)), ...weight ? [`(${weight.sql} > 0)`] : []];
  }

  #query(columns: readonly string[], order: readonly number[] = []): Select {
    return {
      columns,
      from: this.modelSql.source.from,
      where: [...passing(this.modelSql), ...this.#usable()],
      orderBy: order.map((k) => this.rowCounts.keys[k].sql),
    };
  }

  /** The query's last column is its checksum, which is taken off. */
  async *#checked(
    label: string,
    query: Select,
    countsAt: number,
    complete?: (chunk: Chunk) => Chunk,
  ): AsyncGenerator<Chunk> {
    const { monitor, rowCounts: { passed } } = this, expected = this.#expected?.rows ?? passed;
    let rows = 0, checksum = 0;
    const onProgress = (share: number): void => {
      if (rows === 0) percentReporter(monitor, label)(share);
    };
    for await (const found of readSelect(this.engine, query, onProgress)) {
      const chunk = complete?.(found) ?? found, count = sum(chunk[countsAt] as Float64Array);
      rows += count;
      chunk.slice(0, countsAt).forEach((values, k) => this.#checkComposed(values, k));
      for (const part of chunk.at(-1) as Float64Array) checksum += part;
      checksum %= MODULUS;
      monitor.report(`${label}, rows`, rows, expected);
      // An aggregate over no rows is still a row.
      if (count > 0) yield chunk.slice(0, -1);
    }
    await this.#verify({ rows, checksum });
  }

  #checkComposed(values: ChunkColumn, key: number): void {
    if (values instanceof Float64Array) return;
    const isDecomposed = (text: string, i: number): boolean =>
      text !== values[i - 1] && text !== text.normalize();
    if (values.some(isDecomposed)) this.decomposed.add(this.rowCounts.keys[key].name);
  }

  async #verify(found: Tally): Promise<void> {
    const earlier = this.#expected, { passed } = this.rowCounts;
    if (earlier?.rows === found.rows && earlier.checksum === found.checksum) return;
    if (earlier === undefined && found.rows === passed && passed > 0) {
      this.notes = this.#lossNotes({ rows: 0, culprits: [] }, { rows: 0, culprits: [] }, 0);
      this.#expected = found;
      return;
    }
    // If a lasting fault cut the pass short, this query fails too, with the engine's reason.
    const counts = await this.#countLosses(), expected = earlier ?? counts;
    if (expected.rows !== found.rows || expected.checksum !== found.checksum) {
      throw changedData(
        expected.rows === found.rows
          ? "two passes over it met different values"
          : `one pass over it met ${counted(expected.rows, "usable row")} and another ` +
            withCommas(found.rows),
      );
    }
    this.#expected = found;
  }

  /** Each lost row counts once, under its first cause. */
  async #countLosses(): Promise<Tally> {
    const { modelSql, rowCounts } = this, { missing, unusable: flaws, weight } = modelSql;
    const [isMissing, isFlawed] = [missing, flaws].map((tests) =>
      anyOf(tests.map(({ sql }) => sql))
    );
    const present = (test: string): string => countWhere(`${not(isMissing)} AND ${test}`);
    const weighing = (sign: string): string =>
      countWhere(weight ? `${not(isFlawed)} AND ${weight.sql} ${sign} 0` : "1 = 0");
    const usable = allOf(this.#usable());
    const sql = {
      passed: "count(*)",
      missing: [isMissing, ...missing.map(({ sql }) => sql)].map(countWhere),
      flawed: [isFlawed, ...flaws.map(({ sql }) => sql)].map(present),
      zero: weighing("="),
      negative: weighing("<"),
      rows: countWhere(usable),
      checksum: `sum(CASE WHEN ${usable} THEN ${modelSql.checksum} ELSE 0 END) % ${MODULUS}`,
    };
    const value = await aggregate(
      this.engine,
      modelSql,
      Object.values(sql).flat(),
      passing(modelSql),
      percentReporter(this.monitor, "Counting lost rows"),
    );
    if (value(sql.passed) !== rowCounts.passed) {
      throw changedData(
        `one pass over it met ${counted(rowCounts.passed, "row")} and another ` +
          withCommas(value(sql.passed)),
      );
    }
    if (value(sql.negative) > 0) {
      const negative = counted(value(sql.negative), "row");
      throw new LeaveoutError(
        "negative-weight",
        `Cannot weight by "${weight!.name}": it is negative in ${negative}. Correct it, or leave ` +
          "such rows out with where().",
      );
    }
    const flawed = ([any, ...each]: string[], tests: readonly NamedSql[]): Flawed => ({
      rows: value(any),
      culprits: tests.map(({ name }, j) => ({ name, count: value(each[j]) })),
    });
    this.notes = this.#lossNotes(
      flawed(sql.missing, missing),
      flawed(sql.flawed, flaws),
      value(sql.zero),
    );
    return { rows: value(sql.rows), checksum: value(sql.checksum) };
  }

  #lossNotes(missing: Flawed, nonFinite: Flawed, weightless: number): Note[] {
    const { total, passed, undecided, notes } = this.rowCounts, { weight } = this.modelSql;
    const zeroWeight = weight && { name: weight.name, rows: weightless };
    return lossNotes(
      { total, filtered: total - passed, undecided, missing, nonFinite, zeroWeight },
      notes,
    );
  }
}

export function changedData(sign: string): LeaveoutError {
  return new LeaveoutError(
    "changed-data",
    `The data changed while it was being fitted, or the engine failed partway: ${sign}. No result ` +
      "is given from part of the data. Try again, on data that nothing is writing to.",
  );
}
