/** MacKinnon, Nielsen and Webb's (2023) measures of each cluster's hold on a coefficient. */

import { LEAST_LOST } from "../projection/leave_out/cluster_block.ts";
import { requireLeastSquares, requireOneWay } from "../variance/clusters/linearized_fit.ts";
import { leaveOutShift } from "../variance/clusters/scores.ts";
import type { ClusterInfluence } from "./results.ts";
import type { Estimates } from "./tests.ts";

/** Each cluster's hold on the one coefficient in `estimate`. */
export function influence(
  { values: [value], variances: { fit, design, observed } }: Estimates,
): Pick<ClusterInfluence, "partialLeverage" | "estimate">[] {
  requireLeastSquares(fit, "Influence");
  requireOneWay(fit, "Influence");
  const { passes, norms: [norm] } = design, { layout } = passes;
  const [shifts] = observed.byCluster(leaveOutShift);
  const { plain } = passes.vectors(-1, [0]), [z] = plain, shares = layout.timesPlain(z, z);
  const reached = layout.timesPlain(z, passes.reachable([0], plain)[0]);
  return Array.from(shares, (share, g) => ({
    partialLeverage: share,
    estimate: share - reached[g] > LEAST_LOST ? NaN : value - norm * shifts[g],
  }));
}
