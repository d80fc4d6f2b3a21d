import type { Matrix } from "../numeric/matrix/ml_matrix.ts";
import type { Regression } from "../models/regression.ts";
import type { ClusterScores } from "./cluster_scores.ts";
import { centeredCrossfit, crossfit } from "./estimators/crossfit.ts";
import type { EstimatorName } from "./estimator_name.ts";
import { hrk, hrkFreedom } from "./estimators/hartley_rao_kiefer.ts";
import { iid } from "./estimators/iid.ts";
import { cr0, cr1, cr2, cr3, jackknife } from "./estimators/sandwich.ts";

export interface Definition {
  variance(clusters: ClusterScores): Matrix;
  /** The degrees of freedom of each contrast. */
  freedom(clusters: ClusterScores): number[];
  /** It is undefined for a contrast that cannot be estimated without some cluster. */
  readonly leavesOut?: true;
  readonly twoWay?: true;
}

function residualFreedom({ contrasts, regression }: ClusterScores): number[] {
  return contrasts.map(() => regression.residualFreedom);
}

/** G − 1, or n − p without clusters. */
function clusterFreedom({ contrasts, regression }: ClusterScores): number[] {
  return contrasts.map(() =>
    regression.sample.clustered ? regression.clusters - 1 : regression.residualFreedom
  );
}

const crossfitFreedom = (clusters: ClusterScores): number[] => clusters.crossfitFreedom();

const ESTIMATORS: Readonly<Record<EstimatorName, Definition>> = {
  "LCOC": { variance: crossfit, freedom: crossfitFreedom, leavesOut: true },
  "LCOC-centered": { variance: centeredCrossfit, freedom: crossfitFreedom, leavesOut: true },
  "HRK": { variance: hrk, freedom: hrkFreedom, leavesOut: true },
  "CR0": { variance: cr0, freedom: clusterFreedom, twoWay: true },
  "CR1": { variance: cr1, freedom: clusterFreedom, twoWay: true },
  "CR2": { variance: cr2, freedom: (clusters) => clusters.rootFreedom() },
  "CR3": { variance: cr3, freedom: clusterFreedom, leavesOut: true },
  "jackknife": { variance: jackknife, freedom: clusterFreedom, leavesOut: true },
  "iid": { variance: iid, freedom: residualFreedom },
};

/** Refuses an estimator that the regression's clusters rule out. */
export function definitionOf(regression: Regression, name: EstimatorName): Definition {
  if (!ESTIMATORS[name].twoWay) regression.requireOneWay(name);
  return ESTIMATORS[name];
}

/** LCOC, centered where the model has a constant that no nested effect removes. */
export function usualCrossfit({ ranks, constant }: Regression): EstimatorName {
  return ranks.nested > 0 || constant === "none" ? "LCOC" : "LCOC-centered";
}

export function defaultEstimator(regression: Regression): EstimatorName {
  return regression.sample.twoWay ? "CR1" : usualCrossfit(regression);
}
