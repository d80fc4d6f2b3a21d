/** Logs in to a ClickHouse server, and finds a table's columns. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import { badArgument } from "../../common/options.ts";
import { quotedList, suggestion } from "../../common/phrases.ts";
import { DIALECTS } from "../sql.ts";
import { ClickHouse } from "./clickhouse.ts";
import { readAll, type ServerLogin, type ServerTable, type SourceColumn } from "./engine.ts";

/**
 * A table on a ClickHouse server.
 *
 * @example
 * ```ts
 * import type { ClickHouseTable } from "../../../mod.ts";
 *
 * const rides: ClickHouseTable = { clickhouse: "http://127.0.0.1:8123", table: "city.rides" };
 * ```
 */
export interface ClickHouseTable {
  /** The address of the server's HTTP interface. */
  readonly clickhouse: string | URL;
  /** The table's name, after its database's and a dot if that is not the user's default. */
  readonly table: string;
  /** The login's name, `default` unless given. */
  readonly user?: string;
  /** The login's password. It is never shown. */
  readonly password?: string;
}

const { name: quoted, text, double } = DIALECTS.ClickHouse;

/**
 * With any other value of these, or of an overflow mode, a query can answer for part of a table.
 */
const WHOLE_ANSWERS: Readonly<Record<string, string>> = {
  skip_unavailable_shards: "0",
  distributed_group_by_no_merge: "0",
};

/** Room for thousands of sums, where the server's own settings allow less. */
const AT_LEAST: Readonly<Record<string, number>> = {
  max_query_size: 2 ** 23,
  max_ast_elements: 5e6,
  max_expanded_ast_elements: 5e6,
  max_bytes_before_external_sort: 2 ** 29,
  max_bytes_before_external_group_by: 2 ** 29,
};

/** What is safe under the default limits on a query's length and its count of parts. */
const USUAL_LONGEST_QUERY = 150_000;

const PREFERRED: Readonly<Record<string, string>> = {
  distributed_aggregation_memory_efficient: "1",
  empty_result_for_aggregation_by_empty_set: "0",
  // Each product is held for a block of rows.
  max_block_size: "8192",
};

export async function openTable(given: ClickHouseTable): Promise<ServerTable> {
  const login = loginOf(given), server = new ClickHouse(login), { table } = given;
  const settings = await settingsFor(server, login);
  const [databases, tables, names, types] = await readAll(
    server,
    "SELECT database, table, name, type FROM system.columns WHERE " +
      `(database = currentDatabase() AND table = ${text(table)}) OR ` +
      `concat(database, '.', table) = ${text(table)}`,
  ) as string[][];
  if (names === undefined) throw await unknownTable(server, table);
  return {
    engine: "ClickHouse",
    title: `${table} at ${server.address}`,
    login,
    settings,
    mostCharacters: Object.keys(settings).length === 0 ? USUAL_LONGEST_QUERY : undefined,
    from: `${quoted(databases[0])}.${quoted(tables[0])}`,
    columns: names.flatMap((name, j) =>
      databases[j] === databases[0] ? typedColumn(name, types[j]) : []
    ),
  };
}

/** A login written into the address is taken out of it, so that the address can be shown. */
function loginOf({ clickhouse, table, user, password }: ClickHouseTable): ServerLogin {
  const url = URL.parse(String(clickhouse));
  if (url === null || !/^https?:$/.test(url.protocol)) {
    throw badArgument('"clickhouse" must be an HTTP address, such as "http://127.0.0.1:8123".');
  }
  for (
    const [name, value] of Object.entries({ table, user: user ?? "", password: password ?? "" })
  ) {
    if (typeof value !== "string") throw badArgument(`scanData needs "${name}" as text.`);
  }
  const written = (name: string, before: string): string => {
    const value = url.searchParams.get(name) ?? unescaped(before);
    url.searchParams.delete(name);
    return value;
  };
  const [inUser, inPassword] = [written("user", url.username), written("password", url.password)];
  url.username = url.password = "";
  return { url: url.href, user: user ?? (inUser || "default"), password: password ?? inPassword };
}

function unescaped(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

/** What to send with each query. Only settings that this server knows, and lets us change. */
async function settingsFor(
  server: ClickHouse,
  { user }: ServerLogin,
): Promise<Record<string, string>> {
  const [names, values] = await readAll(
    server,
    "SELECT name, value FROM system.settings",
  ) as string[][];
  if (names === undefined) {
    throw new LeaveoutError(
      "engine-failed",
      `The answer from ${server.address} is not ClickHouse's. Check the address.`,
    );
  }
  const present = new Map(names.map((name, j) => [name, values[j]]));
  const changes = (wanted: (name: string, value: string) => string | undefined) =>
    [...present].flatMap(([name, value]) => {
      const better = wanted(name, value) ?? value;
      return better === value ? [] : [[name, better]];
    });
  const needed = changes((name) => /overflow_mode/.test(name) ? "throw" : WHOLE_ANSWERS[name]);
  if (present.get("readonly") === "1") {
    if (needed.length === 0) return {};
    throw new LeaveoutError(
      "unsafe-settings",
      `With the settings ${quotedList(needed.map(([name]) => name))} of the user "${user}", ` +
        "ClickHouse may answer for part of a table, and that user may not change them. Ask for " +
        "their defaults, or for readonly = 2.",
    );
  }
  const helpful = changes((name, value) => {
    const isEnough = Number(value) >= AT_LEAST[name] || (/external/.test(name) && value !== "0");
    return name in AT_LEAST && !isEnough ? String(AT_LEAST[name]) : PREFERRED[name];
  });
  const readOnly = present.get("readonly") === "0" ? [["readonly", "2"]] : [];
  return Object.fromEntries([...needed, ...helpful, ...readOnly]);
}

async function unknownTable(server: ClickHouse, table: string): Promise<LeaveoutError> {
  const [known = []] = await readAll(
    server,
    "SELECT if(database = currentDatabase(), name, concat(database, '.', name)) " +
      "FROM system.tables WHERE lower(database) NOT IN ('system', 'information_schema') LIMIT 1000",
  );
  return new LeaveoutError(
    "unknown-table",
    `ClickHouse at ${server.address} has no table "${table}". ` +
      suggestion(table, known as string[]),
  );
}

function typedColumn(name: string, fullType: string): SourceColumn {
  const type = fullType.replace(/^(?:LowCardinality\(|Nullable\()+/, ""), column = quoted(name);
  const filled = (value: string, missing: string): string =>
    /^(?:LowCardinality\()?Nullable\(/.test(fullType) ? `ifNull(${value}, ${missing})` : value;
  const number = filled(double(column), "nan"), asText = filled(`toString(${column})`, "''");
  if (/^Bool/.test(type)) return { name, type: "boolean", sql: number };
  if (/^Date/.test(type)) {
    return { name, type: "date", sql: `(${number} * ${/^DateTime/.test(type) ? 1e3 : 864e5})` };
  }
  if (!/^(?:U?Int\d|Float|Decimal)/.test(type)) return { name, type: "text", sql: asText };
  const isLong = /Int(?:64|128|256)/.test(type);
  return { name, type: "number", sql: number, digits: isLong ? asText : undefined };
}
