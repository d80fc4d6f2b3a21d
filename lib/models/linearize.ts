import { LeaveoutError } from "../common/leaveout_error.ts";
import { memoize, once } from "../common/once.ts";
import { counted } from "../common/phrases.ts";
import { dot } from "../numeric/matrix/vectors.ts";
import type { Columns } from "../numeric/solvers/columns.ts";
import { type BlockSource, rowSource } from "../projection/blocks/batch.ts";
import { oneWayHat } from "../projection/hat/one_way.ts";
import { nestedSlopeCount } from "../projection/hat/ranks.ts";
import { spanOf } from "../projection/least_squares/factorization.ts";
import type { Solution } from "../projection/least_squares/solution.ts";
import type { Projection } from "../projection/projection.ts";
import { clusterRuns } from "../projection/sample/sample.ts";
import type { LinearizedFit, Way } from "../variance/source/linearized_fit.ts";
import { plainScores } from "../variance/sums/plain_scores.ts";

export function checkFreedom(n: number, parameters: number): void {
  if (n > parameters) return;
  throw new LeaveoutError(
    "no-degrees-of-freedom",
    `The model has ${counted(parameters, "parameter")}, effects included, ` +
      `for ${counted(n, "row")}, which leaves no residual degrees of freedom. Use fewer ` +
      "terms or more rows.",
  );
}

/** A design and its residuals, as the variances see them. */
export function linearize(
  projection: Projection,
  { residuals, outcome }: Pick<Solution, "residuals" | "outcome">,
  approximates?: string,
): LinearizedFit {
  const { sample, factorization, ranks, obstacle } = projection, { n, basis } = factorization;
  const parameters = factorization.kept.length + ranks.crossed, { centered } = outcome;
  checkFreedom(n, parameters + ranks.nested);
  const sources = new Map<Way, BlockSource>();
  return {
    n,
    clusters: Math.min(sample.starts.length, sample.twoWay?.second.starts.length ?? Infinity) - 1,
    clustering: sample.twoWay ? "two-way" : sample.clustered ? "one-way" : "none",
    parameters,
    nestedRank: ranks.nested,
    nestedSlopes: once(() => nestedSlopeCount(sample, ranks)),
    residualFreedom: n - parameters - ranks.nested,
    hasConstant: projection.constant !== "none",
    residualSquares: dot(residuals, residuals),
    outcomeSquares: outcome.rawSquares,
    outcomeMean: outcome.nested ? 0 : outcome.mean,
    approximates,
    obstacle,
    blocks(way: Way = "first"): BlockSource | undefined {
      if (!sample.twoWay) {
        return memoize(sources, way, () => rowSource({ ...projection.hat, residuals, centered }));
      }
      // Only the design is read, to find the clusters that a coefficient needs.
      const hat = oneWayHat(sample, spanOf(factorization), clusterRuns(sample, way));
      return hat && rowSource({ ...hat, residuals, centered });
    },
    scoreSquares(contrasts: Columns, way: Way): Float64Array {
      const { columns, multiples } = basis.express(contrasts);
      return plainScores(columns, residuals, clusterRuns(sample, way), multiples);
    },
  };
}
