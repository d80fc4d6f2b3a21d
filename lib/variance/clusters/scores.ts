/** A score is one number for each cluster and contrast. Every variance is built from sums of them. */

import { memoize } from "../../common/once.ts";
import type { Matrix } from "../../numeric/ml_matrix.ts";
import { type Columns, dot, dotByRun } from "../../numeric/vectors.ts";
import { contrastColumns } from "../../projection/least_squares/prepare_columns.ts";
import { CENTERED, CONSTANT, RESIDUAL } from "../../projection/leave_out/source.ts";
import { outerBlocks } from "../spectra/spectra.ts";
import type { ContrastVectors } from "../sums/passes.ts";
import type { ClusterDesign } from "./cluster_design.ts";
import { residualVariance, type Way } from "./linearized_fit.ts";

// A residual score is named by the `Adjustment` that makes it: a power of M_gg, or none.

/** z_g′û_g. */
export const residualScore = "plain";
/** z_g′M_gg^(+½)û_g. */
export const cr2Score = -0.5;
/** s_g = z_g′M_gg⁺û_g, which is β̂ − β̂₋g. */
export const leaveOutShift = -1;
export type ResidualScore = typeof residualScore | typeof cr2Score | typeof leaveOutShift;

/** z_g′y_g. */
export const outcomeScore = "outcome";
/** The same for y less its weighted mean. */
export const centeredScore = "centered";
export type OutcomeScore = typeof outcomeScore | typeof centeredScore;

/**
 * Sums over the clusters, each a matrix over the contrasts. They are those of the data, those of a
 * simulated draw, or their expectations, so that one formula gives the estimate, its distribution
 * and its bias.
 */
export interface Scores {
  readonly design: ClusterDesign;
  /** û′û over its degrees of freedom. */
  readonly residualVariance: number;
  sumOfSquares(score: ResidualScore, way?: Way): Matrix;
  sum(outcome: OutcomeScore, shift: typeof leaveOutShift): Matrix;
  /** û′Bû, for a block-diagonal B that is given in the eigenvectors of each H_gg. */
  blockForm(blocks: Float64Array): number;
  /**
   * The scores themselves, a column for each contrast, from which an estimator can make any other
   * sum across clusters. Only the data's scores have these two.
   */
  byCluster?(score: ResidualScore): Columns;
  /** The scores under each of the design's `ways`. */
  readonly byWay?: readonly Scores[];
}

export class ObservedScores implements Scores {
  readonly #plain = new Map<Way, Float64Array>();
  #byWay?: readonly ObservedScores[];

  constructor(readonly design: ClusterDesign) {}

  get byWay(): readonly ObservedScores[] {
    return this.#byWay ??= this.design.ways.map((design) => new ObservedScores(design));
  }

  byCluster(score: ResidualScore): Columns {
    const { passes, contrasts } = this.design, { memory } = passes.source;
    const isPlain = score === residualScore;
    const residuals = isPlain ? memory?.rows.residuals : passes.gathered(score).adjustedResiduals;
    if (residuals) {
      const { rows } = memory!;
      return contrasts.map((c) => dotByRun(contrastColumns(rows, [c])[0], residuals, rows.starts));
    }
    const scores = ({ plain, adjusted }: ContrastVectors): Float64Array[] =>
      (isPlain ? plain : adjusted).map((vector) => passes.layout.scores(vector, RESIDUAL));
    return passes.mapVectors(isPlain ? leaveOutShift : score, passes.all, scores);
  }

  get residualVariance(): number {
    return residualVariance(this.design.fit);
  }

  /** The sum of a residual score times itself (RESIDUAL), z′(y − ȳ) (CENTERED) or z′1 (CONSTANT). */
  #times(column: number, score: ResidualScore): Matrix {
    return this.design.matrix(this.design.passes.gathered(score).sums.scores![column]);
  }

  sumOfSquares(score: ResidualScore, way: Way = this.design.way ?? "first"): Matrix {
    const { design } = this, { fit, contrasts } = design;
    if (score !== residualScore || !fit.scoreSquares) return this.#times(RESIDUAL, score);
    return design.matrix(memoize(this.#plain, way, () => fit.scoreSquares!(contrasts, way)));
  }

  sum(outcome: OutcomeScore, shift: typeof leaveOutShift): Matrix {
    // z′y = z′(y − ȳ) + ȳ·z′1.
    const mean = outcome === centeredScore ? 0 : this.design.fit.outcomeMean;
    return this.#times(CONSTANT, shift).mul(mean).add(this.#times(CENTERED, shift));
  }

  blockForm(blocks: Float64Array): number {
    return dot(blocks, outerBlocks(this.design.spectra("HRK"), ({ residuals }) => residuals));
  }
}
