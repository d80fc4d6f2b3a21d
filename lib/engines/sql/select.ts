/** The parts of a query, which is all that is ever sent. */
export interface Select {
  readonly columns: readonly string[];
  readonly from: string;
  /** Conditions that must all hold. */
  readonly where?: readonly string[];
  readonly groupBy?: readonly string[];
  readonly having?: string;
  readonly orderBy?: readonly string[];
  readonly limit?: number;
}

/** No column is given an alias, since ClickHouse lets one hide a column of the table. */
export function selectSql(
  { columns, from, where, groupBy, having, orderBy, limit }: Select,
): string {
  const clause = (word: string, parts: readonly string[] = [], joint = ", "): string =>
    parts.length === 0 ? "" : ` ${word} ${[...new Set(parts)].join(joint)}`;
  return `SELECT ${columns.join(", ")} FROM ${from}` + clause("WHERE", where, " AND ") +
    clause("GROUP BY", groupBy) + (having ? ` HAVING ${having}` : "") +
    clause("ORDER BY", orderBy) +
    (limit === undefined ? "" : ` LIMIT ${limit}`);
}

function joined(conditions: readonly string[], joint: string): string {
  return conditions.length === 1 ? conditions[0] : `(${conditions.join(joint)})`;
}

/** These three take and give conditions that need no further parentheses. */
export function allOf(conditions: readonly string[]): string {
  return conditions.length === 0 ? "(1 = 1)" : joined(conditions, " AND ");
}

export function anyOf(conditions: readonly string[]): string {
  return conditions.length === 0 ? "(1 = 0)" : joined(conditions, " OR ");
}

/** A coordinator and its shards disagree on the name of a column that has NOT NOT in it. */
export function not(condition: string): string {
  return condition.startsWith("(NOT ") ? condition.slice("(NOT ".length, -1) : `(NOT ${condition})`;
}

/** The aggregate that counts the rows where a condition holds. */
export function countWhere(condition: string): string {
  return `sum(CASE WHEN ${condition} THEN 1 ELSE 0 END)`;
}
