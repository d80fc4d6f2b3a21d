import type { Watcher } from "../common/interrupt.ts";
import { memoize } from "../common/once.ts";
import { criticalValue, twoSidedP } from "../numeric/distributions.ts";
import type { Matrix } from "../numeric/ml_matrix.ts";
import type { Columns } from "../numeric/vectors.ts";
import { ClusterDesign } from "./clusters/cluster_design.ts";
import type { LinearizedFit } from "./clusters/linearized_fit.ts";
import { isPerfectFit, OUTCOME_ROUNDING, residualVariance } from "./clusters/linearized_fit.ts";
import { ObservedScores, type Scores } from "./clusters/scores.ts";
import { definitionOf, type EstimatorName } from "./estimators.ts";
import { crossfitNoise } from "./estimators/crossfit.ts";
import type { Distribution } from "./estimators/definition.ts";

/** Scores whose squares sum to less than this share of the residual variance are rounding. */
const SCORE_ROUNDING = 1e-20;
/** So is a variance in which all but this share has cancelled. */
const CANCELLED = 1e-10;

/** The estimated variances of some contrasts. Each is computed on first use and kept. */
export class Variances {
  readonly design: ClusterDesign;
  readonly observed: ObservedScores;
  readonly #matrices = new Map<EstimatorName, Matrix>();
  readonly #freedom = new Map<EstimatorName, number[]>();
  readonly #distributions = new Map<string, Distribution>();
  readonly #noise = new Map<EstimatorName, number[]>();

  /** Each contrast is the c of its z = Qc. */
  constructor(readonly fit: LinearizedFit, contrasts: Columns, watch?: Watcher) {
    this.design = new ClusterDesign(fit, contrasts, watch);
    this.observed = new ObservedScores(this.design);
  }

  /** Whether an estimator's matrix has been computed. */
  has(name: EstimatorName): boolean {
    return this.#matrices.has(name);
  }

  /** Whether the estimator would leave out a cluster that a contrast cannot do without. */
  #isLost(name: EstimatorName, j: number): boolean {
    return definitionOf(this.fit, name).leavesOut === true && this.design.essential[j].length > 0;
  }

  /** The estimator on any scores of this design, with NaN where it is undefined. */
  on(scores: Scores, name: EstimatorName): Matrix {
    const matrix = definitionOf(this.fit, name).variance(scores);
    const norms = this.design.norms.map((norm, j) => this.#isLost(name, j) ? NaN : norm);
    for (let i = 0; i < matrix.rows; i++) {
      for (let j = i; j < matrix.rows; j++) {
        const entry = matrix.get(i, j) * norms[i] * norms[j];
        matrix.set(i, j, entry).set(j, i, entry);
      }
    }
    return matrix;
  }

  /** The estimator on the data. Not to be changed. */
  matrix(name: EstimatorName): Matrix {
    return memoize(this.#matrices, name, () => this.on(this.observed, name));
  }

  /** Whether each variance would be zero in exact arithmetic. */
  areRounding(name: EstimatorName): boolean[] {
    const { fit, design: { norms } } = this, { restsOn } = definitionOf(fit, name);
    const variances = this.matrix(name).diag(), noise = residualVariance(fit);
    if (isPerfectFit(fit) || restsOn === undefined) {
      return variances.map((variance) => isPerfectFit(fit) && !Number.isNaN(variance));
    }
    const ways = fit.clustering === "two-way" ? ["first", "second", "cells"] as const : [undefined];
    const sums = ways.map((way) => this.observed.sumOfSquares(restsOn, way));
    const floor = SCORE_ROUNDING * noise + OUTCOME_ROUNDING * fit.outcomeSquares / fit.n;
    return variances.map((variance, j) => {
      const squares = Math.max(...sums.map((sum) => sum.get(j, j)));
      const least = squares <= floor ? Infinity : CANCELLED * Math.min(squares, noise);
      return Math.abs(variance) <= least * norms[j] ** 2;
    });
  }

  /** NaN where the variance is undefined, not positive or only rounding. */
  standardErrors(name: EstimatorName): number[] {
    const rounding = this.areRounding(name);
    return this.matrix(name).diag().map((variance, j) =>
      variance > 0 && !rounding[j] ? Math.sqrt(variance) : NaN
    );
  }

  freedom(name: EstimatorName): number[] {
    return memoize(this.#freedom, name, () => {
      const freedom = definitionOf(this.fit, name).freedom(this.design);
      return freedom.map((df, j) => this.#isLost(name, j) ? NaN : df);
    });
  }

  /** What one contrast's t is compared with. */
  distribution(name: EstimatorName, j: number): Distribution {
    return memoize(this.#distributions, `${name} ${j}`, () => {
      const own = definitionOf(this.fit, name).distribution?.(this.observed, j);
      return own ?? student(this.freedom(name)[j]);
    });
  }

  /** The degrees of freedom of one contrast's test. */
  freedomAt(name: EstimatorName, j: number, t: number): number {
    const own = Number.isNaN(t) ? undefined : this.distribution(name, j).freedom?.(t);
    return own ?? this.freedom(name)[j];
  }

  /** For LCOC or its centered form. */
  noise(name: EstimatorName): number[] {
    return memoize(this.#noise, name, () => crossfitNoise(this.observed, name !== "LCOC"));
  }
}

function student(df: number): Distribution {
  return { p: (t) => twoSidedP(t, df), critical: (level) => criticalValue(level, df) };
}
