import { LEAST_LOST } from "../../variance/sums/adjusted_scores.ts";
import { adjustedWeights } from "../../variance/sums/adjusted_weights.ts";
import { outcomeWeights } from "../../projection/least_squares/least_squares.ts";
import { addScaled, dotByRun, sum } from "../../numeric/matrix/vectors.ts";
import type { Estimates } from "./coefficients.ts";
import type { ClusterInfluence } from "../results.ts";

/** Each cluster's hold on the one coefficient in `estimate`. */
export function influence(
  estimate: Estimates,
  label: (cluster: number) => string,
): ClusterInfluence[] {
  const { regression, contrasts, lengths } = estimate.variances.scores;
  regression.requireOneWay("Influence");
  const { hat, leverage } = regression, { starts } = hat;
  const [z] = outcomeWeights(hat, contrasts), shares = dotByRun(z, z, starts);
  const shifts = dotByRun(adjustedWeights(hat, contrasts, -1)[0], hat.residuals, starts);
  const unreachable = addScaled(z, adjustedWeights(hat, contrasts, 0)[0], -1);
  const lost = dotByRun(unreachable, unreachable, starts);
  return Array.from(shares, (partialLeverage, g) => ({
    cluster: label(g),
    rows: starts[g + 1] - starts[g],
    leverage: sum(leverage.subarray(starts[g], starts[g + 1])),
    partialLeverage,
    estimate: lost[g] > LEAST_LOST ? NaN : estimate.values[0] - lengths[0] * shifts[g],
  }));
}
