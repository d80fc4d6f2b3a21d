/** What threads share while they work through the parts of one task. */

import { LeaveoutError } from "../common/messages.ts";
import { whenIdle, withWorkspace } from "./workspace.ts";

/** One of the numbered parts of a job. */
export interface Part {
  readonly index: number;
  readonly count: number;
  /**
   * Runs `step` after the earlier parts have run theirs, so that sums are added in one order on any
   * number of threads. A task calls it once in every part, or never.
   */
  inTurn(step: () => void): void;
}

/** Does one part. It can answer only by writing to shared arrays in its input. */
export type Task<Input> = (input: Input, part: Part) => void;

/** What threads share about a job. */
export interface Job<Input> {
  readonly input: Input;
  readonly count: number;
  readonly state: Int32Array;
  /** One for each worker, which is 1 while it may hold a part. */
  readonly seats: Int32Array;
}

/**
 * Positions in a job's state: how many parts have been claimed, may start, have had their turn and
 * are done, and whether any failed. The failure's text follows them.
 */
const CLAIMED = 0, READY = 1, TURN = 2, DONE = 3, FAILED = 4, TEXT = 5;
const MOST_TEXT = 1000;
/** How long a thread waits with no progress before it asks why, and how often it asks again. */
const PATIENCE_MS = 1000, RETRY_MS = 100;

/** The jobs that this thread leads, and has not seen to their end. */
const open = new Set<Job<unknown>>();

/** After an interrupt, workers would wait for ever for this thread's parts and turns. */
function stopOpenJobs(): void {
  for (const job of open) fail(job, "interrupted");
  open.clear();
}

/** A job for this thread to `lead`. No part can start until it does. */
export function openJob<Input>(input: Input, count: number, workers: number): Job<Input> {
  const all = new Int32Array(new SharedArrayBuffer(4 * (workers + TEXT + MOST_TEXT)));
  const job = { input, count, state: all.subarray(workers), seats: all.subarray(0, workers) };
  whenIdle(stopOpenJobs);
  open.add(job);
  return job;
}

function advance(state: Int32Array, counter: number): void {
  Atomics.add(state, counter, 1);
  Atomics.notify(state, counter);
}

function waitFor(state: Int32Array, counter: number, least: number, onStall?: () => void): void {
  let limit = onStall ? PATIENCE_MS : Infinity;
  for (let now; (now = Atomics.load(state, counter)) < least;) {
    if (Atomics.wait(state, counter, now, limit) !== "timed-out") continue;
    onStall!();
    limit = RETRY_MS;
  }
}

/** Stops a job, and frees the threads that wait on it. The first failure is the one reported. */
function fail({ state, count }: Job<unknown>, error: unknown): void {
  if (Atomics.exchange(state, FAILED, 1) === 0) {
    const text = error instanceof LeaveoutError ? `${error.code} ${error.message}` : ` ${error}`;
    for (let i = 0; i < Math.min(text.length, MOST_TEXT); i++) state[TEXT + i] = text.charCodeAt(i);
  }
  for (const counter of [READY, TURN]) {
    Atomics.store(state, counter, count);
    Atomics.notify(state, counter);
  }
}

/** The error that `fail` wrote down, perhaps on another thread. */
function failureOf({ state }: Job<unknown>): Error {
  const text = String.fromCharCode(...state.subarray(TEXT, state.findLastIndex(Boolean) + 1));
  const [code, message] = [text.slice(0, text.indexOf(" ")), text.slice(text.indexOf(" ") + 1)];
  return code ? new LeaveoutError(code, message) : new Error(message);
}

/** Gives up any part that a lost worker held. It may be half written, so it cannot be redone. */
export function vacate(job: Job<unknown>, seat: number): void {
  if (Atomics.exchange(job.seats, seat, 0) === 0) return;
  const message =
    "A worker thread stopped in the middle of a computation, so it has no result. Run it again.";
  fail(job, new LeaveoutError("lost-worker", message));
  advance(job.state, DONE);
}

/** Takes parts in order until none is left. */
export function work<Input>(job: Job<Input>, task: Task<Input>, onStall?: () => void): void {
  const { state, count } = job;
  for (let index; (index = Atomics.add(state, CLAIMED, 1)) < count; advance(state, DONE)) {
    const inTurn = (step: () => void): void => {
      waitFor(state, TURN, index, onStall);
      if (!Atomics.load(state, FAILED)) step();
      advance(state, TURN);
    };
    try {
      waitFor(state, READY, index + 1);
      if (Atomics.load(state, FAILED)) continue;
      withWorkspace(() => task(job.input, { index, count, inTurn }));
    } catch (error) {
      fail(job, error);
    }
  }
}

/**
 * The calling thread's side of a job. It prepares each part and lets it start, works like any other
 * thread, and waits for the rest. It throws if any part failed.
 */
export function lead<Input>(
  job: Job<Input>,
  task: Task<Input>,
  prepare: (index: number) => void,
  onStall: () => void,
): void {
  try {
    for (let index = 0; index < job.count; index++) {
      prepare(index);
      advance(job.state, READY);
    }
    work(job, task, onStall);
    waitFor(job.state, DONE, job.count, onStall);
    if (job.state[FAILED]) throw failureOf(job);
  } catch (error) {
    fail(job, error);
    throw error;
  } finally {
    open.delete(job);
  }
}
