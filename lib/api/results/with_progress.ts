import { type Progress, startProgress } from "../../display/formats/progress.ts";
import type { Reporter } from "../../inference/repetitions.ts";

/** Runs a computation under a progress bar, which shows only if it takes long. */
export async function withProgress<T>(
  label: string,
  compute: (report: Reporter) => Promise<T>,
): Promise<T> {
  let progress: Progress | undefined;
  try {
    return await compute((done, total) => (progress ??= startProgress(label, total)).update(done));
  } finally {
    await progress?.finish();
  }
}
