import { checkWhole } from "../common/options.ts";

/** How many random draws to make, and which. */
export interface Repetitions {
  /** The number of draws. */
  reps?: number;
  /** A whole number that fixes the draws, 1 by default. */
  seed?: number;
}

/** A long computation, which pauses now and then to say how far it has come. */
export type Steps<Result> = Generator<{ done: number; total: number }, Result>;

const MOST_REPS = 10_000_000;

export function repetitions({ reps, seed = 1 }: Repetitions, usual: number): Required<Repetitions> {
  if (reps === undefined) reps = usual;
  checkWhole("reps", reps, 1, MOST_REPS);
  checkWhole("seed", seed, 0, 2 ** 32 - 1);
  return { reps, seed };
}
