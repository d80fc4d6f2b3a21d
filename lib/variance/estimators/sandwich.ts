import type { Matrix } from "../../numeric/ml_matrix.ts";
import { residualScore, type Scores } from "../clusters/scores.ts";
import type { LinearizedFit } from "../clusters/linearized_fit.ts";
import { clusterFreedom, type Definition } from "./definition.ts";

/** Liang and Zeger's Σ (z_g′û_g)². With two-way clusters, V₁ + V₂ − V₁₂. */
function sandwich(clusters: Scores): Matrix {
  const first = clusters.sumOfSquares(residualScore);
  if (clusters.design.fit.clustering !== "two-way") return first;
  return first.add(clusters.sumOfSquares(residualScore, "second"))
    .sub(clusters.sumOfSquares(residualScore, "cells"));
}

/** Stata's factor, in which the nested effects count as one parameter, and their slopes in full. */
function smallSampleFactor(fit: LinearizedFit): number {
  const { n, clusters, parameters, nestedRank, residualFreedom } = fit;
  const all = parameters + Math.min(1, nestedRank) + (fit.nestedSlopes?.() ?? 0);
  // Slopes that their levels cannot identify are counted too, unless that leaves no rows over.
  const counted = all < n ? all : n - residualFreedom;
  return clusters / (clusters - 1) * (n - 1) / (n - counted);
}

export const cr0: Definition = {
  variance: sandwich,
  freedom: clusterFreedom,
  restsOn: residualScore,
  twoWay: true,
};

export const cr1: Definition = {
  ...cr0,
  variance: (clusters) => sandwich(clusters).mul(smallSampleFactor(clusters.design.fit)),
};
