import { withWorkspace } from "../linalg/workspace.ts";
import { fail, finish, newJob, type Part, release, type Task, work } from "./job.ts";
import { type Assignment, workers } from "./workers.ts";

/** Costs are in rough nanoseconds on one core. Cheaper jobs than this never involve a worker. */
const LEAST_SHARED = 8e6;
const LEAST_PART = 2e6;
const MOST_PARTS = 32;

interface Plan<Input> {
  /** The address of the module that exports the task under its own name. */
  readonly module: string;
  readonly task: Task<Input>;
  /** Plain data. Arrays that are not shared reach workers as copies. */
  readonly input: Input;
  readonly cost: number;
  /** By default it follows from the cost, and never from the number of threads. */
  readonly parts?: number;
  /** What the calling thread must do before a part can start. */
  readonly prepare?: (index: number) => void;
}

/** Runs every part of a task, on all cores if that is worth it, and returns when all are done. */
export function runParts<Input>({ module, task, input, cost, parts, prepare }: Plan<Input>): void {
  const count = parts ?? Math.max(1, Math.min(MOST_PARTS, Math.floor(cost / LEAST_PART)));
  const helpers = cost < LEAST_SHARED || count < 2 ? [] : workers().slice(0, count);
  if (helpers.length === 0) {
    for (let index = 0; index < count; index++) {
      prepare?.(index);
      withWorkspace(() => task(input, { index, count, inTurn: (step) => step() }));
    }
    return;
  }
  const job = newJob(input, count);
  const assignment: Assignment = { module, name: task.name, job };
  for (const helper of helpers) helper.postMessage(assignment);
  try {
    for (let index = 0; index < count; index++) {
      prepare?.(index);
      release(job);
    }
  } catch (error) {
    fail(job, error);
    throw error;
  }
  work(job, task);
  finish(job);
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
export function firstRunFrom(starts: Int32Array, entry: number): number {
  let low = 0, high = starts.length - 1;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (starts[middle] < entry) low = middle + 1;
    else high = middle;
  }
  return low;
}
