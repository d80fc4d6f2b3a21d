import { LeaveoutError } from "../../common/leaveout_error.ts";
import { withWorkspace } from "../memory/workspace.ts";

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
}

/** Positions in a job's state. A failure's text follows them. */
const CLAIMED = 0, READY = 1, TURN = 2, DONE = 3, FAILED = 4, TEXT_LENGTH = 5, TEXT = 6;
const MOST_TEXT = 1000;

export function newJob<Input>(input: Input, count: number): Job<Input> {
  return { input, count, state: new Int32Array(new SharedArrayBuffer(4 * (TEXT + MOST_TEXT))) };
}

function advance(state: Int32Array, counter: number, by: number = 1): void {
  Atomics.add(state, counter, by);
  Atomics.notify(state, counter);
}

function waitFor(state: Int32Array, counter: number, least: number): void {
  for (let now; (now = Atomics.load(state, counter)) < least;) Atomics.wait(state, counter, now);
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

/** Takes parts in order until none is left. */
export function work<Input>(job: Job<Input>, task: Task<Input>): void {
  const { state, count } = job;
  for (let index; (index = Atomics.add(state, CLAIMED, 1)) < count; advance(state, DONE)) {
    const inTurn = (step: () => void): void => {
      waitFor(state, TURN, index);
      step();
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
export function finish({ state, count }: Job<unknown>): void {
  waitFor(state, DONE, count);
  if (!state[FAILED]) return;
  const text = String.fromCharCode(...state.subarray(TEXT, TEXT + state[TEXT_LENGTH]));
  const [code, message] = [text.slice(0, text.indexOf(" ")), text.slice(text.indexOf(" ") + 1)];
  throw code ? new LeaveoutError(code, message) : new Error(message);
}
