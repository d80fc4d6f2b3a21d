import { LeaveoutError, type Note } from "../../common/messages.ts";
import { suggestion } from "../../common/phrases.ts";
import type { Column, DecimalMark, Stray } from "../../data/column.ts";
import type { ReadOptions } from "../../data/files/reading.ts";
import { type Dialect, DIALECTS, type EngineName, type Select, selectSql } from "../sql.ts";

export interface SourceColumn {
  readonly name: string;
  readonly type: Column["type"];
  /** Its value: a double that is NaN where missing, or text that is empty there. */
  readonly sql: string;
  /** Its value as text, for numbers that may have more digits than a double holds. */
  readonly digits?: string;
  /** How many of those digits follow the point, if any do. */
  readonly scale?: number;
  /** Why its values cannot be had. That stops only a model which uses it. */
  readonly unreadable?: string;
  /** Set for text that looks meant as numbers, and null for text that is known not to. */
  readonly stray?: Stray | null;
  /** What reading it assumed. */
  readonly notes?: readonly Note[];
  /** A file that does not have it. */
  readonly lackedBy?: string;
}

interface Described {
  readonly engine: EngineName;
  /** What users call it. It holds no password. */
  readonly title: string;
  readonly from: string;
  readonly columns: readonly SourceColumn[];
  /** What every result from these rows must say. */
  readonly notes?: readonly Note[];
  /** The longest list of aggregates that the engine takes, if it has a limit. */
  readonly mostCharacters?: number;
  /** The same with each row's position from 0, where rows have an order. It is slower to read. */
  readonly numbered?: { readonly from: string; readonly position: string };
}

export interface Files extends Described {
  readonly engine: "DuckDB";
  readonly files: readonly string[];
  /** The files' `versionOf` when this was described. */
  readonly version: string;
  /** Set for CSV, with what its start showed. Until `withCsvCopy`, `from` has only a few rows. */
  readonly csv?: {
    readonly options: ReadOptions;
    readonly decimal: DecimalMark;
    readonly notes: readonly Note[];
  };
}

export interface DatabaseTable extends Described {
  readonly engine: "DuckDB";
  /** The path of the database's file. */
  readonly database: string;
}

export interface ServerLogin {
  readonly url: string;
  readonly user: string;
  readonly password: string;
  readonly wait?: number;
}

export interface ServerTable extends Described {
  readonly engine: "ClickHouse";
  readonly login: ServerLogin;
  readonly settings: Readonly<Record<string, string>>;
}

/** Data where it lies. It is plain, so that any thread can connect to it. */
export type ScanSource = Files | DatabaseTable | ServerTable;

export type ChunkColumn = Float64Array | readonly string[];

/** Some rows of a result, column by column. */
export type Chunk = readonly ChunkColumn[];

/** How running work reports, and is stopped. */
export interface Monitor {
  readonly signal?: AbortSignal;
  report(label: string, done: number, total: number): void;
}

export interface Engine {
  /**
   * The result of a query whose columns are doubles or text, and never NULL. A failure may end it
   * early with no error, so whatever matters must be counted.
   */
  read(sql: string, onProgress?: (share: number) => void): AsyncIterable<Chunk>;
  close(): void;
}

export function joinChunks(chunks: readonly Chunk[]): Chunk {
  if (chunks.length <= 1) return chunks[0] ?? [];
  const length = chunks.reduce((total, chunk) => total + chunk[0].length, 0);
  return chunks[0].map((first, j) => {
    if (!(first instanceof Float64Array)) return chunks.flatMap((chunk) => chunk[j] as string[]);
    const joined = new Float64Array(length);
    let at = 0;
    for (const chunk of chunks) {
      joined.set(chunk[j] as Float64Array, at);
      at += chunk[j].length;
    }
    return joined;
  });
}

/** A small result whole. With no rows, it has no columns. */
export async function readAll(engine: Engine, sql: string): Promise<Chunk> {
  return joinChunks(await Array.fromAsync(engine.read(sql)));
}

type Aggregates = Record<string, string | readonly string[]>;
type Totals<T extends Aggregates> = {
  [Name in keyof T]: T[Name] extends string ? number : number[];
};

/** Queries on one source, in an open engine. */
export class Connection {
  readonly dialect: Dialect;

  constructor(
    private readonly engine: Engine,
    readonly source: ScanSource,
    readonly monitor: Monitor,
  ) {
    this.dialect = DIALECTS[source.engine];
  }

  /** Asks for a repeated column once, since ClickHouse loses one that is selected twice. */
  async *read(select: Select, onProgress?: (share: number) => void): AsyncGenerator<Chunk> {
    const columns = [...new Set(select.columns)];
    const places = new Map(columns.map((sql, j) => [sql, j]));
    const query = selectSql({ ...select, columns }, this.source.from);
    for await (const chunk of this.engine.read(query, onProgress)) {
      yield select.columns.map((sql) => chunk[places.get(sql)!]);
    }
  }

  /** The same, whole. */
  async all(select: Select, onProgress?: (share: number) => void): Promise<Chunk> {
    return joinChunks(await Array.fromAsync(this.read(select, onProgress)));
  }

  /** Each aggregate's value over the rows, in its place. With a label, progress is reported. */
  async aggregate<T extends Aggregates>(
    aggregates: T,
    { where, label }: { where?: readonly string[]; label?: string } = {},
  ): Promise<Totals<T>> {
    const list = Object.values(aggregates).flat();
    const columns = list.map((sql) => this.dialect.double(`coalesce(${sql}, 0)`));
    const onProgress = (share: number) => label && this.reportShare(label, share);
    const found = await this.all({ columns, where }, onProgress);
    if (found[0]?.length !== 1) {
      throw new LeaveoutError("engine-failed", "The engine did not answer a count. Try again.");
    }
    const value = (sql: string): number => found[list.indexOf(sql)][0] as number;
    const totals = Object.entries(aggregates)
      .map(([name, sql]) => [name, typeof sql === "string" ? value(sql) : sql.map(value)]);
    return Object.fromEntries(totals);
  }

  reportShare(label: string, share: number): void {
    this.monitor.report(`${label}, per cent`, Math.round(100 * share), 100);
  }
}

export function changedData(sign: string): LeaveoutError {
  return new LeaveoutError(
    "changed-data",
    `The data changed while it was being fitted, or the engine failed partway: ${sign}. No result ` +
      "is given from part of the data. Try again, on data that nothing is writing to.",
  );
}

export function unknownTable(place: string, table: string, known: string[]): LeaveoutError {
  const message = `${place} has no table "${table}". ${suggestion(table, known)}`;
  return new LeaveoutError("unknown-table", message);
}
