import type { Worker, WorkerOptions } from "node:worker_threads";

/** Loaded on first need, since Node's modules slow down start-up. */
export function threads(): typeof import("node:worker_threads") {
  return process.getBuiltinModule("node:worker_threads");
}

/** Runs a module in a new thread. Unlike a web worker, it need not keep the process alive. */
export function startThread(source: string, options?: WorkerOptions): Worker {
  const url = new URL(`data:text/javascript,${encodeURIComponent(source)}`);
  const thread = new (threads().Worker)(url, options);
  thread.unref();
  return thread;
}
