/** A ClickHouse server, over HTTP. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import type { Chunk, ChunkColumn, Engine, ServerLogin } from "./engine.ts";

const POLL_MS = 1000;
/** A query may take any time, so long as the server answers a small one beside it within this. */
const FIRST_SECONDS = 3, BUSY_SECONDS = 30;
const LONGEST_REASON = 400;
/** The server's codes for a refused login, and for a shard that is out of reach. */
const REFUSED = /^(?:192|193|194|195|516)$/, SHARD_LOST = /^(?:3|32|33|209|210|279)$/;

export class ClickHouse implements Engine {
  #hasAnswered = false;

  constructor(
    private readonly login: ServerLogin,
    private readonly settings: Readonly<Record<string, string>> = {},
    private readonly signal?: AbortSignal,
  ) {}

  get address(): string {
    return new URL(this.login.url).origin;
  }

  async *read(sql: string, onProgress?: (share: number) => void): AsyncGenerator<Chunk> {
    const id = `leaveout-${crypto.randomUUID()}`, stop = new AbortController();
    const signal = AbortSignal.any([stop.signal, ...this.signal ? [this.signal] : []]);
    const poll = setInterval(
      () => this.#share(id, signal).then(onProgress, (error) => stop.abort(error)),
      POLL_MS,
    );
    let running = true;
    try {
      const response = await this.#post(`${sql} FORMAT Native`, { query_id: id }, signal);
      if (!response.ok) throw new BrokenBody(await response.text(), { cause: response.status });
      yield* nativeBlocks(response.body!);
      running = false;
    } catch (error) {
      running = this.signal?.aborted === true;
      throw this.#failure(error as Error);
    } finally {
      clearInterval(poll);
      stop.abort();
      if (running) await this.#cancel(id);
    }
  }

  /** Changes are found by each pass's checksum. */
  version(): Promise<string> {
    return Promise.resolve("");
  }

  close(): void {}

  async #post(
    sql: string,
    parameters: Record<string, string>,
    signal: AbortSignal,
  ): Promise<Response> {
    const { user, password } = this.login, url = new URL(this.login.url);
    for (const [name, value] of Object.entries({ ...this.settings, ...parameters })) {
      url.searchParams.set(name, value);
    }
    const secret = String.fromCharCode(...new TextEncoder().encode(`${user}:${password}`));
    // The server drops an idle connection after seconds, and a query sent just then would fail.
    const headers = { authorization: `Basic ${btoa(secret)}`, connection: "close" };
    // A redirect would take the password somewhere that the user did not name.
    const response = await fetch(url, {
      method: "POST",
      body: sql,
      headers,
      signal,
      redirect: "manual",
    });
    this.#hasAnswered = true;
    return response;
  }

  /** The reply to a small query, whatever it is. */
  async #ask(
    sql: string,
    parameters: Record<string, string>,
    signal?: AbortSignal,
  ): Promise<string> {
    const silence = new AbortController();
    const limit = this.#hasAnswered ? BUSY_SECONDS : FIRST_SECONDS;
    // Counting ticks leaves out any time for which this thread was too busy to listen.
    let seconds = 0;
    const timer = setInterval(
      () => ++seconds === limit && silence.abort(new Error(`it was silent for ${limit} s`)),
      1000,
    );
    try {
      const either = AbortSignal.any([silence.signal, ...signal ? [signal] : []]);
      return await (await this.#post(sql, parameters, either)).text();
    } finally {
      clearInterval(timer);
    }
  }

  async #share(id: string, signal: AbortSignal): Promise<number> {
    const sql =
      `SELECT read_rows / total_rows_approx FROM system.processes WHERE query_id = '${id}'`;
    return Math.min(1, Number(await this.#ask(sql, {}, signal)) || 0);
  }

  /** A query goes on when its client leaves, and ends when another takes its id. */
  async #cancel(id: string): Promise<void> {
    await this.#ask("SELECT 1", { query_id: id, replace_running_query: "1" }).catch(() => {});
  }

  /** The error has no cause, since a cause could show the request. */
  #failure(error: Error): LeaveoutError {
    const { address, login: { user, password } } = this;
    const scrubbed = (text: string): string =>
      (password ? text.replaceAll(password, "…") : text).replace(/\s+/g, " ")
        .slice(0, LONGEST_REASON).replace(/[. ]*$/, ".");
    if (!(error instanceof BrokenBody)) {
      const reason = (error.cause instanceof Error ? error.cause : error).message
        .replace(/^.* for url \(.*?\): /, "");
      return new LeaveoutError(
        "engine-unavailable",
        `ClickHouse at ${address} does not answer: ${scrubbed(reason)} Check that it is running, ` +
          "and that this is its HTTP port, which is usually 8123.",
      );
    }
    const [, code = "", said] = /Code: (\d+)[.,] (.*)/s.exec(error.message) ?? [];
    if (REFUSED.test(code) || error.cause === 401) {
      return new LeaveoutError(
        "login-refused",
        `ClickHouse at ${address} refused the login of "${user}". Check the user and the password.`,
      );
    }
    if (said === undefined) {
      return new LeaveoutError(
        "engine-failed",
        `The answer from ${address} ${
          error.cause ? `has the status ${error.cause}` : "broke off"
        }, or is not ClickHouse's. Check that this is its HTTP port, and try again.`,
      );
    }
    const reason = said.replace(
      /e\.displayText\(\) = |DB::(?:Net)?Exception: |, e\.what\(\).*/g,
      "",
    );
    const mend = SHARD_LOST.test(code)
      ? "A shard is out of reach, and no result is given without it. Bring it back and try again."
      : "No result is given from part of the data.";
    return new LeaveoutError(
      "engine-failed",
      `ClickHouse at ${address} failed with code ${code}: ${scrubbed(reason)} ${mend}`,
    );
  }
}

/** Reads ClickHouse's Native format: blocks of columns, here only of doubles and strings. */

/** A server that fails in mid-answer appends its error, which is shorter than this. */
const TAIL_BYTES = 8192;
const MOST_COLUMNS = 1e6, MOST_ROWS = 1e8;

const utf8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
const latin1 = new TextDecoder("latin1");

/** The body stopped being blocks. Its message is the text that it ended with. */
class BrokenBody extends Error {}

class Bytes {
  buffer: Uint8Array = new Uint8Array(0);
  at = 0;

  constructor(readonly parts: AsyncIterator<Uint8Array>) {}

  get ready(): number {
    return this.buffer.length - this.at;
  }

  /** Waits for this many unread bytes, or for the end. */
  async fill(count: number): Promise<void> {
    if (this.ready >= count) return;
    const kept = Math.min(this.at, TAIL_BYTES), parts = [this.buffer.subarray(this.at - kept)];
    let length = parts[0].length;
    while (length - kept < count) {
      const { done, value } = await this.parts.next();
      if (done) break;
      parts.push(value);
      length += value.length;
    }
    this.buffer = new Uint8Array(length);
    parts.reduce((at, part) => (this.buffer.set(part, at), at + part.length), 0);
    this.at = kept;
  }

  take(count: number): Uint8Array {
    if (count > this.ready) throw this.broken();
    return this.buffer.subarray(this.at, this.at += count);
  }

  /** A whole number, seven bits to a byte. It needs up to ten bytes to be ready. */
  varint(): number {
    for (let value = 0, scale = 1;; scale *= 128) {
      if (this.ready === 0) throw this.broken();
      const byte = this.buffer[this.at++];
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
  }

  broken(): BrokenBody {
    return new BrokenBody(latin1.decode(this.buffer.subarray(-TAIL_BYTES)));
  }
}

async function* nativeBlocks(body: AsyncIterable<Uint8Array>): AsyncGenerator<Chunk> {
  const bytes = new Bytes(body[Symbol.asyncIterator]());
  for (await bytes.fill(20); bytes.ready > 0; await bytes.fill(20)) {
    const width = bytes.varint(), rows = bytes.varint(), columns: ChunkColumn[] = [];
    while (columns.length < width) {
      const [, type] = await strings(bytes, 2);
      if (width > MOST_COLUMNS || rows > MOST_ROWS || (type !== "Float64" && type !== "String")) {
        await bytes.fill(TAIL_BYTES);
        throw bytes.broken();
      }
      columns.push(await (type === "String" ? strings : doubles)(bytes, rows));
    }
    if (rows > 0) yield columns;
  }
}

async function doubles(bytes: Bytes, rows: number): Promise<Float64Array> {
  await bytes.fill(8 * rows);
  return new Float64Array(bytes.take(8 * rows).slice().buffer);
}

async function strings(bytes: Bytes, rows: number): Promise<string[]> {
  const texts: string[] = [];
  while (texts.length < rows) {
    if (bytes.ready < 10) await bytes.fill(10);
    const length = bytes.varint();
    if (bytes.ready < length) await bytes.fill(length);
    texts.push(decode(bytes.take(length)));
  }
  return texts;
}

/** ClickHouse's strings are any bytes, and replacing the bad ones would merge levels. */
function decode(bytes: Uint8Array): string {
  try {
    return utf8.decode(bytes);
  } catch {
    return latin1.decode(bytes);
  }
}
