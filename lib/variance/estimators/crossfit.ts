/** The leave-cluster-out crossfit estimator, LCOC. */

import type { Matrix } from "../../numeric/ml_matrix.ts";
import type { ClusterDesign } from "../clusters/cluster_design.ts";
import { centeredScore, leaveOutShift, outcomeScore, type Scores } from "../clusters/scores.ts";
import { lcocNoiseVariance } from "../sums/noise.ts";
import { WMW, ZMW } from "../sums/traces.ts";
import type { Definition } from "./definition.ts";

function symmetricPart(matrix: Matrix): Matrix {
  return matrix.transpose().add(matrix).div(2);
}

/** Satterthwaite's tr(C)²/tr(C²), for the quadratic form C = ½(ZW′M + MWZ′). */
function freedom(design: ClusterDesign): number[] {
  const trace = design.trace(ZMW), crossed = design.squareTrace(ZMW);
  const aligned = design.diagonalProduct(ZMW, WMW);
  return design.each((j) => trace[j] ** 2 / ((crossed[j] + aligned[j]) / 2));
}

/** A cluster's outcome is independent of the fit that leaves it out, so the product is unbiased. */
export const crossfit: Definition = {
  variance: (clusters) => symmetricPart(clusters.sum(outcomeScore, leaveOutShift)),
  freedom,
  restsOn: leaveOutShift,
  leavesOut: true,
  leastSquaresOnly: true,
};

/** The same for y less its mean, which would only add noise. */
export const centeredCrossfit: Definition = {
  ...crossfit,
  variance: (clusters) => symmetricPart(clusters.sum(centeredScore, leaveOutShift)),
};

/** The standard deviation that the fitted values add to LCOC, as a share of the CR3 variance. */
export function crossfitNoise(clusters: Scores, centered: boolean): number[] {
  const { design } = clusters, cr3 = clusters.sumOfSquares(leaveOutShift).diag();
  const added = lcocNoiseVariance(design.passes, centered ? 0 : design.fit.outcomeMean);
  return design.each((j) => Math.sqrt(added[j]) / cr3[j]);
}
