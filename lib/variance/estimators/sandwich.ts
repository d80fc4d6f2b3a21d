import type { Matrix } from "../../numeric/matrix/ml_matrix.ts";
import type { Regression } from "../../models/regression.ts";
import type { ClusterScores } from "../cluster_scores.ts";

/** Liang and Zeger's Σ (z′û)². With two-way clusters, V₁ + V₂ − V₁₂. */
export function cr0(clusters: ClusterScores): Matrix {
  const first = clusters.residualSquares(), { twoWay } = clusters.regression.sample;
  if (!twoWay) return first;
  return first.add(clusters.residualSquares(twoWay.second)).sub(
    clusters.residualSquares(twoWay.cells),
  );
}

/** Stata's factor, in which the nested effects count as one parameter. */
export function smallSampleFactor({ n, clusters, parameters, ranks }: Regression): number {
  const counted = parameters + Math.min(1, ranks.nested);
  return clusters / (clusters - 1) * (n - 1) / (n - counted);
}

export function cr1(clusters: ClusterScores): Matrix {
  return cr0(clusters).mul(smallSampleFactor(clusters.regression));
}

/** Σ (z′M_gg^(+½)û)², which is unbiased when the errors are independent and of one variance. */
export function cr2(clusters: ClusterScores): Matrix {
  return clusters.rootSquares;
}

/** Σ (β̂ − β̂₋g)². */
export function cr3(clusters: ClusterScores): Matrix {
  return clusters.shiftSquares;
}

export function jackknife(clusters: ClusterScores): Matrix {
  const count = clusters.regression.clusters;
  return cr3(clusters).mul((count - 1) / count);
}
