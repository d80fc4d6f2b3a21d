import { LeaveoutError } from "../common/leaveout_error.ts";
import { dot } from "../numeric/matrix/vectors.ts";
import { counted } from "../common/phrases.ts";
import { type Hat, hatObstacle, newHat } from "../projection/hat/hat.ts";
import type { LeastSquares } from "../projection/least_squares/least_squares.ts";
import { leverageOf } from "../projection/hat/leverage.ts";
import { outcomeAt } from "../projection/least_squares/outcome.ts";
import type { Constant, Source } from "../projection/least_squares/prepare_columns.ts";
import { type EffectRanks, effectRanks } from "../projection/hat/ranks.ts";
import { accurateLeastSquares } from "../projection/least_squares/reconditioned.ts";
import type { Sample } from "../projection/sample/sample.ts";
import { type Spectra, spectraOf } from "../variance/spectra/spectra.ts";

/** A least-squares fit, and the parts of its design that are worked out when first needed. */
export class Regression {
  readonly solution: LeastSquares;
  readonly constant: Constant;
  readonly ranks: EffectRanks;
  readonly n: number;
  /** G: the smaller count with two-way clusters. */
  readonly clusters: number;
  /** p: the rank of the columns and the crossed effects. */
  readonly parameters: number;
  /** n less the rank of everything. */
  readonly residualFreedom: number;
  /** Why leverage and the leave-out estimators are out of reach, if they are. */
  readonly obstacle?: LeaveoutError;
  #hat?: Hat;
  #leverage?: Float64Array;
  #spectra?: Spectra;

  constructor(
    readonly sample: Sample,
    outcome: Source,
    columns: readonly Source[],
    intercept: boolean,
  ) {
    this.constant = intercept ? "intercept" : sample.effects.length > 0 ? "absorbed" : "none";
    this.solution = accurateLeastSquares(sample, outcome, columns, this.constant);
    this.obstacle = hatObstacle(sample);
    this.ranks = effectRanks(sample, () => this.hat);
    this.n = sample.order.length;
    this.clusters =
      Math.min(sample.starts.length, sample.twoWay?.second.starts.length ?? Infinity) - 1;
    this.parameters = this.solution.basis.length + this.ranks.crossed;
    this.residualFreedom = this.n - this.parameters - this.ranks.nested;
    if (this.residualFreedom > 0) return;
    throw new LeaveoutError(
      "no-degrees-of-freedom",
      `The model has ${counted(this.n - this.residualFreedom, "parameter")}, effects included, ` +
        `for ${counted(this.n, "row")}, which leaves no residual degrees of freedom. Use fewer ` +
        "terms or more rows.",
    );
  }

  get hat(): Hat {
    if (this.obstacle) throw this.obstacle;
    return this.#hat ??= newHat(this.sample, this.solution);
  }

  get leverage(): Float64Array {
    return this.#leverage ??= leverageOf(this.hat);
  }

  /** One row's residual, in the outcome's units. */
  residual(row: number): number {
    return this.solution.residuals[row] / (this.sample.roots?.[row] ?? 1);
  }

  fitted(row: number): number {
    return outcomeAt(this.solution.outcome, this.sample.roots, row) - this.residual(row);
  }

  /** û′û over its degrees of freedom. */
  get residualVariance(): number {
    const { residuals } = this.solution;
    return dot(residuals, residuals) / this.residualFreedom;
  }

  spectra(withVectors: boolean = false): Spectra {
    if (withVectors && !this.#spectra?.clusters[0].vectors) this.#spectra = undefined;
    return this.#spectra ??= spectraOf(this.hat, withVectors);
  }

  /** Refuses two-way clusters on behalf of `what`. */
  requireOneWay(what: string): void {
    if (!this.sample.twoWay) return;
    throw new LeaveoutError(
      "needs-one-way",
      `${what} needs one-way clusters. With two-way clusters only CR0 and CR1 are defined: use one ` +
        "of those, or give .cluster() one column.",
    );
  }
}
