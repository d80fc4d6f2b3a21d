/** Runs a task in parts, on as many cores as its cost repays. */

import { lead, openJob, type Part, type Task, vacate } from "./job.ts";
import { lowerBound } from "./vectors.ts";
import { assign, workers } from "./workers.ts";
import { sharedBytes, withWorkspace } from "./workspace.ts";

export type { Part };

/** Costs are in rough nanoseconds on one core: the least that uses workers. */
const LEAST_SHARED = 4e6;
const LEAST_PART = 2e6;
const MOST_PARTS = 32;

interface Work<Input> {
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

function partCount<Input>({ parts, cost, overhead = 0 }: Work<Input>): number {
  const affordable = Math.max(1, Math.min(MOST_PARTS, cost / (LEAST_PART + 12 * overhead)));
  // A power of two shares out evenly among the usual numbers of cores.
  return parts ?? 2 ** Math.round(Math.log2(affordable));
}

/** Runs every part of a task, on all cores if that is worth it, and returns when all are done. */
export function runParts<Input>(work: Work<Input>): void {
  const { module, task, input, cost, prepare = () => {} } = work, count = partCount(work);
  const helpers = count < 2 || cost < LEAST_SHARED ? [] : workers(cost).slice(0, count);
  if (helpers.length === 0) {
    for (let index = 0; index < count; index++) {
      prepare(index);
      withWorkspace(() => task(input, { index, count, inTurn: (step) => step() }));
    }
    return;
  }
  const job = openJob(input, count, helpers.length);
  const assignment = { module, name: task.name, job, sharedBytes: sharedBytes() };
  helpers.forEach((helper, seat) => assign(helper, { ...assignment, seat }));
  const checkWorkers = (): void =>
    helpers.forEach(({ lifeline }, seat) => lifeline.isCut ? vacate(job, seat) : lifeline.watch());
  lead(job, task, prepare, checkWorkers);
}

/** A part's even share of the numbers from 0 to `total`. */
export function shareOf({ index, count }: Part, total: number): [start: number, end: number] {
  return [Math.floor(total * index / count), Math.floor(total * (index + 1) / count)];
}

/** The runs that begin in a part's share of the entries; run g begins at starts[g]. */
export function runsOf(part: Part, starts: Int32Array): [first: number, end: number] {
  const count = starts.length - 1, [start, end] = shareOf(part, starts[count]);
  return [lowerBound(starts, start, 0, count), lowerBound(starts, end, 0, count)];
}
