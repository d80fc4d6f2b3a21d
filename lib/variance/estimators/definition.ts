import type { Matrix } from "../../numeric/ml_matrix.ts";
import type { Plan } from "../../plan.ts";
import type { ClusterDesign } from "../clusters/cluster_design.ts";
import type { ResidualScore, Scores } from "../clusters/scores.ts";

/** The distribution of an estimate's error over its standard error. */
export interface Distribution {
  /** The two-sided p-value. */
  p(t: number): number;
  /** The t whose p-value is 1 − level. */
  critical(level: number): number;
  /** Its degrees of freedom, where t decides between several distributions. */
  freedom?(t: number): number;
}

/** A variance estimator, for contrasts of unit length. */
export interface Definition {
  /** Linear in the sums, so that it is also the estimator's quadratic form and its expectation. */
  variance(clusters: Scores): Matrix;
  freedom(design: ClusterDesign): number[];
  /** Student's t on those degrees of freedom, unless given. */
  distribution?(clusters: Scores, contrast: number): Distribution;
  /** Where this score is only rounding, so is the variance. */
  readonly restsOn?: ResidualScore;
  /** It is undefined for a contrast that cannot be estimated without some cluster. */
  readonly leavesOut?: true;
  /** It has no theory where the fit is only a linearization. */
  readonly leastSquaresOnly?: true;
  /** Whether it needs more than these routes give. */
  isOutOfReach?(plan: Plan): boolean;
}

/** G − 1, or the residual degrees of freedom without clusters. */
export function clusterFreedom(design: ClusterDesign): number[] {
  const { clustering, clusters, residualFreedom } = design.fit;
  return design.each(() => clustering === "none" ? residualFreedom : clusters - 1);
}
