import type { Matrix } from "../../numeric/matrix/ml_matrix.ts";
import type { ClusterScores } from "../cluster_scores.ts";

function symmetricPart(matrix: Matrix): Matrix {
  return matrix.transpose().add(matrix).div(2);
}

/**
 * Σ (z′y)(β̂ − β̂₋g). A cluster's outcome is independent of the fit without it, so there is no
 * bias.
 */
export function crossfit(clusters: ClusterScores): Matrix {
  return symmetricPart(clusters.outcomeTimesShift);
}

/** The same for y less its mean, which would only add noise. */
export function centeredCrossfit(clusters: ClusterScores): Matrix {
  return symmetricPart(clusters.centeredTimesShift);
}
