import { selectSql } from "../sql/select.ts";
import { ClickHouse } from "./clickhouse.ts";
import { DuckDb } from "./duckdb.ts";
import { type Chunk, type Engine, readAll, type Source } from "./engine.ts";

const FIRST_ROWS = 6;

export async function withEngine<T>(
  source: Source,
  width: number,
  signal: AbortSignal | undefined,
  use: (engine: Engine) => Promise<T>,
): Promise<T> {
  const engine = source.engine === "DuckDB"
    ? await DuckDb.open(source.patterns, width, signal)
    : new ClickHouse(source.login, source.settings, signal);
  try {
    return await use(engine);
  } finally {
    engine.close();
  }
}

export function firstRows(engine: Engine, { columns, from }: Source): Promise<Chunk> {
  return readAll(
    engine,
    selectSql({ columns: columns.map(({ sql }) => sql), from, limit: FIRST_ROWS }),
  );
}
