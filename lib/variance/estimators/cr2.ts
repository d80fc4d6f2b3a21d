/** Bell and McCaffrey's estimator, unbiased when the errors are independent and of one variance. */

import { whiten } from "../../numeric/cholesky.ts";
import { sum } from "../../numeric/vectors.ts";
import { ClusterDesign, VMV } from "../clusters/cluster_design.ts";
import { halfwayScore } from "../clusters/scores.ts";
import { type Paired, pairSum } from "../sums/pairs.ts";
import { LEAST_LOST } from "../sums/pass.ts";
import { reachableVectors } from "../sums/square_trace.ts";
import type { Definition } from "./definition.ts";

export const cr2: Definition = {
  variance: (clusters) => clusters.sumOfSquares(halfwayScore),
  /** Satterthwaite's tr(C)²/tr(C²), for the quadratic form C = MVV′M. */
  freedom(design) {
    const trace = design.trace(VMV), squares = design.squareTrace(VMV);
    return design.each((j) => trace[j] > LEAST_LOST ? trace[j] ** 2 / squares[j] : NaN);
  },
  restsOn: halfwayScore,
};

/** V_s′MV_t for any two contrasts. Its trace is their expected CR2 covariance. */
function pairings({ passes, contrasts }: ClusterDesign): (s: number, t: number) => Paired {
  const all = [...contrasts.keys()], { plain, adjusted } = passes.vectors(halfwayScore, all);
  const reachable = reachableVectors(passes, all, plain);
  return (s, t) => ({
    left: adjusted[s],
    right: adjusted[t],
    diagonal: passes.layout.timesPlain(plain[s], reachable[t]),
  });
}

/** Pustejovsky and Tipton's η: the degrees of freedom of the Wishart with CR2's total variance. */
export function hotellingFreedom(design: ClusterDesign): number {
  const given = pairings(design), count = design.contrasts.length;
  const expected = design.each((s) => design.each((t) => sum(given(s, t).diagonal)));
  const contrasts = whiten(design.matrix(expected.flat()), design.contrasts);
  if (contrasts === undefined) return NaN;

  const standard = new ClusterDesign(design.fit, contrasts), pair = pairings(standard);
  const { norms, passes: { layout } } = standard;
  let total = 0;
  for (let s = 0; s < count; s++) {
    for (let t = s; t < count; t++) {
      const alike = pairSum(layout, pair(s, s), pair(t, t));
      const across = s === t ? 0 : pairSum(layout, pair(s, t), pair(t, s));
      total += 2 * (alike + across) * (norms[s] * norms[t]) ** 2;
    }
  }
  return count * (count + 1) / total;
}
