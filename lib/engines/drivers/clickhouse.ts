/** A ClickHouse server over HTTP, and its Native format for columns of doubles and strings. */

import { Buffer } from "node:buffer";
import { setTimeout as sleep } from "node:timers/promises";
import { LeaveoutError } from "../../common/messages.ts";
import { type Chunk, type Engine, type Monitor, readAll, type ServerLogin } from "./engine.ts";

const POLL_MS = 1000;
/** A query may take any time, so long as the server answers a small one beside it within these. */
const FIRST_SECONDS = 4, BUSY_SECONDS = 30;
const LONGEST_REASON = 400;
/** The server's codes for a refused login, and for a shard that is out of reach. */
const REFUSED = [192, 193, 194, 195, 516], SHARD_LOST = [3, 32, 33, 209, 210, 279];
/** What a gateway answers while the service behind it starts. */
const STARTING = [502, 503, 504];

/** The server refused a query, or failed while it ran. */
export class QueryError extends LeaveoutError {
  constructor(readonly serverCode: number, message: string) {
    super("engine-failed", message);
  }
}

export class ClickHouse implements Engine {
  constructor(
    private readonly login: ServerLogin,
    private readonly settings: Readonly<Record<string, string>> = {},
    private readonly signal?: AbortSignal,
  ) {}

  get address(): string {
    return new URL(this.login.url).origin;
  }

  /** Waits for a first answer. Only if the user gave `wait` is a failure to connect tried again. */
  async awaken(report: Monitor["report"]): Promise<void> {
    const { wait } = this.login, most = wait ?? FIRST_SECONDS;
    await this.#within(most, this.signal, async (signal) => {
      for (;; await sleep(POLL_MS)) {
        try {
          const { status } = await this.#ask("SELECT 1", {}, signal);
          if (STARTING.includes(status)) throw new Error(`its gateway gave the status ${status}`);
          return;
        } catch (error) {
          if (wait === undefined || signal.aborted) throw this.#failure(error as Error);
        }
      }
    }, (seconds) => report("Waiting for the server, seconds", seconds, most));
  }

  async *read(sql: string, onProgress?: (share: number) => void): AsyncGenerator<Chunk> {
    const id = `leaveout-${crypto.randomUUID()}`, stop = new AbortController();
    const signal = AbortSignal.any([stop.signal, ...this.signal ? [this.signal] : []]);
    const check = () => this.#shareDone(id, signal).then(onProgress, (error) => stop.abort(error));
    const poll = setInterval(check, POLL_MS);
    let running = true;
    try {
      const response = await this.#post(`${sql} FORMAT Native`, { query_id: id }, signal);
      if (!response.ok) throw new BrokenBody(await response.text(), { cause: response.status });
      yield* new NativeReader(response.body![Symbol.asyncIterator]()).blocks();
      running = false;
    } catch (error) {
      running = this.signal?.aborted === true;
      throw this.#failure(signal.aborted ? signal.reason : error);
    } finally {
      clearInterval(poll);
      stop.abort();
      if (running) await this.#cancel(id).catch(() => {});
    }
  }

  /** A small result, as text. */
  async texts(columns: readonly string[], from: string): Promise<string[][]> {
    const list = columns.map((column) => `CAST(${column} AS String)`).join(", ");
    return await readAll(this, `SELECT ${list} FROM ${from}`) as string[][];
  }

  close(): void {}

  #post(sql: string, parameters: Record<string, string>, signal: AbortSignal): Promise<Response> {
    const { user, password } = this.login, url = new URL(this.login.url);
    for (const [name, value] of Object.entries({ ...parameters, ...this.settings })) {
      url.searchParams.set(name, value);
    }
    const secret = String.fromCharCode(...new TextEncoder().encode(`${user}:${password}`));
    const headers = {
      authorization: `Basic ${btoa(secret)}`,
      // The server drops an idle connection after seconds, and a query sent just then would fail.
      connection: "close",
      // A compressed stream that breaks off can take the server's reason with it.
      "accept-encoding": "identity",
    };
    // A redirect would take the password somewhere that the user did not name.
    return fetch(url, { method: "POST", body: sql, headers, signal, redirect: "manual" });
  }

  /** The reply to a small query, whatever it is. */
  async #ask(sql: string, parameters: Record<string, string>, signal: AbortSignal) {
    const response = await this.#post(sql, parameters, signal);
    return { status: response.status, text: await response.text() };
  }

  /** Gives the work a signal that aborts after this many seconds. */
  async #within<T>(
    most: number,
    outer: AbortSignal | undefined,
    work: (signal: AbortSignal) => Promise<T>,
    onSecond?: (seconds: number) => void,
  ): Promise<T> {
    const silence = new AbortController();
    // Counting ticks leaves out any time for which this thread was too busy to listen.
    let seconds = 0;
    const timer = setInterval(() => {
      if (++seconds >= most) silence.abort(new Error(`it was silent for ${seconds} s`));
      else onSecond?.(seconds);
    }, 1000);
    try {
      return await work(AbortSignal.any([silence.signal, ...outer ? [outer] : []]));
    } finally {
      clearInterval(timer);
    }
  }

  #shareDone(id: string, outer: AbortSignal): Promise<number> {
    const sql =
      `SELECT read_rows / total_rows_approx FROM system.processes WHERE query_id = '${id}'`;
    return this.#within(BUSY_SECONDS, outer, async (signal) => {
      const { text } = await this.#ask(sql, {}, signal);
      return Math.min(1, Number(text) || 0);
    });
  }

  /**
   * A query goes on when its client leaves, and ends when another takes its id. That needs a
   * setting, so a user who may change none must kill it instead.
   */
  #cancel(id: string): Promise<void> {
    return this.#within(BUSY_SECONDS, undefined, async (signal) => {
      const replacing = { query_id: id, replace_running_query: "1" };
      const { status } = await this.#ask("SELECT 1", replacing, signal);
      if (status !== 200) await this.#ask(`KILL QUERY WHERE query_id = '${id}'`, {}, signal);
    });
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
          "and that this is its HTTP port, which is usually 8123. If it is waking from idle, give " +
          'it more seconds with "wait", as in scanData({ clickhouse, table, wait: 180 }).',
      );
    }
    const { code, reason } = exceptionIn(error.message);
    if (REFUSED.includes(code) || error.cause === 401) {
      const fault = `ClickHouse at ${address} refused the login of "${user}".`;
      return new LeaveoutError("login-refused", `${fault} Check the user and the password.`);
    }
    if (reason === "") {
      const fault = error.cause ? `has the status ${error.cause}` : "broke off";
      return new LeaveoutError(
        "engine-failed",
        `The answer from ${address} ${fault}, or is not ClickHouse's. Check that this is its ` +
          "HTTP port, and try again.",
      );
    }
    const mend = SHARD_LOST.includes(code)
      ? "A shard is out of reach, and no result is given without it. Bring it back and try again."
      : "No result is given from part of the data.";
    const fault = `ClickHouse at ${address} failed with code ${code}: ${scrubbed(reason)}`;
    return new QueryError(code, `${fault} ${mend}`);
  }
}

/** Old servers append an exception to the data as it is, and today's between two markers. */
function exceptionIn(tail: string): { code: number; reason: string } {
  const marked = tail.split("__exception__")[1] ?? tail;
  const [, code, said = ""] = /Code: (\d+)[.,] (.*)/s.exec(marked) ?? [];
  const framing = /e\.displayText\(\) = |DB::(?:Net)?Exception: |, e\.what\(\).*|\n\d+ \w+\s*$/g;
  return { code: Number(code), reason: said.replace(framing, "") };
}

/** A server that fails in mid-answer appends its error, which is shorter than this. */
const TAIL_BYTES = 2 ** 15;
const MOST_COLUMNS = 1e6, MOST_ROWS = 1e8;

const utf8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
const latin1 = new TextDecoder("latin1");

/** The body stopped being blocks. Its message is the text that it ended with. */
class BrokenBody extends Error {}

class NativeReader {
  #buffer: Uint8Array = new Uint8Array(0);
  #at = 0;
  /** Whether the connection ended before the body did, which is how today's servers fail. */
  #isCut = false;

  constructor(private readonly parts: AsyncIterator<Uint8Array>) {}

  async *blocks(): AsyncGenerator<Chunk> {
    for (await this.#fill(20); this.#ready > 0; await this.#fill(20)) {
      const width = this.#varint(), rows = this.#varint(), columns = [];
      while (columns.length < width) {
        const [, type] = await this.#strings(2);
        if (width > MOST_COLUMNS || rows > MOST_ROWS || (type !== "Float64" && type !== "String")) {
          await this.#fill(TAIL_BYTES);
          throw this.#broken();
        }
        columns.push(await (type === "String" ? this.#strings(rows) : this.#doubles(rows)));
      }
      if (rows > 0) yield columns;
    }
    if (this.#isCut) throw this.#broken();
  }

  async #doubles(rows: number): Promise<Float64Array> {
    await this.#fill(8 * rows);
    return new Float64Array(new Uint8Array(this.#take(8 * rows)).buffer);
  }

  async #strings(rows: number): Promise<string[]> {
    const texts: string[] = [];
    while (texts.length < rows) {
      if (this.#ready < 10) await this.#fill(10);
      const length = this.#varint();
      if (this.#ready < length) await this.#fill(length);
      texts.push(decode(this.#take(length)));
    }
    return texts;
  }

  get #ready(): number {
    return this.#buffer.length - this.#at;
  }

  /** Waits for this many unread bytes, or for the end. */
  async #fill(count: number): Promise<void> {
    if (this.#ready >= count) return;
    const kept = Math.min(this.#at, TAIL_BYTES), parts = [this.#buffer.subarray(this.#at - kept)];
    for (let ready = this.#ready; ready < count; ready += parts.at(-1)!.length) {
      const next = await this.parts.next().catch(() => void (this.#isCut = true));
      if (!next || next.done) break;
      parts.push(next.value);
    }
    this.#buffer = Buffer.concat(parts);
    this.#at = kept;
  }

  #take(count: number): Uint8Array {
    if (count > this.#ready) throw this.#broken();
    return this.#buffer.subarray(this.#at, this.#at += count);
  }

  /** A whole number, seven bits to a byte. It needs up to ten bytes to be ready. */
  #varint(): number {
    for (let value = 0, scale = 1;; scale *= 128) {
      if (this.#ready === 0) throw this.#broken();
      const byte = this.#buffer[this.#at++];
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
  }

  #broken(): BrokenBody {
    return new BrokenBody(new TextDecoder().decode(this.#buffer.subarray(-TAIL_BYTES)));
  }
}

/** ClickHouse's strings are any bytes, and replacing the bad ones would merge levels. */
function decode(bytes: Uint8Array): string {
  try {
    return utf8.decode(bytes);
  } catch {
    return latin1.decode(bytes);
  }
}
