import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Dealer, Subscriber } from "npm:zeromq@6.8.0";
import { decodeMessage, encodeRequest, type Message } from "./messages.ts";

export interface KernelOptions {
  /** The folder that the cells' relative paths start from. */
  readonly cwd: string;
  readonly env?: Record<string, string>;
  /** How long one cell may run. */
  readonly timeoutMs?: number;
}

const HOST = "127.0.0.1";
const CHANNELS = ["shell", "iopub", "stdin", "control", "hb"];
const POLL_MS = 10;
const START_MS = 60_000;
const CELL_MS = 600_000;
const END_OF_CELL = "end_of_cell";
/** What any request is answered with. All other messages are output. */
const BOOKKEEPING = ["status", "execute_input", "execute_reply", END_OF_CELL];

/** Deno's own Jupyter kernel, in a process of its own, reached over loopback. */
export class Kernel implements AsyncDisposable {
  /** All that the kernel has sent, in order of arrival. */
  readonly messages: Message[] = [];
  readonly #key = randomUUID();
  readonly #shell = new Dealer({ linger: 0 });
  readonly #control = new Dealer({ linger: 0 });
  readonly #iopub = new Subscriber({ linger: 0, receiveHighWaterMark: 0 });
  readonly #folder = Deno.makeTempDirSync({ prefix: "leaveout-kernel-" });
  readonly #process: Deno.ChildProcess;
  readonly #exited: Promise<void>;
  readonly #listening: Promise<unknown>;
  readonly #timeoutMs: number;
  #failure?: Error;

  static async start(options: KernelOptions): Promise<Kernel> {
    const kernel = new Kernel(options);
    try {
      await kernel.#handshake();
      return kernel;
    } catch (error) {
      await kernel[Symbol.asyncDispose]();
      throw error;
    }
  }

  private constructor({ cwd, env, timeoutMs = CELL_MS }: KernelOptions) {
    this.#timeoutMs = timeoutMs;
    const ports = freePorts();
    const file = join(this.#folder, "connection.json");
    const connection = { ip: HOST, transport: "tcp", signature_scheme: "hmac-sha256", ...ports };
    Deno.writeTextFileSync(file, JSON.stringify({ ...connection, key: this.#key }));
    this.#process = new Deno.Command(Deno.execPath(), {
      args: ["jupyter", "--kernel", "--conn", file],
      cwd,
      // Colour would otherwise follow the caller's terminal.
      env: { NO_COLOR: "1", FORCE_COLOR: "", DENO_NO_UPDATE_CHECK: "1", ...env },
      stdin: "null",
      stdout: "null",
      stderr: "piped",
    }).spawn();
    this.#exited = this.#process.output().then(({ code, stderr }) => {
      const log = new TextDecoder().decode(stderr);
      this.#failure ??= new Error(`The kernel exited with code ${code}.\n${log}`);
    });
    this.#iopub.subscribe();
    this.#iopub.connect(`tcp://${HOST}:${ports.iopub_port}`);
    this.#shell.connect(`tcp://${HOST}:${ports.shell_port}`);
    this.#control.connect(`tcp://${HOST}:${ports.control_port}`);
    this.#listening = Promise.all([this.#listen(this.#shell), this.#listen(this.#iopub)]);
  }

  /** Runs code to its end, and gives the id that its outputs have as their parent. */
  async execute(code: string): Promise<string> {
    const id = await this.#request(code, false);
    const done = () => this.#isIdleAfter(id) && this.#has(id, (m) => m.type === "execute_reply");
    if (!await this.#until(done, this.#timeoutMs)) {
      throw new Error(`A cell ran for more than ${this.#timeoutMs / 1000} s:\n${code}`);
    }
    await this.#awaitOutput(id);
    return id;
  }

  /** Stops the running cell. The kernel terminates it, so no `catch` or `finally` runs. */
  async interrupt(): Promise<void> {
    await this.#control.send(encodeRequest(this.#key, "interrupt_request", {}).frames);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#control.close();
    this.#shell.close();
    this.#iopub.close();
    try {
      this.#process.kill("SIGKILL");
    } catch {
      // It has exited already.
    }
    await Promise.all([this.#exited, this.#listening]);
    await Deno.remove(this.#folder, { recursive: true });
  }

  /** A subscriber misses what is sent before it joins, so ask until an answer is heard there. */
  async #handshake(): Promise<void> {
    for (const end = Date.now() + START_MS; Date.now() < end;) {
      const id = await this.#send("kernel_info_request", {});
      if (await this.#until(() => this.#isIdleAfter(id), 250)) return;
    }
    throw new Error(`The kernel did not answer within ${START_MS / 1000} s.`);
  }

  /**
   * The kernel may report `idle` while output is still in its queue. A marker sent through the same
   * queue arrives after all of it, though a late result takes the marker's id for the cell's.
   */
  async #awaitOutput(cell: string): Promise<void> {
    const marker = await this.#request(`void Deno.jupyter.broadcast("${END_OF_CELL}", {})`, true);
    const arrived = () => this.#has(marker, ({ type }) => type === END_OF_CELL);
    if (!await this.#until(arrived, START_MS)) throw new Error("The kernel's output did not end.");
    this.messages.forEach((message, place) => {
      if (message.parent === marker && !BOOKKEEPING.includes(message.type)) {
        this.messages[place] = { ...message, parent: cell };
      }
    });
  }

  #request(code: string, silent: boolean): Promise<string> {
    return this.#send("execute_request", {
      code,
      silent,
      store_history: !silent,
      user_expressions: {},
      allow_stdin: false,
      stop_on_error: true,
    });
  }

  async #send(type: string, content: object): Promise<string> {
    const { id, frames } = encodeRequest(this.#key, type, content);
    await this.#shell.send(frames);
    return id;
  }

  /** Polls, because closing a socket on which a read is waiting can crash Deno. */
  async #listen(socket: Dealer | Subscriber): Promise<void> {
    try {
      while (!socket.closed) {
        if (socket.readable) this.messages.push(decodeMessage(this.#key, await socket.receive()));
        else await sleep(POLL_MS);
      }
    } catch (error) {
      this.#failure ??= error as Error;
    }
  }

  #has(id: string, matches: (message: Message) => boolean): boolean {
    return this.messages.some((message) => message.parent === id && matches(message));
  }

  #isIdleAfter(id: string): boolean {
    return this.#has(id, (message) => message.content.execution_state === "idle");
  }

  async #until(condition: () => boolean, limitMs: number): Promise<boolean> {
    for (const end = Date.now() + limitMs; !condition(); await sleep(POLL_MS)) {
      if (this.#failure !== undefined) throw this.#failure;
      if (Date.now() > end) return false;
    }
    return true;
  }
}

function freePorts(): Record<string, number> {
  const listeners = CHANNELS.map(() => Deno.listen({ hostname: HOST, port: 0 }));
  const ports = listeners.map((listener, i) => [`${CHANNELS[i]}_port`, listener.addr.port]);
  for (const listener of listeners) listener.close();
  return Object.fromEntries(ports);
}
