/**
 * Every pass over the usable rows goes through here. Both engines can end a failed stream as if it
 * had finished, so each pass must add up to the count of another, and to the same checksum.
 */

import { advisedNote, badArgument, LeaveoutError, type Note } from "../../common/messages.ts";
import { counted, quotedList, withCommas } from "../../common/phrases.ts";
import { unmatchedNote } from "../../formula/design/evaluate_expression.ts";
import { type Flawed, lossNotes } from "../../formula/design/select_rows.ts";
import { sum } from "../../numeric/vectors.ts";
import { changedData, type Chunk, type ChunkColumn, type Connection } from "../drivers/engine.ts";
import { allOf, anyOf, countWhere, not, numberSql, type Select } from "../sql.ts";
import type { KeySet, ModelSql, NamedSql, SqlKey } from "./model_sql.ts";

const MODULUS = 2 ** 32;
const TYPICAL_OF = 31, SUGGESTED_FROM = 1000;

interface RowCounts {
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

interface Tally {
  readonly rows: number;
  readonly checksum: number;
}

export class CheckedPasses {
  /** The rows lost and why. Known once a pass has ended. */
  lossNotes: readonly Note[] = [];
  /** The keys in which a letter and its accent were met as two characters. */
  readonly #decomposed = new Set<string>();
  /** What the first complete pass found. */
  #expected?: Tally;

  constructor(
    private readonly connection: Connection,
    readonly modelSql: ModelSql,
    readonly rowCounts: RowCounts,
  ) {}

  /** What the passes so far have dropped or assumed. */
  get notes(): Note[] {
    const notes = [...this.lossNotes, ...this.modelSql.notes, ...this.rowCounts.notes];
    if (this.#decomposed.size === 0) return notes;
    const names = quotedList([...this.#decomposed]);
    const caveat = `In ${names}, some letters and their accents are two characters. Such a level ` +
      "is kept apart from the same one written with single characters.";
    const advice = "To join them, store the text in Unicode's form NFC.";
    return [...notes, advisedNote("similar-levels", caveat, advice)];
  }

  /** The rows' keys, a count of 1, and these values. */
  rows(values: readonly string[], order: readonly number[], from?: string): AsyncGenerator<Chunk> {
    const { dialect, checksum } = this.modelSql, keys = this.#keys;
    const query = this.#query([...keys, ...values, dialect.double(checksum)], order);
    const withOnes = (chunk: Chunk): Chunk =>
      chunk.toSpliced(keys.length, 0, new Float64Array(chunk[0].length).fill(1));
    return this.#checked("Fitting", { ...query, from }, keys.length, withOnes);
  }

  /** The cells' keys, their counts of rows, and these aggregates. */
  cells(label: string, sums: readonly string[], order: readonly number[]): AsyncGenerator<Chunk> {
    const groupBy = this.#keys, query = this.#query([...groupBy, ...this.#tallied(sums)], order);
    return this.#checked(label, { ...query, groupBy }, groupBy.length);
  }

  /** How many of the groups of these keys meet a condition on their aggregates. */
  async countGroups(label: string, groupBy: readonly string[], condition: string): Promise<number> {
    const { dialect: { double, whole }, source } = this.modelSql;
    let alias = "part";
    while (source.columns.some(({ name }) => name.startsWith(alias))) alias += "_";
    const parts = this.#tallied([`CASE WHEN ${condition} THEN 1e0 ELSE 0e0 END`]);
    const from = { ...this.#query(parts.map((sql, j) => `${sql} AS ${alias}${j}`)), groupBy };
    const columns = [`sum(${alias}0)`, `sum(${alias}1)`, `sum(${whole(`${alias}2`)}) % ${MODULUS}`]
      .map((total) => double(`coalesce(${total}, 0)`));
    const [totals] = await Array.fromAsync(this.#checked(label, { columns, from }, 0));
    return totals[1][0] as number;
  }

  /** The median of each number over the first few usable rows. */
  async typicalValues(): Promise<number[]> {
    const query = this.#query(this.modelSql.numbers.map(({ sql }) => sql));
    const found = await this.connection.all({ ...query, limit: TYPICAL_OF });
    if (found.length === 0) await this.#verify({ rows: 0, checksum: 0 });
    return found.map((values) => (values as Float64Array).toSorted()[values.length >> 1]);
  }

  get #keys(): string[] {
    return this.rowCounts.keys.map(({ sql }) => sql);
  }

  get #usable(): string[] {
    const { unusable, weight } = this.modelSql;
    return [...unusable.map(({ sql }) => not(sql)), ...weight ? [`(${weight.sql} > 0)`] : []];
  }

  #tallied(aggregates: readonly string[]): string[] {
    const { dialect: { double }, checksum } = this.modelSql;
    const total = double(`coalesce(sum(${checksum}), 0) % ${MODULUS}`);
    return [double("count(*)"), ...aggregates, total];
  }

  #query(columns: readonly string[], order: readonly number[] = []): Select {
    const where = [...this.modelSql.passing, ...this.#usable];
    return { columns, where, orderBy: order.map((k) => this.#keys[k]) };
  }

  /** The query's last column is its checksum, which is taken off. */
  async *#checked(
    label: string,
    query: Select,
    countsAt: number,
    complete?: (chunk: Chunk) => Chunk,
  ): AsyncGenerator<Chunk> {
    const { connection } = this, expected = this.#expected?.rows ?? this.rowCounts.passed;
    let rows = 0, checksum = 0;
    const onProgress = (share: number): void => {
      if (rows === 0) connection.reportShare(label, share);
    };
    for await (const found of connection.read(query, onProgress)) {
      const chunk = complete?.(found) ?? found, count = sum(chunk[countsAt] as Float64Array);
      rows += count;
      chunk.slice(0, countsAt).forEach((values, k) => {
        if (hasLooseAccent(values)) this.#decomposed.add(this.rowCounts.keys[k].name);
      });
      for (const part of chunk.at(-1) as Float64Array) checksum += part;
      checksum %= MODULUS;
      connection.monitor.report(`${label}, rows`, rows, expected);
      // An aggregate over no rows is still a row.
      if (count > 0) yield chunk.slice(0, -1);
    }
    await this.#verify({ rows, checksum });
  }

  async #verify(found: Tally): Promise<void> {
    const earlier = this.#expected, { passed } = this.rowCounts;
    if (earlier?.rows === found.rows && earlier.checksum === found.checksum) return;
    if (earlier === undefined && found.rows === passed && passed > 0) {
      this.#noteLosses({ rows: 0, culprits: [] }, { rows: 0, culprits: [] }, 0);
    } else {
      // If a lasting fault cut the pass short, this query fails too, with the engine's reason.
      const counts = await this.#countLosses(), expected = earlier ?? counts;
      checkCount(expected.rows, found.rows, "usable row");
      if (expected.checksum !== found.checksum) {
        throw changedData("two passes over it met different values");
      }
    }
    this.#expected = found;
  }

  /** Each lost row counts once, under its first cause. */
  async #countLosses(): Promise<Tally> {
    const { missing, unusable, weight, checksum, passing } = this.modelSql;
    const missingTests = missing.map(({ sql }) => sql), flawTests = unusable.map(({ sql }) => sql);
    const isMissing = anyOf(missingTests), isFlawed = anyOf(flawTests);
    const weighing = (sign: string): string =>
      countWhere(weight ? `${not(isFlawed)} AND ${weight.sql} ${sign} 0` : "1 = 0");
    const counts = await this.connection.aggregate({
      passed: "count(*)",
      missing: [isMissing, ...missingTests].map(countWhere),
      flawed: [isFlawed, ...flawTests].map((test) => countWhere(`${not(isMissing)} AND ${test}`)),
      zero: weighing("="),
      negative: weighing("<"),
      rows: countWhere(allOf(this.#usable)),
      checksum: `sum(CASE WHEN ${allOf(this.#usable)} THEN ${checksum} ELSE 0 END) % ${MODULUS}`,
    }, { where: passing, label: "Counting lost rows" });
    checkCount(this.rowCounts.passed, counts.passed, "row");
    if (counts.negative > 0) {
      throw new LeaveoutError(
        "negative-weight",
        `Cannot weight by "${weight!.name}": it is negative in ${counted(counts.negative, "row")}` +
          ". Correct it, or leave such rows out with where().",
      );
    }
    this.#noteLosses(blame(counts.missing, missing), blame(counts.flawed, unusable), counts.zero);
    return counts;
  }

  #noteLosses(missing: Flawed, nonFinite: Flawed, weightless: number): void {
    const { total, passed, undecided, notes } = this.rowCounts, { weight } = this.modelSql;
    const zeroWeight = weight && { name: weight.name, rows: weightless };
    const losses = { total, filtered: total - passed, undecided, missing, nonFinite, zeroWeight };
    this.lossNotes = lossNotes(losses, notes);
  }
}

/** From the count of rows that meet any of the tests, and then each test's own. */
function blame([rows, ...counts]: readonly number[], tests: readonly NamedSql[]): Flawed {
  return { rows, culprits: tests.map(({ name }, j) => ({ name, count: counts[j] })) };
}

function checkCount(expected: number, found: number, noun: string): void {
  if (expected === found) return;
  const sign = `one pass over it met ${counted(expected, noun)} and another ${withCommas(found)}`;
  throw changedData(sign);
}

/** A server's text is not normalized to NFC, as a file's is. */
function hasLooseAccent(values: ChunkColumn): boolean {
  if (values instanceof Float64Array) return false;
  return values.some((text, i) => text !== values[i - 1] && text !== text.normalize());
}

/** The first look at the data. It reads only what `where`, the levels and the weights need. */
export async function countRows(connection: Connection, modelSql: ModelSql): Promise<RowCounts> {
  const { dialect, conditions, keys, weight, equated, textTests } = modelSql;
  const passes = allOf(modelSql.passing), groupings = [...modelSql.clusters, ...modelSql.effects];
  const levelsOf = (some: readonly SqlKey[]): string => {
    const hash = dialect.hash(some.map(({ sql }) => sql));
    return dialect.distinct(`CASE WHEN ${passes} THEN ${hash} ELSE 0 END`);
  };
  const greatest = (value: string): string =>
    `max(CASE WHEN ${allOf([passes, `isFinite(${value})`])} THEN ${value} ELSE 0e0 END)`;
  /** Counts the values that are too large for a double to hold this many of their decimal places. */
  const countLong = (sql: string, scale = 0): string => {
    const bound = scale === 0 ? Number.MAX_SAFE_INTEGER : 10 ** (15 - scale);
    return countWhere(`isFinite(${sql}) AND abs(${sql}) > ${numberSql(bound, dialect)}`);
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
      const isLogical = anyOf([`(${sql} = 0)`, `(${sql} = 1)`, `isNaN(${sql})`]);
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
