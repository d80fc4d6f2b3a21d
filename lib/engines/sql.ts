/**
 * Writing SQL, and all that differs between the engines'. Every number is a double, and a missing
 * one is NaN.
 */

export type EngineName = "DuckDB" | "ClickHouse";

export type SqlStatistic = "sum" | "min" | "max" | "sd" | "middle" | "approximateMedian";

export interface Dialect {
  name(identifier: string): string;
  text(value: string): string;
  readonly nan: string;
  readonly infinity: string;
  double(value: string): string;
  /** As an integer whose sums are exact. */
  whole(value: string): string;
  /** These two give what IEEE arithmetic does, where the engine would raise an error. */
  log(value: string): string;
  sqrt(value: string): string;
  exp(value: string): string;
  /** A whole number below 2³², the same wherever these values meet. */
  hash(values: readonly string[]): string;
  /** What to hash of a row's numbers, so that the checksum changes when they do. */
  checksumInputs(numbers: readonly string[]): readonly string[];
  /** About how many distinct values there are. */
  distinct(value: string): string;
  /** An aggregate over the rows that meet a condition. `middle` is either of two middle values. */
  statistic(name: SqlStatistic, value: string, condition: string): string;
  /**
   * The number that goes with a key. Set where `sd` is a difference of raw moments, so that each
   * level's mean must be taken off first.
   */
  lookup?(key: string, keys: readonly (number | string)[], numbers: readonly number[]): string;
  /** The most sums that one GROUP BY is asked to hold. Past it, sorting the rows is quicker. */
  readonly mostSums: number;
}

export const DIALECTS: Record<EngineName, Dialect> = {
  DuckDB: {
    name: (identifier) => `"${identifier.replaceAll('"', '""')}"`,
    text: (value) => `('${value.replaceAll("'", "''").replaceAll("\0", "' || chr(0) || '")}')`,
    nan: "'nan'::DOUBLE",
    infinity: "'inf'::DOUBLE",
    double: (value) => `CAST(${value} AS DOUBLE)`,
    whole: (value) => `CAST(${value} AS BIGINT)`,
    log: (value) =>
      `CASE WHEN ${value} > 0 THEN ln(${value}) WHEN ${value} = 0 THEN '-inf'::DOUBLE ` +
      "ELSE 'nan'::DOUBLE END",
    sqrt: (value) => `CASE WHEN ${value} >= 0 THEN sqrt(${value}) ELSE 'nan'::DOUBLE END`,
    exp: (value) => `exp(${value})`,
    hash: (values) => `CAST(hash(${values.join(", ")}) & 4294967295 AS BIGINT)`,
    // Hashing each would cost a quarter of the fit, and a changed file is also known by its times.
    checksumInputs: (numbers) => numbers.length === 0 ? [] : [`(${numbers.join(" + ")})`],
    distinct: (value) => `approx_count_distinct(${value})`,
    statistic(name, value, condition) {
      const call = {
        sd: `stddev_samp(${value})`,
        middle: `quantile_disc(${value}, 0.5)`,
        approximateMedian: `approx_quantile(${value}, 0.5)`,
      }[name as string] ?? `${name}(${value})`;
      return `${call} FILTER (${condition})`;
    },
    mostSums: 2_000_000,
  },
  ClickHouse: {
    name: (identifier) => `\`${identifier.replace(/[`\\]/g, "\\$&")}\``,
    text: (value) => `'${value.replace(/['\\]/g, "\\$&")}'`,
    nan: "nan",
    infinity: "inf",
    double: (value) => `CAST(${value} AS Float64)`,
    whole: (value) => `toUInt64(${value})`,
    // An official build's log and exp have seven digits, which makes collinear columns look
    // independent. Its pow has all of them, so a step of Newton's method mends any logarithm.
    log: (value) =>
      `(log2(${value}) * ${Math.LN2} + CASE WHEN isFinite(log2(${value})) ` +
      `THEN ${value} / pow(2, log2(${value})) - 1 ELSE 0e0 END)`,
    exp: (value) => `pow(${Math.E}, ${value})`,
    sqrt: (value) => `sqrt(${value})`,
    hash: (values) => `toUInt32(cityHash64(${values.join(", ")}))`,
    checksumInputs: (numbers) => numbers,
    distinct: (value) => `uniq(${value})`,
    statistic(name, value, condition) {
      const names = { sd: "stddevSamp", middle: "medianExact", approximateMedian: "medianTDigest" };
      return `${names[name as keyof typeof names] ?? name}If(${value}, ${condition})`;
    },
    // Its stable variances cannot pass between the shards of an old server.
    lookup(key, keys, numbers) {
      // An old server and its shards name a list differently if it has parentheses.
      const literal = (value: number | string): string =>
        typeof value === "string" ? this.text(value) : numberSql(value, this).replace(/[()]/g, "");
      return `arrayElement([${numbers.map(literal)}], indexOf([${keys.map(literal)}], ${key}))`;
    },
    // Sums cross the network in place of rows, and the server spills what it cannot hold.
    mostSums: Infinity,
  },
};

/** A literal that keeps every bit. Without its exponent, DuckDB would read it as a decimal. */
export function numberSql(value: number, dialect: Dialect): string {
  if (Number.isNaN(value)) return dialect.nan;
  const size = Math.abs(value);
  const digits = size === Infinity ? dialect.infinity : size.toExponential();
  return value < 0 ? `(-${digits})` : digits;
}

/** The parts of a query, which is all that is ever sent. */
export interface Select {
  readonly columns: readonly string[];
  /** The source's rows, unless given. */
  readonly from?: string | Select;
  /** Conditions that must all hold. */
  readonly where?: readonly string[];
  readonly groupBy?: readonly string[];
  readonly having?: string;
  readonly orderBy?: readonly string[];
  readonly limit?: number;
}

/** No column is given an alias, since ClickHouse lets one hide a column of the table. */
export function selectSql(select: Select, source: string): string {
  const { columns, from = source, where, groupBy, having, orderBy, limit } = select;
  const rows = typeof from === "string" ? from : `(${selectSql(from, source)})`;
  const clause = (word: string, parts: readonly string[] = [], joint = ", "): string =>
    parts.length === 0 ? "" : ` ${word} ${[...new Set(parts)].join(joint)}`;
  return `SELECT ${columns.join(", ")} FROM ${rows}` + clause("WHERE", where, " AND ") +
    clause("GROUP BY", groupBy) + (having ? ` HAVING ${having}` : "") +
    clause("ORDER BY", orderBy) + (limit === undefined ? "" : ` LIMIT ${limit}`);
}

/** These three take and give conditions that need no further parentheses. */
export function allOf(conditions: readonly string[]): string {
  return conditions.length > 1 ? `(${conditions.join(" AND ")})` : conditions[0] ?? "(1 = 1)";
}

export function anyOf(conditions: readonly string[]): string {
  return conditions.length > 1 ? `(${conditions.join(" OR ")})` : conditions[0] ?? "(1 = 0)";
}

/** A coordinator and its shards disagree on the name of a column that has NOT NOT in it. */
export function not(condition: string): string {
  return condition.startsWith("(NOT ") ? condition.slice("(NOT ".length, -1) : `(NOT ${condition})`;
}

/** The aggregate that counts the rows where a condition holds. */
export function countWhere(condition: string): string {
  return `sum(CASE WHEN ${condition} THEN 1 ELSE 0 END)`;
}
