import { once } from "../common/once.ts";
import { type Columns, gather } from "../numeric/vectors.ts";
import type { Plan } from "../plan.ts";
import type { Factorization, Factorized } from "./least_squares/factorization.ts";
import { factorizeAccurately, projectLater, refactorize } from "./least_squares/factorization.ts";
import type { Constant } from "./least_squares/prepare_columns.ts";
import { contrastsOf, type Solution, solutionOf } from "./least_squares/solution.ts";
import { leaveOutByBlocks, leaveOutByLeverage } from "./leave_out/blocks.ts";
import type { LeaveOut } from "./leave_out/cluster_block.ts";
import { leaveOutByFolds } from "./leave_out/folds.ts";
import { type Hat, newHat } from "./leave_out/hat.ts";
import { leverageOf } from "./leave_out/leverage.ts";
import { type EffectRanks, effectRanks } from "./leave_out/ranks.ts";
import type { BlockSource } from "./leave_out/source.ts";
import type { Source, Sources } from "./sample/partition.ts";
import { absorberOf, oneWaySample, planOf, type Sample } from "./sample/sample.ts";

/** Least squares on one design. It holds no outcome, and works out the rest when first needed. */
export class Projection {
  readonly sample: Sample;
  readonly constant: Constant;
  /** For each kept column, the c with z = Qc, where its coefficient is z′y. */
  readonly contrasts: Columns;
  #plan?: Plan;
  #leaveOut?: LeaveOut;
  #hat?: Hat;
  #ranks?: EffectRanks;
  #leverage?: Float64Array;

  constructor(readonly columns: Sources, readonly factorization: Factorization) {
    this.sample = factorization.sample;
    this.constant = factorization.constant;
    this.contrasts = contrastsOf(factorization, this.constant);
  }

  solve(outcome: Source): Solution {
    return solutionOf(this.factorization, projectLater(this.factorization, outcome));
  }

  /**
   * The same kept columns under other weights, which are given in the sample's order. It takes over
   * this projection's basis, so this one must not be used again.
   */
  reweighted(weights: Float64Array, outcomes: Sources = []): [Projection, Solution[]] {
    return solved(this.columns, refactorize(this.factorization, weights, outcomes));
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
    const { plan, sample, factorization } = this;
    return this.#leverage ??= leverageOf(sample, factorization, plan, () => this.hat);
  }

  get leaveOut(): LeaveOut {
    const { plan, sample, factorization } = this;
    if (plan.leavingOut === "blocks") return this.#leaveOut ??= leaveOutByBlocks(this.hat);
    return this.#leaveOut ??= plan.leavingOut === "leverage"
      ? leaveOutByLeverage(this.leverage, sample.starts)
      : leaveOutByFolds(sample, factorization, plan);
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
    const sample = oneWaySample(this.sample, way), { columns, factorization } = this;
    const reorder = (column: Float64Array): Float64Array => gather(column, sample.order);
    const basis = factorization.basis.map(reorder), absorber = absorberOf(sample);
    const projection = new Projection(columns, { ...factorization, sample, basis, absorber });
    return { projection, reorder };
  }
}

/** Solving for `outcomes` here is quicker than later, as they share the passes over the rows. */
export function project(
  sample: Sample,
  columns: Sources,
  intercept: boolean,
  outcomes: Sources = [],
): [Projection, Solution[]] {
  return solved(columns, factorizeAccurately(sample, columns, intercept, outcomes));
}

function solved(columns: Sources, [factorization, outcomes]: Factorized): [Projection, Solution[]] {
  const solutions = outcomes.map((outcome) => solutionOf(factorization, outcome));
  return [new Projection(columns, factorization), solutions];
}
