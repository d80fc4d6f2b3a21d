/** Bell and McCaffrey's estimator, unbiased when the errors are independent and of one variance. */

import { whiten } from "../../numeric/cholesky.ts";
import { dot, sum } from "../../numeric/vectors.ts";
import { LEAST_LOST } from "../../projection/leave_out/cluster_block.ts";
import { ClusterDesign } from "../clusters/cluster_design.ts";
import { cr2Score } from "../clusters/scores.ts";
import type { PairMatrix } from "../sums/layout.ts";
import { pairSums } from "../sums/pair_sums.ts";
import { type Length, VV, ZZ } from "../sums/pass.ts";
import { AMPLE_FREEDOM, FREEDOM_TOLERANCE, VMV } from "../sums/traces.ts";
import type { Definition } from "./definition.ts";

export const cr2: Definition = {
  variance: (clusters) => clusters.sumOfSquares(cr2Score),
  /** Satterthwaite's tr(C)²/tr(C²), for the quadratic form C = MVV′M. */
  freedom(design) {
    const trace = design.trace(VMV), squares = design.squareTrace(VMV);
    return design.each((j) => trace[j] > LEAST_LOST ? trace[j] ** 2 / squares[j] : NaN);
  },
  restsOn: cr2Score,
  isOutOfReach: ({ leavingOut }) => leavingOut === "folds",
};

/** V_s′MV_t for any two contrasts. Its trace is their expected CR2 covariance. */
function pairings({ passes }: ClusterDesign): (s: number, t: number) => PairMatrix {
  const { all } = passes, { plain, adjusted } = passes.vectors(cr2Score, all);
  const reachable = passes.reachable(all, plain);
  const diagonalOf = (s: number, t: number) => passes.layout.timesPlain(plain[s], reachable[t]);
  return (s, t) => ({ left: adjusted[s], right: adjusted[t], diagonal: diagonalOf(s, t) });
}

/** Pustejovsky and Tipton's η: the degrees of freedom of the Wishart with CR2's total variance. */
export function hotellingFreedom(design: ClusterDesign): number {
  const given = pairings(design), count = design.contrasts.length;
  const expected = design.each((s) => design.each((t) => sum(given(s, t).diagonal)));
  const contrasts = whiten(design.matrix(expected.flat()), design.contrasts);
  if (contrasts === undefined) return NaN;

  const standard = new ClusterDesign(design.fit, contrasts), pair = pairings(standard);
  const { norms, passes } = standard, own = standard.each((s) => pair(s, s));
  const freedomBy = (sums: (factors: [PairMatrix, PairMatrix][]) => number[]): number =>
    count * (count + 1) / sum(standard.each((s) => {
      const later = passes.all.slice(s), alike = sums(later.map((t) => [own[s], own[t]]));
      const across = [0, ...sums(later.slice(1).map((t) => [pair(s, t), pair(t, s)]))];
      return sum(later.map((t, i) => 2 * (alike[i] + across[i]) * (norms[s] * norms[t]) ** 2));
    }));

  if (passes.source.plan.traceShortcuts !== "none") {
    const rough = freedomBy((factors) => factors.map(([p, q]) => dot(p.diagonal, q.diagonal)));
    // Off its diagonal, the matrix of s and t has squares of at most spreads[s] × spreads[t].
    const spreads = standard.each((s) => {
      const zzTimes = (length: Length): number => passes.sumOfLengths(cr2Score, s, ZZ, length);
      return Math.sqrt(Math.max(0, zzTimes(VV) - zzTimes(ZZ))) * norms[s] ** 2;
    });
    const error = 2 * sum(spreads) ** 2 * rough / (count * (count + 1));
    if (error < FREEDOM_TOLERANCE && rough > AMPLE_FREEDOM + count) return rough;
  }
  return freedomBy((factors) => pairSums(passes, factors));
}
