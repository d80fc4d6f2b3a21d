/**
 * Runs a job under a progress bar. In a notebook a worker does it while this thread blocks inside
 * `interruptible`, since Deno's kernel does not survive an interrupt anywhere else.
 */

import type { MessagePort } from "node:worker_threads";
import { inNotebook, interruptible } from "../../common/interrupt.ts";
import { LeaveoutError } from "../../common/messages.ts";
import { type Progress, startProgress } from "../../display/formats/progress.ts";
import type { Monitor } from "../../engines/drivers/engine.ts";
import type { Lifeline, WatchedThread } from "../../numeric/workers.ts";
import { threads, watchedThread } from "../../numeric/workers.ts";
import type { JOBS } from "./jobs.ts";

type Jobs = typeof JOBS;
type JobName = keyof Jobs;
type Input<Name extends JobName> = Parameters<Jobs[Name]>[0];
type Output<Name extends JobName> = Awaited<ReturnType<Jobs[Name]>>;

type Job = { readonly name: JobName; readonly input: unknown; readonly port: MessagePort };
type Message =
  | { readonly report: Parameters<Monitor["report"]> }
  | { readonly output: Set<unknown> }
  | { readonly failure: string; readonly code?: string };

const POLL_MS = 10, REPORT_MS = 100;
/** The kernel sends a drawing only when this thread yields, and an interrupt just then is fatal. */
const DRAW_MS = 1000;
const LOST_WORKER =
  "The thread that reads from the engine ended, perhaps for want of memory. Try again.";

let worker: WatchedThread | undefined;

export async function runJob<N extends JobName>(name: N, input: Input<N>): Promise<Output<N>> {
  let bar: { label: string; progress: Progress } | undefined;
  const report: Monitor["report"] = (label, done, total) => {
    if (label !== bar?.label) {
      bar?.progress.finish();
      bar = { label, progress: startProgress(label, total) };
    }
    bar.progress.update(done);
  };
  // In a bundle this address is the user's whole program, which must not run twice.
  const usesWorker = inNotebook() && /\/run_job\.[jt]s$/.test(new URL(import.meta.url).pathname);
  try {
    return await (usesWorker ? inWorker : here)(name, input, { report }) as Output<N>;
  } finally {
    await bar?.progress.finish();
  }
}

async function here(name: JobName, input: unknown, monitor: Monitor): Promise<unknown> {
  const { JOBS } = await import("./jobs.ts");
  return await JOBS[name](input as never, monitor);
}

async function inWorker(name: JobName, input: unknown, { report }: Monitor): Promise<unknown> {
  const { MessageChannel, receiveMessageOnPort } = threads();
  const { port1: port, port2: farPort } = new MessageChannel();
  const pause = new Int32Array(new SharedArrayBuffer(4));
  /** Listens until the job ends, or until it is time to draw its latest report. */
  const listen = (lifeline: Lifeline): Set<unknown> | undefined => {
    let latest: Parameters<Monitor["report"]> | undefined;
    for (const due = performance.now() + DRAW_MS; !latest || performance.now() < due;) {
      const message: Message | undefined = receiveMessageOnPort(port)?.message;
      if (message === undefined) {
        if (lifeline.isCut) throw new LeaveoutError("engine-failed", LOST_WORKER);
        Atomics.wait(pause, 0, 0, POLL_MS);
      } else if ("output" in message) return message.output;
      else if ("report" in message) latest = message.report;
      else if (message.code) throw new LeaveoutError(message.code, message.failure);
      else throw new Error(message.failure);
    }
    report(...latest);
  };
  try {
    const { thread, lifeline } = liveWorker();
    thread.postMessage({ name, input, port: farPort }, [farPort]);
    for (;;) {
      const [output] = await interruptible(() => listen(lifeline)) ?? [];
      if (output !== undefined) return output;
    }
  } finally {
    // After an interrupt, this ends the query.
    port.postMessage("stop");
    port.close();
  }
}

function liveWorker(): WatchedThread {
  if (worker && !worker.lifeline.isCut) return worker;
  worker = watchedThread(`import { parentPort } from "node:worker_threads";
    import { serveJob } from ${JSON.stringify(import.meta.url)};
    parentPort.on("message", serveJob);`);
  worker.lifeline.watch();
  return worker;
}

/** What the worker does with each message. */
export async function serveJob({ name, input, port }: Job): Promise<void> {
  const stop = new AbortController();
  const send = (message: Message): void => port.postMessage(message);
  let due = 0;
  const report: Monitor["report"] = (...progress) => {
    if (performance.now() < due) return;
    due = performance.now() + REPORT_MS;
    send({ report: progress });
  };
  port.once("message", () => stop.abort());
  try {
    // Deno walks through every entry of every array in a message, unless a Set hides them.
    send({ output: new Set([await here(name, input, { report, signal: stop.signal })]) });
  } catch (error) {
    const { message, stack = message } = error as Error;
    if (error instanceof LeaveoutError) send({ failure: message, code: error.code });
    else send({ failure: stack });
  }
  port.close();
}
