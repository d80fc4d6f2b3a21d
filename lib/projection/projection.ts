import type { LeaveoutError } from "../common/leaveout_error.ts";
import type { Columns } from "../numeric/columns.ts";
import {
  type Factorization,
  factorizeAccurately,
  type Projected,
  projectLater,
  spanOf,
} from "./least_squares/factorization.ts";
import type { Constant, Source } from "./least_squares/prepare_columns.ts";
import { refactorize } from "./least_squares/refactorize.ts";
import { contrastsOf, type Solution, solutionOf } from "./least_squares/solution.ts";
import { type Hat, hatObstacle, newHat } from "./leave_out/hat.ts";
import { leverageOf } from "./leave_out/leverage.ts";
import { type EffectRanks, effectRanks } from "./leave_out/ranks.ts";
import { reweightedSample, type Sample } from "./sample/sample.ts";

/** Least squares on one design. It holds no outcome, and works out the rest when first needed. */
export class Projection {
  /** For each kept column, the c with z = Qc, where its coefficient is z′y. */
  readonly contrasts: Columns;
  /** Why leverage and the leave-out estimators are out of reach, if they are. */
  readonly obstacle?: LeaveoutError;
  #hat?: Hat;
  #ranks?: EffectRanks;
  #leverage?: Float64Array;

  constructor(
    readonly sample: Sample,
    readonly columns: readonly Source[],
    readonly constant: Constant,
    readonly factorization: Factorization,
  ) {
    this.contrasts = contrastsOf(factorization, constant);
    this.obstacle = hatObstacle(sample);
  }

  solve(outcome: Source): Solution {
    const { factorization, sample, constant } = this;
    const projected = projectLater(factorization, sample, constant, outcome);
    return solutionOf(factorization, sample, constant, projected);
  }

  /**
   * The same kept columns under other weights, which are given in the sample's order. It takes over
   * this projection's basis, so this one must not be used again.
   */
  reweighted(weights: Float64Array, outcomes: readonly Source[] = []): [Projection, Solution[]] {
    const { factorization, columns, constant } = this;
    const sample = reweightedSample(this.sample, weights);
    const factorized = refactorize(factorization, this.sample, sample, constant, outcomes);
    return solved(sample, columns, constant, factorized);
  }

  get hat(): Hat {
    if (this.obstacle) throw this.obstacle;
    return this.#hat ??= newHat(this.sample, spanOf(this.factorization));
  }

  get ranks(): EffectRanks {
    return this.#ranks ??= effectRanks(this.sample, () => this.hat);
  }

  get leverage(): Float64Array {
    return this.#leverage ??= leverageOf(this.hat);
  }
}

export function constantOf(sample: Sample, intercept: boolean): Constant {
  return intercept ? "intercept" : sample.effects.length > 0 ? "absorbed" : "none";
}

/** Solving for `outcomes` here is quicker than later, as they share the passes over the rows. */
export function project(
  sample: Sample,
  columns: readonly Source[],
  intercept: boolean,
  outcomes: readonly Source[] = [],
): [Projection, Solution[]] {
  const constant = constantOf(sample, intercept);
  const factorized = factorizeAccurately(sample, columns, constant, outcomes);
  return solved(sample, columns, constant, factorized);
}

function solved(
  sample: Sample,
  columns: readonly Source[],
  constant: Constant,
  [factorization, projected]: [Factorization, Projected[]],
): [Projection, Solution[]] {
  return [
    new Projection(sample, columns, constant, factorization),
    projected.map((outcome) => solutionOf(factorization, sample, constant, outcome)),
  ];
}
