import type { Matrix } from "../numeric/matrix/ml_matrix.ts";
import type { Columns } from "../numeric/solvers/columns.ts";
import { crossfitNoise } from "./sums/noise.ts";
import type { Regression } from "../models/regression.ts";
import { ClusterScores } from "./cluster_scores.ts";
import type { EstimatorName } from "./estimator_name.ts";
import { definitionOf } from "./estimators.ts";

function kept<T>(cache: Map<EstimatorName, T>, name: EstimatorName, compute: () => T): T {
  if (!cache.has(name)) cache.set(name, compute());
  return cache.get(name)!;
}

/** The estimated variances of some contrasts. Each is computed on first use and kept. */
export class Variances {
  readonly scores: ClusterScores;
  readonly #matrices = new Map<EstimatorName, Matrix>();
  readonly #freedom = new Map<EstimatorName, number[]>();
  readonly #noise = new Map<EstimatorName, number[]>();

  /** Each contrast is the c of its z = Qc. */
  constructor(readonly regression: Regression, contrasts: Columns) {
    this.scores = new ClusterScores(regression, contrasts);
  }

  /** Whether an estimator's matrix has been computed. */
  has(name: EstimatorName): boolean {
    return this.#matrices.has(name);
  }

  #isUndefined(name: EstimatorName): (contrast: number) => boolean {
    const { leavesOut } = definitionOf(this.regression, name);
    return (j) => leavesOut === true && this.scores.essential[j].length > 0;
  }

  /** NaN where it is undefined. Not to be changed. */
  matrix(name: EstimatorName): Matrix {
    return kept(this.#matrices, name, () => {
      const matrix = definitionOf(this.regression, name).variance(this.scores),
        { lengths } = this.scores;
      const lost = this.#isUndefined(name);
      for (let i = 0; i < matrix.rows; i++) {
        for (let j = i; j < matrix.rows; j++) {
          const entry = lost(i) || lost(j) ? NaN : matrix.get(i, j) * lengths[i] * lengths[j];
          matrix.set(i, j, entry).set(j, i, entry);
        }
      }
      return matrix;
    });
  }

  /** NaN where the variance is undefined or not positive. */
  standardErrors(name: EstimatorName): number[] {
    return this.matrix(name).diag().map((variance) => variance > 0 ? Math.sqrt(variance) : NaN);
  }

  /** Asking for these before the matrix saves a pass over the rows. */
  freedom(name: EstimatorName): number[] {
    return kept(this.#freedom, name, () => {
      const lost = this.#isUndefined(name);
      return definitionOf(this.regression, name).freedom(this.scores).map((value, j) =>
        lost(j) ? NaN : value
      );
    });
  }

  /** For LCOC or its centered form. */
  noise(name: EstimatorName): number[] {
    return kept(this.#noise, name, () => {
      const { hat } = this.regression, lost = this.#isUndefined(name);
      return crossfitNoise(hat, this.scores.contrasts, name === "LCOC" ? hat.mean : 0)
        .map((noise, j) => lost(j) ? NaN : noise);
    });
  }
}
