import { RESIDUAL } from "../projection/leave_out/source.ts";
import { requireBlocks, requireLeastSquares } from "../variance/clusters/linearized_fit.ts";
import { LEAST_LOST } from "../variance/sums/pass.ts";
import { reachableVectors } from "../variance/sums/square_trace.ts";
import type { ClusterInfluence } from "./results.ts";
import type { Estimates } from "./tests.ts";

/** What is known of a cluster apart from any coefficient. */
export type ClusterFacts = Pick<ClusterInfluence, "cluster" | "rows" | "leverage">;

/** Each cluster's hold on the one coefficient in `estimate`. */
export function influence(
  { values: [value], variances: { fit, design } }: Estimates,
  clusters: () => ClusterFacts[],
): ClusterInfluence[] {
  requireLeastSquares(fit, "Influence");
  requireBlocks(fit, "Influence");
  const { passes, norms: [norm] } = design, { layout } = passes;
  // The pass that finds the essential clusters also keeps the vectors.
  passes.gathered(-1);
  const { plain, adjusted: [w] } = passes.vectors(-1, [0]), [z] = plain;
  const shares = layout.timesPlain(z, z), shifts = layout.scores(w, RESIDUAL);
  const reached = layout.timesPlain(z, reachableVectors(passes, [0], plain)[0]);
  return clusters().map((facts, g) => ({
    ...facts,
    partialLeverage: shares[g],
    estimate: shares[g] - reached[g] > LEAST_LOST ? NaN : value - norm * shifts[g],
  }));
}
