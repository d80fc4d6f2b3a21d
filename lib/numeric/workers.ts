/** The pool of worker threads: when one starts, what it does, and how its end is noticed. */

import type { MessagePort, Worker, WorkerOptions } from "node:worker_threads";
import { checkValue } from "../common/options.ts";
import { type Job, type Task, work } from "./job.ts";
import { weigh } from "./workspace.ts";

export interface WatchedThread {
  readonly thread: Worker;
  readonly lifeline: Lifeline;
}

/** A job, and where a worker finds its task. */
export interface Assignment {
  readonly module: string;
  readonly name: string;
  readonly job: Job<unknown>;
  /** Which of the job's seats is this worker's. */
  readonly seat: number;
  /** All that the sender has allocated, much of which the worker comes to hold. */
  readonly sharedBytes: number;
}

const MOST_THREADS = 32;
/** In the rough nanoseconds of a job's cost. */
const STARTING_COST = 25e6;

const pool = new Set<WatchedThread>();
/** Undefined until one is first wanted. */
let mostWorkers: number | undefined;
let workSoFar = 0;

/** Never prompts. Outside Deno everything is allowed. */
function allowed(permission: Deno.PermissionDescriptor): boolean {
  return !("Deno" in globalThis) || Deno.permissions.querySync(permission).state === "granted";
}

/** A worker imports leaveout's files afresh, which needs leave to read them. */
function workersCanLoad(): boolean {
  const url = new URL(import.meta.url);
  // In a bundle this address is the user's whole program, which must not run twice.
  if (!/\/numeric\/workers\.[jt]s$/.test(url.pathname)) return false;
  return url.protocol === "file:"
    ? allowed({ name: "read", path: new URL("..", url) })
    : allowed({ name: "import", host: url.host });
}

function threadCount(): number {
  const variable = "LEAVEOUT_THREADS";
  const setting = allowed({ name: "env", variable }) ? process.env[variable] : undefined;
  if (setting === undefined || setting === "") {
    return globalThis.navigator?.hardwareConcurrency ??
      process.getBuiltinModule("node:os").availableParallelism();
  }
  checkValue(/^[1-9]\d*$/.test(setting), variable, "a whole number from 1", setting);
  return Number(setting);
}

function addWorker(): void {
  const source = `import { serve } from ${JSON.stringify(import.meta.url)}; serve();`;
  const worker = watchedThread(source);
  // The calling thread does every part that no worker takes, so an absent worker costs only time.
  // One that exits is replaced. One that fails, as when it cannot load, would only fail again.
  worker.thread.on("exit", () => pool.delete(worker));
  worker.thread.on("error", () => pool.delete(worker) && mostWorkers!--);
  pool.add(worker);
}

/**
 * The workers for a job of this cost. The calling thread waits while one starts, and the k-th saves
 * 1/k − 1/(k + 1) of the work. So each starts once it would have paid for itself, had it been there
 * from the first job, until every core has a thread.
 */
export function workers(cost: number): readonly WatchedThread[] {
  workSoFar += cost;
  const worthStarting = Math.floor(Math.sqrt(workSoFar / STARTING_COST + 0.25) - 0.5);
  if (worthStarting === 0) return [];
  mostWorkers ??= workersCanLoad() ? Math.min(threadCount(), MOST_THREADS) - 1 : 0;
  for (const worker of pool) if (worker.lifeline.isCut) pool.delete(worker);
  while (pool.size < Math.min(worthStarting, mostWorkers)) addWorker();
  return [...pool];
}

/** Deno walks through every entry of every array in a message, unless a Set hides them. */
export function assign({ thread }: WatchedThread, assignment: Assignment): void {
  thread.postMessage(new Set([assignment]));
}

/** The life of a worker. */
export function serve(): void {
  mostWorkers = 0;
  const loaded = new Map<string, Record<string, Task<unknown>>>();
  threads().parentPort!.on("message", async ([assignment]: Set<Assignment>) => {
    const { module, name, job, seat, sharedBytes } = assignment;
    if (!loaded.has(module)) loaded.set(module, await import(module));
    Atomics.store(job.seats, seat, 1);
    work(weigh(job, sharedBytes), loaded.get(module)![name]);
    Atomics.store(job.seats, seat, 0);
  });
}

const WATCHER = `
  import { parentPort } from "node:worker_threads";
  parentPort.on("message", ({ port, cut }) => {
    port.on("close", () => Atomics.store(cut, 0, 1)).on("message", () => {});
  });`;

let watcher: Worker | undefined;

/**
 * Tells a blocked thread, which hears no events, that another has ended. However a thread ends, its
 * ports close, and a third thread listens for that. It starts only when first asked.
 */
export class Lifeline {
  /** For the other thread to hold. */
  readonly farEnd: MessagePort;
  #nearEnd: MessagePort | undefined;
  readonly #cut = new Int32Array(new SharedArrayBuffer(4));

  constructor() {
    ({ port1: this.#nearEnd, port2: this.farEnd } = new (threads().MessageChannel)());
  }

  /** Makes `isCut` follow the other thread, from a moment after this call. */
  watch(): void {
    const port = this.#nearEnd;
    if (port === undefined) return;
    this.#nearEnd = undefined;
    (watcher ??= startThread(WATCHER)).postMessage({ port, cut: this.#cut }, [port]);
  }

  get isCut(): boolean {
    return Atomics.load(this.#cut, 0) === 1;
  }
}

/** Loaded on first need, since Node's modules slow down start-up. */
export function threads(): typeof import("node:worker_threads") {
  return process.getBuiltinModule("node:worker_threads");
}

/** Runs a module in a new thread. Unlike a web worker, it need not keep the process alive. */
function startThread(source: string, options?: WorkerOptions): Worker {
  const url = new URL(`data:text/javascript,${encodeURIComponent(source)}`);
  const thread = new (threads().Worker)(url, options);
  thread.unref();
  return thread;
}

export function watchedThread(source: string): WatchedThread {
  const lifeline = new Lifeline(), { farEnd } = lifeline;
  return { thread: startThread(source, { workerData: farEnd, transferList: [farEnd] }), lifeline };
}
