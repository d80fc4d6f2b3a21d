/** Runs a task in parts, on as many cores as its cost repays. */

import {
  fail,
  finish,
  type Job,
  newJob,
  type Part,
  release,
  type Task,
  vacate,
  work,
} from "./job.ts";
import { assign, type PoolWorker, workers } from "./workers.ts";
import { sharedBytes, whenIdle, withWorkspace } from "./workspace.ts";

/** Costs are in rough nanoseconds on one core: the least that uses workers. */
const LEAST_SHARED = 4e6;
const LEAST_PART = 2e6;
const MOST_PARTS = 32;

interface Plan<Input> {
  /** The address of the module that exports the task under its own name. */
  readonly module: string;
  readonly task: Task<Input>;
  /** Plain data. Arrays that are not shared reach workers as copies. */
  readonly input: Input;
  readonly cost: number;
  /** What each part costs beyond its share, as in adding up a large result. */
  readonly overhead?: number;
  /** By default it follows from the costs, and never from the number of threads. */
  readonly parts?: number;
  /** What the calling thread must do before a part can start. */
  readonly prepare?: (index: number) => void;
}

function partCount<Input>({ parts, cost, overhead = 0 }: Plan<Input>): number {
  const affordable = Math.max(1, Math.min(MOST_PARTS, cost / (LEAST_PART + 12 * overhead)));
  // A power of two shares out evenly among the usual numbers of cores.
  return parts ?? 2 ** Math.round(Math.log2(affordable));
}

/** The jobs that workers share, and that this thread has not seen to their end. */
const open = new Set<Job<unknown>>();

/** After an interrupt, workers would wait for ever for this thread's parts and turns. */
function stopOpenJobs(): void {
  for (const job of open) fail(job, "interrupted");
  open.clear();
}

/** The workers that a job is worth. */
function workersFor(cost: number, count: number): readonly PoolWorker[] {
  return count < 2 || cost < LEAST_SHARED ? [] : workers(cost).slice(0, count);
}

function runShared<Input>(plan: Plan<Input>, count: number, helpers: readonly PoolWorker[]): void {
  const { module, task, input, prepare } = plan, job = newJob(input, count, helpers.length);
  const checkWorkers = (): void =>
    helpers.forEach(({ lifeline }, seat) => lifeline.isCut ? vacate(job, seat) : lifeline.watch());
  whenIdle(stopOpenJobs);
  open.add(job);
  try {
    const assignment = { module, name: task.name, job, sharedBytes: sharedBytes() };
    helpers.forEach((helper, seat) => assign(helper, { ...assignment, seat }));
    for (let index = 0; index < count; index++) {
      prepare?.(index);
      release(job, 1);
    }
    work(job, task, checkWorkers);
    finish(job, checkWorkers);
  } catch (error) {
    fail(job, error);
    throw error;
  } finally {
    open.delete(job);
  }
}

/** Runs every part of a task, on all cores if that is worth it, and returns when all are done. */
export function runParts<Input>(plan: Plan<Input>): void {
  const { task, input, prepare, cost } = plan;
  const count = partCount(plan), helpers = workersFor(cost, count);
  if (helpers.length > 0) return runShared(plan, count, helpers);
  for (let index = 0; index < count; index++) {
    prepare?.(index);
    withWorkspace(() => task(input, { index, count, inTurn: (step) => step() }));
  }
}

/** A part's even share of the numbers from 0 to `total`. */
export function shareOf({ index, count }: Part, total: number): [start: number, end: number] {
  return [Math.floor(total * index / count), Math.floor(total * (index + 1) / count)];
}

/** The runs that begin in a part's share of the entries; run g begins at starts[g]. */
export function runsOf(part: Part, starts: Int32Array): [first: number, end: number] {
  const [start, end] = shareOf(part, starts[starts.length - 1]);
  return [firstRunFrom(starts, start), firstRunFrom(starts, end)];
}

/** The first run that begins at or after an entry. */
function firstRunFrom(starts: Int32Array, entry: number): number {
  let low = 0, high = starts.length - 1;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (starts[middle] < entry) low = middle + 1;
    else high = middle;
  }
  return low;
}
