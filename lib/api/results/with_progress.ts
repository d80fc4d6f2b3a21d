import { interruptible, type Steps } from "../../common/interrupt.ts";
import { type Progress, startProgress } from "../../display/formats/progress.ts";

const SLICE_MS = 200;

function slice<T>(steps: Steps<T>): ReturnType<Steps<T>["next"]> {
  for (const end = performance.now() + SLICE_MS;;) {
    const step = steps.next();
    if (step.done || performance.now() > end) return step;
  }
}

/** Runs a computation under a progress bar, which shows only if it takes long. */
export async function withProgress<T>(label: string, steps: Steps<T>): Promise<T> {
  let progress: Progress | undefined;
  try {
    for (;;) {
      const step = await interruptible(() => slice(steps));
      if (step.done) return step.value;
      await (progress ??= startProgress(label, step.value.total)).update(step.value.done);
    }
  } finally {
    await progress?.finish();
  }
}
