/** Long work, which a notebook can interrupt and which shows its progress. */

import { LeaveoutError } from "./messages.ts";

const SLOT = "leaveout.interruptible";
/** The limit is never meant to be reached. */
const LONGEST_MS = 2 ** 31 - 1;
const SLICE_MS = 200;

export function inNotebook(): boolean {
  try {
    return Deno.jupyter !== undefined;
  } catch {
    return false; // Outside the kernel, even looking throws.
  }
}

/**
 * Runs synchronous work. In a notebook, an interrupt during it is the error `interrupted`.
 *
 * A notebook's interrupt terminates whatever is running. In a cell that has awaited anything,
 * Deno's kernel then never answers again. V8's inspector ends a termination when an evaluation
 * that has a time limit returns, so work done inside one can fail as with any other error.
 */
export async function interruptible<T>(work: () => T): Promise<T> {
  if (!inNotebook()) return work();
  // A cell starts inside an evaluation, and Deno crashes if one is begun within another.
  await new Promise((resume) => setImmediate(resume));
  let outcome: { value: T } | { error: unknown } | undefined;
  Reflect.set(globalThis, Symbol.for(SLOT), () => {
    try {
      outcome = { value: work() };
    } catch (error) {
      outcome = { error };
    }
  });
  const session = new (process.getBuiltinModule("node:inspector").Session)();
  session.connect();
  const expression = `globalThis[Symbol.for("${SLOT}")]()`;
  session.post("Runtime.evaluate", { expression, timeout: LONGEST_MS });
  session.disconnect();
  Reflect.deleteProperty(globalThis, Symbol.for(SLOT));
  if (outcome === undefined) throw new LeaveoutError("interrupted", "The cell was interrupted.");
  if ("error" in outcome) throw outcome.error;
  return outcome.value;
}

/** Starts to show how far some long work has come. */
export type Watcher = (label: string, total: number) => {
  update(done: number): unknown;
  finish(): unknown;
};

/** A long computation, which pauses now and then to say how far it has come. */
export type Steps<Result> = Generator<{ done: number; total: number }, Result>;

/** Runs the steps a slice of time at once, and between slices shows their progress. */
export async function runSteps<T>(label: string, steps: Steps<T>, watch: Watcher): Promise<T> {
  let progress: ReturnType<Watcher> | undefined;
  try {
    for (;;) {
      const step = await interruptible(() => {
        const end = performance.now() + SLICE_MS;
        let last = steps.next();
        while (!last.done && performance.now() <= end) last = steps.next();
        return last;
      });
      if (step.done) return step.value;
      await (progress ??= watch(label, step.value.total)).update(step.value.done);
    }
  } finally {
    await progress?.finish();
  }
}
