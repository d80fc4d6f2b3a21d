/** Near a design on which the block equations have no solution, their steps have no useful bound. */

import { whenIdle } from "../../numeric/workspace.ts";

const LATE = new Error("The block equations were not solved in time.");

let deadline = Infinity;

function lift(): void {
  deadline = Infinity;
}

export function checkDeadline(): void {
  if (performance.now() > deadline) throw LATE;
}

/** What `work` gives, unless it is still solving block equations after this long. */
export function withinSeconds<T>(seconds: number, work: () => T): T | undefined {
  whenIdle(lift);
  deadline = performance.now() + 1000 * seconds;
  try {
    return work();
  } catch (error) {
    if (error === LATE) return undefined;
    throw error;
  } finally {
    lift();
  }
}
