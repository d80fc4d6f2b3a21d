/** A score is one number for each cluster and contrast. Every variance is built from sums of them. */

import { memoize } from "../../common/once.ts";
import type { Matrix } from "../../numeric/ml_matrix.ts";
import { dot } from "../../numeric/vectors.ts";
import { CENTERED, CONSTANT, RESIDUAL } from "../../projection/leave_out/source.ts";
import { residualVariance, type Way } from "./linearized_fit.ts";
import { outerBlocks } from "../spectra/spectra.ts";
import type { ClusterDesign } from "./cluster_design.ts";

/** z_g′û_g. */
export const residualScore = "plain";
/** z_g′M_gg^(+½)û_g. */
export const halfwayScore = -0.5;
/** s_g = z_g′M_gg⁺û_g, which is β̂ − β̂₋g. */
export const leaveOutShift = -1;
export type ResidualScore = typeof residualScore | typeof halfwayScore | typeof leaveOutShift;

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
}

export class ObservedScores implements Scores {
  readonly #plain = new Map<Way, Float64Array>();

  constructor(readonly design: ClusterDesign) {}

  get residualVariance(): number {
    return residualVariance(this.design.fit);
  }

  #times(column: number, score: ResidualScore): Matrix {
    const { design } = this, area = design.contrasts.length ** 2;
    const sums = design.passes.gathered(score).sums.scores!;
    return design.matrix(sums.subarray(column * area, (column + 1) * area));
  }

  sumOfSquares(score: ResidualScore, way: Way = "first"): Matrix {
    const { design } = this, { fit, contrasts } = design;
    if (score !== residualScore || !fit.scoreSquares) return this.#times(RESIDUAL, score);
    return design.matrix(memoize(this.#plain, way, () => fit.scoreSquares!(contrasts, way)));
  }

  sum(outcome: OutcomeScore, shift: typeof leaveOutShift): Matrix {
    const mean = outcome === centeredScore ? 0 : this.design.fit.outcomeMean;
    return this.#times(CONSTANT, shift).mul(mean).add(this.#times(CENTERED, shift));
  }

  blockForm(blocks: Float64Array): number {
    return dot(blocks, outerBlocks(this.design.spectra("HRK"), ({ residuals }) => residuals));
  }
}
