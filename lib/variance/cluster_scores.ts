import { Matrix } from "../numeric/matrix/ml_matrix.ts";
import type { Columns } from "../numeric/solvers/columns.ts";
import { dot } from "../numeric/matrix/vectors.ts";
import { sharedFloats } from "../numeric/memory/shared_arrays.ts";
import { type AdjustedScores, adjustedScores } from "./sums/adjusted_scores.ts";
import { batchSize } from "./sums/adjusted_weights.ts";
import type { Runs } from "../projection/effects/effect.ts";
import { plainScores } from "./sums/plain_scores.ts";
import type { Regression } from "../models/regression.ts";
import { canRun } from "./sums/running_freedom.ts";
import { crossfitFreedom, rootFreedom } from "./sums/satterthwaite.ts";

/**
 * Sums over the clusters of products of their scores, for some contrasts. Each pass over the rows
 * is made once, when first needed. The contrasts are scaled so that z′z = 1.
 */
export class ClusterScores {
  /** The c of each z = Qc, at unit length. */
  readonly contrasts: Columns;
  /** The lengths that they had. */
  readonly lengths: readonly number[];
  #leaveOut?: AdjustedScores;
  #root?: AdjustedScores;
  #crossfitFreedom?: number[];

  constructor(readonly regression: Regression, contrasts: Columns) {
    this.lengths = contrasts.map((contrast) => Math.sqrt(dot(contrast, contrast)));
    this.contrasts = contrasts.map((contrast, j) =>
      contrast.map((entry) => entry / this.lengths[j])
    );
  }

  /** A square matrix over the contrasts, from its entries row after row. */
  matrix(entries: Float64Array): Matrix {
    return Matrix.from1DArray(this.contrasts.length, this.contrasts.length, entries);
  }

  /** Σ (z_g′û_g)(z_g′û_g)′. */
  residualSquares(clusters: Runs = { starts: this.regression.sample.starts }): Matrix {
    return this.matrix(plainScores(this.regression.solution, clusters, this.contrasts));
  }

  get #leftOut(): AdjustedScores {
    return this.#leaveOut ??= adjustedScores(this.regression.hat, this.contrasts, -1, false);
  }

  get #rooted(): AdjustedScores {
    return this.#root ??= adjustedScores(this.regression.hat, this.contrasts, -0.5, false);
  }

  /** Σ s_g s_g′, where s_g = β̂ − β̂₋g. */
  get shiftSquares(): Matrix {
    return this.matrix(this.#leftOut.squares);
  }

  /** Σ (z_g′y_g) s_g′, with y less its mean. */
  get centeredTimesShift(): Matrix {
    return this.matrix(this.#leftOut.centered);
  }

  /** Σ (z_g′y_g) s_g′. */
  get outcomeTimesShift(): Matrix {
    return this.matrix(this.#leftOut.constant).mul(this.regression.hat.mean).add(
      this.centeredTimesShift,
    );
  }

  /** The sum of squares of z_g′M_gg^(+½)û_g. */
  get rootSquares(): Matrix {
    return this.matrix(this.#rooted.squares);
  }

  /** For each contrast, the first few clusters without which it cannot be estimated. */
  get essential(): number[][] {
    return (this.#leaveOut ?? this.#root ?? this.#leftOut).essential;
  }

  /** Satterthwaite's degrees of freedom for LCOC. */
  crossfitFreedom(): number[] {
    if (this.#crossfitFreedom) return this.#crossfitFreedom;
    const { contrasts, regression: { hat, n } } = this, count = contrasts.length;
    // Where a second pass would follow, the first keeps what that needs.
    const weights = canRun(hat, count) || count > batchSize(hat)
      ? undefined
      : contrasts.map(() => sharedFloats(n));
    const { freedom, essential } = this.#leaveOut = adjustedScores(
      hat,
      contrasts,
      -1,
      true,
      weights,
    );
    const known = freedom.map((value, j) => essential[j].length > 0 ? NaN : value);
    const isOpen = (_: unknown, j: number): boolean => known[j] === undefined;
    const found = crossfitFreedom(hat, contrasts.filter(isOpen), weights?.filter(isOpen));
    return this.#crossfitFreedom = known.map((value) => value ?? found.shift()!);
  }

  /** Satterthwaite's degrees of freedom for CR2. */
  rootFreedom(): number[] {
    const anyLost = this.#rooted.essential.some((clusters) => clusters.length > 0);
    return rootFreedom(this.regression.hat, this.contrasts, anyLost);
  }
}
