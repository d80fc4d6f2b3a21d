import { withWorkspace } from "../memory/workspace.ts";
import { fail, finish, type Job, newJob, type Part, release, type Task, work } from "./job.ts";
import { sharedBytes } from "../memory/shared_arrays.ts";
import { assign, type Assignment, workers, workersStarted } from "./workers.ts";

/** Costs are in rough nanoseconds on one core: the least that starts workers, or uses them. */
const LEAST_STARTING = 12e6, LEAST_SHARED = 4e6;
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

/** Sends a job to the workers, if it is worth their while. */
function post<Input>(
  { module, task, input, cost }: Plan<Input>,
  count: number,
): Job<Input> | undefined {
  const helpers = cost < (workersStarted() ? LEAST_SHARED : LEAST_STARTING)
    ? []
    : workers().slice(0, count);
  if (helpers.length === 0) return undefined;
  const job = newJob(input, count);
  const assignment: Assignment = { module, name: task.name, job, sharedBytes: sharedBytes() };
  for (const helper of helpers) assign(helper, assignment);
  return job;
}

/** Runs every part of a task, on all cores if that is worth it, and returns when all are done. */
export function runParts<Input>(plan: Plan<Input>): void {
  const { task, input, prepare } = plan, count = partCount(plan);
  const job = count > 1 ? post(plan, count) : undefined;
  if (job === undefined) {
    for (let index = 0; index < count; index++) {
      prepare?.(index);
      withWorkspace(() => task(input, { index, count, inTurn: (step) => step() }));
    }
    return;
  }
  try {
    for (let index = 0; index < count; index++) {
      prepare?.(index);
      release(job, 1);
    }
  } catch (error) {
    fail(job, error);
    throw error;
  }
  work(job, task);
  finish(job);
}

/** Leaves to the workers, if there are any, a task on which no result depends. */
export function offerParts<Input>(plan: Plan<Input>): void {
  const job = post(plan, partCount(plan));
  if (job) release(job, job.count);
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
