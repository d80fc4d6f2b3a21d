/** What threads share while they work through the parts of one task. */

import { LeaveoutError } from "../common/leaveout_error.ts";
import { withWorkspace } from "./workspace.ts";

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

/** Positions in a job's state. A failure's text follows them. */
const CLAIMED = 0, READY = 1, TURN = 2, DONE = 3, FAILED = 4, TEXT_LENGTH = 5, TEXT = 6;
const MOST_TEXT = 1000;
/** How long a thread waits with no progress before it asks why, and how often it asks again. */
const PATIENCE_MS = 1000, RETRY_MS = 100;

export function newJob<Input>(input: Input, count: number, workers: number): Job<Input> {
  const all = new Int32Array(new SharedArrayBuffer(4 * (workers + TEXT + MOST_TEXT)));
  return { input, count, state: all.subarray(workers), seats: all.subarray(0, workers) };
}

function advance(state: Int32Array, counter: number, by: number = 1): void {
  Atomics.add(state, counter, by);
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
export function fail({ state, count }: Job<unknown>, error: unknown): void {
  if (Atomics.exchange(state, FAILED, 1) === 0) {
    const text = error instanceof LeaveoutError ? `${error.code} ${error.message}` : ` ${error}`;
    state[TEXT_LENGTH] = Math.min(text.length, MOST_TEXT);
    for (let i = 0; i < state[TEXT_LENGTH]; i++) state[TEXT + i] = text.charCodeAt(i);
  }
  for (const counter of [READY, TURN]) {
    Atomics.store(state, counter, count);
    Atomics.notify(state, counter);
  }
}

/** Lets more parts start. */
export function release({ state }: Job<unknown>, parts: number): void {
  advance(state, READY, parts);
}

/** Gives up any part that a lost worker held. It may be half written, so it cannot be redone. */
export function vacate(job: Job<unknown>, seat: number): void {
  if (Atomics.exchange(job.seats, seat, 0) === 0) return;
  fail(
    job,
    new LeaveoutError(
      "lost-worker",
      "A worker thread stopped in the middle of a computation, so it has no result. Run it again.",
    ),
  );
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

/** Waits for the parts that other threads took, and throws if any failed. */
export function finish({ state, count }: Job<unknown>, onStall: () => void): void {
  waitFor(state, DONE, count, onStall);
  if (!state[FAILED]) return;
  const text = String.fromCharCode(...state.subarray(TEXT, TEXT + state[TEXT_LENGTH]));
  const [code, message] = [text.slice(0, text.indexOf(" ")), text.slice(text.indexOf(" ") + 1)];
  throw code ? new LeaveoutError(code, message) : new Error(message);
}
