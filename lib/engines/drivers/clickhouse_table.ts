/** Logs in to a ClickHouse server, and finds how to read all of a table's current rows. */

import { advisedNote, badArgument, LeaveoutError, type Note } from "../../common/messages.ts";
import { quotedList } from "../../common/phrases.ts";
import { DIALECTS } from "../sql.ts";
import { ClickHouse, QueryError } from "./clickhouse.ts";
import type { Monitor, ServerLogin, ServerTable, SourceColumn } from "./engine.ts";
import { unknownTable } from "./engine.ts";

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
  /** The seconds that the server may take to answer at first, as while it wakes. 4 unless given. */
  readonly wait?: number;
}

const { name: quoted, text, double } = DIALECTS.ClickHouse;

/** With any other value of these, or of an overflow mode, an answer can be partial or stale. */
const REQUIRED: Readonly<Record<string, string>> = {
  skip_unavailable_shards: "0",
  distributed_group_by_no_merge: "0",
  limit: "0",
  offset: "0",
  apply_deleted_mask: "1",
  use_query_cache: "0",
};

/** What to ask for, given the user's own value. Zero means no limit. */
const PREFERRED: Readonly<Record<string, (own: number) => number | undefined>> = {
  // Room for thousands of sums.
  max_query_size: (own) => own === 0 ? undefined : Math.max(own, 2 ** 23),
  max_ast_elements: (own) => own === 0 ? undefined : Math.max(own, 5e6),
  max_expanded_ast_elements: (own) => own === 0 ? undefined : Math.max(own, 5e6),
  // With no limit, the server would never sort or group on disk.
  max_bytes_before_external_sort: (own) => own === 0 ? 2 ** 29 : undefined,
  max_bytes_before_external_group_by: (own) => own === 0 ? 2 ** 29 : undefined,
  // Each product is held for a block of rows.
  max_block_size: () => 8192,
  final: () => 1,
  cancel_http_readonly_queries_on_client_close: () => 1,
  distributed_aggregation_memory_efficient: () => 1,
  empty_result_for_aggregation_by_empty_set: () => 0,
};

/** The table engines whose rows are provisional until they are merged, or read as FINAL. */
const MERGING = /(?:Replacing|Collapsing|Summing|Aggregating|Coalescing|Graphite)MergeTree/;
/** Those that pass FINAL on to other tables. A plain view does not. */
const FORWARDING = /^(?:Distributed|Buffer|MaterializedView|Merge|Alias)$/;
const IS_USERS = "lower(database) NOT IN ('system', 'information_schema')";
/** The server's error codes. */
const UNKNOWN_IDENTIFIER = 47, ILLEGAL_FINAL = 181, CACHE_REFUSAL = 719;

export async function openClickHouseTable(
  given: ClickHouseTable,
  { signal, report }: Monitor,
): Promise<ServerTable> {
  const login = loginOf(given), { table } = given;
  await new ClickHouse(login, {}, signal).awaken(report);
  const profile = await readProfile(login, signal), settings = settingsFor(profile, login);
  const server = new ClickHouse(login, settings, signal);
  const [databases, tables, names, types, kinds] = await server.texts(
    ["database", "table", "name", "type", "default_kind"],
    `system.columns WHERE (database = currentDatabase() AND table = ${text(table)}) OR ` +
      `concat(database, '.', table) = ${text(table)}`,
  );
  if (names === undefined) {
    const name = "if(database = currentDatabase(), name, concat(database, '.', name))";
    const [known = []] = await server.texts([name], `system.tables WHERE ${IS_USERS} LIMIT 1000`);
    throw unknownTable(`ClickHouse at ${server.address}`, table, known);
  }
  const setting = (name: string): number => Number(settings[name] ?? profile.get(name)?.value);
  const mostParts = setting("max_ast_elements") || Infinity;
  return {
    engine: "ClickHouse",
    title: `${table} at ${server.address}`,
    login,
    settings,
    // The aggregates are not all of a query, and each of its parts takes three characters or more.
    mostCharacters: Math.min(0.55 * setting("max_query_size"), 3 * mostParts),
    ...setting("final") === 1
      ? { from: `${quoted(databases[0])}.${quoted(tables[0])}` }
      : await finalRows(server, databases[0], tables[0]),
    // An ephemeral column is only an input to INSERT, and has no values.
    columns: names.flatMap((name, j) =>
      databases[j] === databases[0] && kinds[j] !== "EPHEMERAL" ? typedColumn(name, types[j]) : []
    ),
  };
}

function rethrowUnless(error: unknown, serverCode: number): void {
  if (!(error instanceof QueryError && error.serverCode === serverCode)) throw error;
}

/** A login written into the address is taken out of it, so that the address can be shown. */
function loginOf({ clickhouse, table, user, password, wait }: ClickHouseTable): ServerLogin {
  const url = URL.parse(String(clickhouse));
  if (url === null || !/^https?:$/.test(url.protocol)) {
    throw badArgument('"clickhouse" must be an HTTP address, such as "http://127.0.0.1:8123".');
  }
  const texts = { table, user: user ?? "", password: password ?? "" };
  for (const [name, value] of Object.entries(texts)) {
    if (typeof value !== "string") throw badArgument(`scanData needs "${name}" as text.`);
  }
  if (wait !== undefined && !(Number.isFinite(wait) && wait > 0)) {
    throw badArgument('"wait" must be a positive number of seconds, such as 180.');
  }
  const written = (name: string, before: string): string => {
    const value = url.searchParams.get(name) ?? unescaped(before);
    url.searchParams.delete(name);
    return value;
  };
  const [inUser, inPassword] = [written("user", url.username), written("password", url.password)];
  url.username = url.password = "";
  user ??= inUser || "default";
  return { url: url.href, user, password: password ?? inPassword, wait };
}

function unescaped(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

/** A user's settings, each with the limits that their profile puts on changing it. */
type Profile = ReadonlyMap<string, { value: string; min: number; max: number; isFixed: boolean }>;

async function readProfile(login: ServerLogin, signal?: AbortSignal): Promise<Profile> {
  const wanted = Object.keys({ ...REQUIRED, ...PREFERRED, readonly: 0 });
  const from = `system.settings WHERE name IN (${wanted.map(text)}) OR name LIKE '%overflow_mode%'`;
  const limits = ["ifNull(min, '-Infinity')", "ifNull(max, 'Infinity')", "readonly"];
  const read = (server: ClickHouse): Promise<string[][]> =>
    server.texts(["name", "value", ...limits], from).catch((error) => {
      // Old servers have no limits on settings.
      rethrowUnless(error, UNKNOWN_IDENTIFIER);
      return server.texts(["name", "value"], from);
    });
  const server = new ClickHouse(login, {}, signal);
  const [names, values, mins, maxes, fixed] = await read(server).catch((error) => {
    // With the query cache on, the server refuses to read its own tables.
    rethrowUnless(error, CACHE_REFUSAL);
    return read(new ClickHouse(login, { use_query_cache: "0" }, signal)).catch((error) => {
      throw error instanceof QueryError ? unsafeSettings(["use_query_cache"], login) : error;
    });
  });
  if (names === undefined) {
    const message = `The answer from ${server.address} is not ClickHouse's. Check the address.`;
    throw new LeaveoutError("engine-failed", message);
  }
  const isReadOnly = values[names.indexOf("readonly")] === "1";
  return new Map(names.map((name, j) => [name, {
    value: values[j],
    min: Number(mins?.[j] ?? -Infinity),
    max: Number(maxes?.[j] ?? Infinity),
    isFixed: fixed ? fixed[j] === "1" : isReadOnly,
  }]));
}

/** What to send with each query. Only settings that this server knows, and lets this user change. */
function settingsFor(profile: Profile, login: ServerLogin): Record<string, string> {
  const settings: Record<string, string> = {}, unsafe: string[] = [];
  for (const [name, { value, min, max, isFixed }] of profile) {
    const required = name.includes("overflow_mode") ? "throw" : REQUIRED[name];
    if (required === undefined) {
      const wanted = isFixed ? undefined : PREFERRED[name]?.(Number(value));
      if (wanted !== undefined) settings[name] = String(Math.min(max, Math.max(min, wanted)));
    } else if (isFixed || Number(required) < min || Number(required) > max) {
      if (value !== required) unsafe.push(name);
    } else settings[name] = required;
  }
  if (unsafe.length > 0) throw unsafeSettings(unsafe, login);
  const { value, isFixed } = profile.get("readonly") ?? {};
  return value === "0" && !isFixed ? { ...settings, readonly: "2" } : settings;
}

function unsafeSettings(names: readonly string[], { user }: ServerLogin): LeaveoutError {
  return new LeaveoutError(
    "unsafe-settings",
    `With the settings ${quotedList(names)} of the user "${user}", ClickHouse may answer for ` +
      "part of a table or for an earlier state of it, and that user may not change them. Ask for " +
      "their defaults, or for readonly = 2.",
  );
}

/**
 * Where the setting `final` is missing or barred, the keyword must be written, and only for a table
 * that takes it. If it may not reach every table underneath, a note says so.
 */
async function finalRows(
  server: ClickHouse,
  database: string,
  table: string,
): Promise<{ from: string; notes?: Note[] }> {
  const plain = `${quoted(database)}.${quoted(table)}`;
  const isOwn = `database = ${text(database)} AND name = ${text(table)}`;
  const fields = ["name", "engine", "create_table_query"];
  const read = (condition: string): Promise<string[][]> =>
    server.texts(fields, `system.tables WHERE ${condition} ORDER BY (${isOwn}) DESC`);
  const [, [own]] = await read(isOwn);
  if (MERGING.test(own)) return { from: `${plain} FINAL` };
  if (own !== "View" && !FORWARDING.test(own)) return { from: plain };

  const [names, engines, definitions] = await read(`${isOwn} OR ${IS_USERS}`);
  const probe = `(SELECT 1 FROM ${plain} FINAL LIMIT 1)`;
  const isFinal = own !== "View" &&
    await server.texts(["count(*)"], probe).then(() => true, (error) => {
      rethrowUnless(error, ILLEGAL_FINAL);
      return false;
    });

  /** Follows the tables that a definition names. One that is only on other servers is unknown. */
  const mayBeUnmerged = (t: number, isFinal: boolean, above: readonly number[]): boolean => {
    const engine = engines[t], isView = engine === "View";
    if (!isView && !FORWARDING.test(engine)) return !isFinal && MERGING.test(engine);
    if (engine === "Merge") return !isFinal && engines.some((each) => MERGING.test(each));
    // A stored query names a table after its database, and an engine among its arguments.
    const named = engine.endsWith("View") ? /\.(`.*?`|\w+)/g : /(?<=ENGINE = .*)('.*?'|\w+)/g;
    const words = [...definitions[t].matchAll(named)].map(([, name]) => name.replace(/[`']/g, ""));
    const passesFinal = isView ? /\bFINAL\b/.test(definitions[t]) : isFinal, path = [...above, t];
    const below = [...names.keys()].filter((u) => words.includes(names[u]) && !path.includes(u));
    if (below.length === 0) return engine === "Distributed" && !passesFinal && above.length > 0;
    return below.some((u) => mayBeUnmerged(u, passesFinal, path));
  };
  const caveat =
    `"${table}" could not be read as FINAL, so any rows that the tables under it have ` +
    "replaced or cancelled, but not yet merged, were counted.";
  const advice = "Scan such a table itself, or a view that reads it as FINAL.";
  const notes = mayBeUnmerged(0, isFinal, []) ? [advisedNote("not-final", caveat, advice)] : [];
  return { from: isFinal ? `${plain} FINAL` : plain, notes };
}

/** These store a value of another type. */
const WRAPPERS = /^(?:LowCardinality\(|Nullable\(|SimpleAggregateFunction\(\w+(?:\(.*?\))?, )*/;

function typedColumn(name: string, fullType: string): SourceColumn {
  const [wrappers] = WRAPPERS.exec(fullType)!, type = fullType.slice(wrappers.length);
  const column = quoted(name), isNullable = /Nullable|^Variant|^Dynamic/.test(wrappers || type);
  const filled = (value: string, missing: string): string =>
    isNullable ? `ifNull(${value}, ${missing})` : value;
  // Only CAST takes off LowCardinality, which has a form of its own in an answer.
  const number = double(filled(`toFloat64(${column})`, "nan"));
  const digits = `CAST(${filled(`toString(${column})`, "''")} AS String)`;
  const [precision, scale] = type.match(/(?<=\(|, )\d+/g)?.map(Number) ?? [];

  if (/^AggregateFunction/.test(type)) {
    const unreadable =
      "It holds an aggregate's states. Scan a view that calls finalizeAggregation.";
    return { name, type: "number", sql: "nan", unreadable };
  }
  if (/^Bool/.test(type)) return { name, type: "boolean", sql: number };
  if (/^DateTime64/.test(type)) {
    const sql = `(${number} * 1000)`, scale = precision - 3;
    return { name, type: "date", ...scale > 0 ? { sql, digits, scale } : { sql: `round${sql}` } };
  }
  if (/^Date/.test(type)) {
    return { name, type: "date", sql: `(${number} * ${/^DateTime/.test(type) ? 1e3 : 864e5})` };
  }
  if (!/^(?:U?Int\d|B?Float|Decimal)/.test(type)) return { name, type: "text", sql: digits };
  const isLong = /Int(?:64|128|256)/.test(type) || precision > 15;
  return { name, type: "number", sql: number, ...isLong && { digits, scale } };
}
