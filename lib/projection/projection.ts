import { once } from "../common/once.ts";
import type { Columns } from "../numeric/columns.ts";
import { sharedFloats } from "../numeric/workspace.ts";
import type { Plan } from "../plan.ts";
import {
  type Factorization,
  factorizeAccurately,
  type Projected,
  projectLater,
} from "./least_squares/factorization.ts";
import type { Constant } from "./least_squares/prepare_columns.ts";
import { refactorize } from "./least_squares/refactorize.ts";
import { contrastsOf, type Solution, solutionOf } from "./least_squares/solution.ts";
import { leaveOutByBlocks, leaveOutByLeverage } from "./leave_out/blocks.ts";
import type { LeaveOut } from "./leave_out/cluster_block.ts";
import { leaveOutByFolds } from "./leave_out/folds.ts";
import { type Hat, newHat } from "./leave_out/hat.ts";
import { leverageOf } from "./leave_out/leverage.ts";
import { type EffectRanks, effectRanks } from "./leave_out/ranks.ts";
import type { BlockSource } from "./leave_out/source.ts";
import { fetchRows, type Source } from "./sample/partition.ts";
import {
  absorberOf,
  oneWaySample,
  planOf,
  reweightedSample,
  type Sample,
} from "./sample/sample.ts";

/** Least squares on one design. It holds no outcome, and works out the rest when first needed. */
export class Projection {
  /** For each kept column, the c with z = Qc, where its coefficient is z′y. */
  readonly contrasts: Columns;
  #plan?: Plan;
  #leaveOut?: LeaveOut;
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

  get plan(): Plan {
    return this.#plan ??= planOf(this.sample, this.factorization.basis.length);
  }

  /** Refused where the plan has no inverse. */
  get hat(): Hat {
    return this.#hat ??= newHat(this.sample, this.factorization, this.plan);
  }

  get ranks(): EffectRanks {
    const hat = this.plan.inverse === "none" ? undefined : () => this.hat;
    return this.#ranks ??= effectRanks(this.sample, this.factorization.absorber, hat);
  }

  get leverage(): Float64Array {
    return this.#leverage ??= leverageOf(
      this.sample,
      this.factorization,
      this.plan,
      () => this.hat,
    );
  }

  get leaveOut(): LeaveOut {
    const { plan, sample, factorization } = this;
    return this.#leaveOut ??= plan.leavingOut === "folds"
      ? leaveOutByFolds(sample, factorization, plan)
      : plan.leavingOut === "leverage"
      ? leaveOutByLeverage(this.leverage)
      : leaveOutByBlocks(this.hat);
  }

  /** The clusters' blocks for an outcome, given as its residuals and its centered values. */
  blocks(residuals: Float64Array, centered: Float64Array): BlockSource {
    const { sample: { starts, rootWeights }, factorization: { n, basis, absorber } } = this;
    const rows = { n, basis, absorber, starts, rootWeights, residuals, centered };
    const batch = once(() => ({ ...this.hat, ...rows }));
    return {
      plan: this.plan,
      count: starts.length - 1,
      space: () => this.hat,
      batches: () => [batch()],
      memory: { rows, batch, leaveOut: () => this.leaveOut, leverage: () => this.leverage },
    };
  }

  /** With two-way clusters, the same design in the clusters of one kind. Q is only reordered. */
  oneWay(
    way: "first" | "second",
  ): { projection: Projection; reorder(column: Float64Array): Float64Array } {
    const sample = oneWaySample(this.sample, way), { columns, constant, factorization } = this;
    const reorder = (column: Float64Array): Float64Array => {
      const out = sharedFloats(column.length);
      fetchRows(column, sample.order, out);
      return out;
    };
    const moved = {
      ...factorization,
      basis: factorization.basis.map(reorder),
      absorber: absorberOf(sample),
    };
    return { projection: new Projection(sample, columns, constant, moved), reorder };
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
