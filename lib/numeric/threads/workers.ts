import type { Worker } from "node:worker_threads";
import { LeaveoutError } from "../../common/leaveout_error.ts";
import { type Job, type Task, work } from "./job.ts";
import { weigh } from "../memory/shared_arrays.ts";

/** A job, and where a worker finds its task. */
export interface Assignment {
  readonly module: string;
  readonly name: string;
  readonly job: Job<unknown>;
  /** All that the sender has allocated, much of which the worker comes to hold. */
  readonly sharedBytes: number;
}

const MOST_THREADS = 32;

let pool: Worker[] | undefined;

/** Loaded on first need, since Node's modules slow down start-up. */
function threads(): typeof import("node:worker_threads") {
  return process.getBuiltinModule("node:worker_threads");
}

/** Never prompts. Outside Deno everything is allowed. */
function allowed(permission: Deno.PermissionDescriptor): boolean {
  return !("Deno" in globalThis) || Deno.permissions.querySync(permission).state === "granted";
}

/** A worker imports leaveout's files afresh, which needs leave to read them. */
function workersCanLoad(): boolean {
  const url = new URL(import.meta.url);
  // In a bundle this address is the user's whole program, which must not run twice.
  if (!/\/threads\/workers\.[jt]s$/.test(url.pathname)) return false;
  return url.protocol === "file:"
    ? allowed({ name: "read", path: new URL("../..", url) })
    : allowed({ name: "import", host: url.host });
}

function threadCount(): number {
  const variable = "LEAVEOUT_THREADS";
  const setting = allowed({ name: "env", variable }) ? process.env[variable] : undefined;
  if (setting === undefined || setting === "") {
    return globalThis.navigator?.hardwareConcurrency ??
      process.getBuiltinModule("node:os").availableParallelism();
  }
  if (/^[1-9]\d*$/.test(setting)) return Number(setting);
  throw new LeaveoutError(
    "bad-argument",
    `${variable} must be a whole number from 1, but it is "${setting}".`,
  );
}

function startWorker(): Worker {
  const source = `import { serve } from ${JSON.stringify(import.meta.url)}; serve();`;
  const worker = new (threads().Worker)(
    new URL(`data:text/javascript,${encodeURIComponent(source)}`),
  );
  // The calling thread does every part that no worker takes, so a lost worker costs only time.
  worker.on("error", () => pool = pool?.filter((other) => other !== worker));
  worker.unref();
  return worker;
}

export function workersStarted(): boolean {
  return pool !== undefined;
}

/** The workers, one for each core but the caller's. They start on the first call. */
export function workers(): readonly Worker[] {
  if (pool === undefined) {
    const count = workersCanLoad() ? Math.min(threadCount(), MOST_THREADS) - 1 : 0;
    pool = Array.from({ length: count }, startWorker);
  }
  return pool;
}

/** Deno walks through every entry of every array in a message, unless a Set hides them. */
export function assign(worker: Worker, assignment: Assignment): void {
  worker.postMessage(new Set([assignment]));
}

/** The life of a worker. */
export function serve(): void {
  pool = [];
  const loaded = new Map<string, Record<string, Task<unknown>>>();
  threads().parentPort!.on("message", async ([assignment]: Set<Assignment>) => {
    const { module, name, job, sharedBytes } = assignment;
    if (!loaded.has(module)) loaded.set(module, await import(module));
    work(weigh(job, sharedBytes), loaded.get(module)![name]);
  });
}
