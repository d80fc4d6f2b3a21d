import type { LinearizedFit } from "../clusters/linearized_fit.ts";
import { residualScore } from "../clusters/scores.ts";
import { clusterFreedom, type Definition } from "./definition.ts";

/** Stata's factor, in which the nested effects count as one parameter, and their slopes in full. */
export function smallSampleFactor(fit: LinearizedFit): number {
  const { n, clusters, parameters, nestedRank, residualFreedom } = fit;
  const all = parameters + Math.min(1, nestedRank) + (fit.nestedSlopes?.() ?? 0);
  // Slopes that their levels cannot identify are counted too, unless that leaves no rows over.
  const counted = all < n ? all : n - residualFreedom;
  return clusters / (clusters - 1) * (n - 1) / (n - counted);
}

/** Liang and Zeger's Σ (z_g′û_g)². */
export const cr0: Definition = {
  variance: (clusters) => clusters.sumOfSquares(residualScore),
  freedom: clusterFreedom,
  restsOn: residualScore,
};

export const cr1: Definition = {
  ...cr0,
  variance: (clusters) => cr0.variance(clusters).mul(smallSampleFactor(clusters.design.fit)),
};

/** For a model that gives only its scores: their squares times G ÷ (G − 1). */
export const scoresCr1: Definition = {
  variance(clusters) {
    const { clusters: count } = clusters.design.fit;
    return cr0.variance(clusters).mul(count / (count - 1));
  },
  freedom: (design) => design.each(() => design.fit.clusters - 1),
};
