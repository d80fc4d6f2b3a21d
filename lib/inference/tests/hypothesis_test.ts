import { adjustedWeights } from "../../variance/sums/adjusted_weights.ts";
import { cellsOf } from "../../variance/sums/loadings.ts";
import { type Paired, pairSum } from "../../variance/sums/pair_sum.ts";
import type { Regression } from "../../models/regression.ts";
import { reachableWeights } from "../../variance/sums/satterthwaite.ts";
import type { ClusterScores } from "../../variance/cluster_scores.ts";
import type { EstimatorName } from "../../variance/estimator_name.ts";
import { Variances } from "../../variance/variances.ts";
import { LeaveoutError } from "../../common/leaveout_error.ts";
import { cholesky, solveForward } from "../../numeric/matrix/cholesky.ts";
import { Dense } from "../../numeric/matrix/dense.ts";
import { product } from "../../numeric/matrix/products.ts";
import { type Columns, crossProduct } from "../../numeric/solvers/columns.ts";
import { dot, dotByRun } from "../../numeric/matrix/vectors.ts";
import { withWorkspace } from "../../numeric/memory/workspace.ts";
import { quotedList } from "../../common/phrases.ts";
import { fTail, twoSidedP } from "../../numeric/probability/distributions.ts";
import type { HypothesisTest } from "../results.ts";

/** A linear hypothesis about a fit. */
export interface Hypothesis {
  readonly text: string;
  /** The c of its z = Qc. */
  readonly contrast: Float64Array;
  /** Its estimate, less the value that it claims. */
  readonly departure: number;
}

/** R⁻ᵀB, where R′R = A, or undefined if A is not safely positive definite. */
function whiten(a: Dense, b: Dense): Dense | undefined {
  const factor = a.copy();
  cholesky(factor, Float64Array.from({ length: a.rows }, (_, i) => 1e-13 * Math.abs(a.get(i, i))));
  for (let i = 0; i < a.rows; i++) if (factor.get(i, i) === 0) return undefined;
  return solveForward(factor, b.copy());
}

const rowsOf = (contrasts: Columns): Dense => Dense.fromRows(contrasts, 0, contrasts[0].length);

/** Pustejovsky and Tipton's η: the degrees of freedom of the Wishart with CR2's total variance. */
function hotellingFreedom({ regression: { hat }, contrasts, essential }: ClusterScores): number {
  const anyLost = essential.some((clusters) => clusters.length > 0), count = contrasts.length;
  const standard = withWorkspace(() =>
    whiten(crossProduct(reachableWeights(hat, contrasts, anyLost)), rowsOf(contrasts))?.toRows()
  );
  if (standard === undefined) return NaN;
  const z = reachableWeights(hat, standard, anyLost), v = adjustedWeights(hat, standard, -0.5);
  const cells = cellsOf(hat);
  const pair = (s: number, t: number): Paired => ({
    left: v[s],
    right: v[t],
    diagonal: dotByRun(z[s], z[t], hat.starts),
  });
  let total = 0;
  for (let s = 0; s < count; s++) {
    for (let t = s; t < count; t++) {
      const alike = pairSum(hat, cells, pair(s, s), pair(t, t));
      total += 2 * (s === t ? alike : alike + pairSum(hat, cells, pair(s, t), pair(t, s)));
    }
  }
  return count * (count + 1) / total;
}

function waldStatistic(
  variances: Variances,
  name: EstimatorName,
  hypotheses: readonly Hypothesis[],
): number {
  const count = hypotheses.length, entries = variances.matrix(name).to1DArray();
  const named = quotedList(hypotheses.map(({ text }) => text));
  if (entries.some(Number.isNaN)) {
    throw new LeaveoutError(
      "undefined-variance",
      `Cannot test ${named}: the ${name} variance is undefined. The fit's notes say why.`,
    );
  }
  const departures = Dense.from(hypotheses.map(({ departure }) => departure), count, 1);
  const standard = whiten(Dense.from(entries, count, count), departures);
  if (standard) return dot(standard.entries, standard.entries);
  const mend = count >= variances.regression.clusters || name === "CR2"
    ? "Test fewer hypotheses: there are too few clusters for these."
    : 'Use .vcov("CR2") with one-way clusters, which is never negative.';
  throw new LeaveoutError(
    "not-positive-definite",
    `Cannot test ${named}: the ${name} variance matrix is not positive definite. ${mend}`,
  );
}

/**
 * One hypothesis by t. Several by HTZ under CR2, and otherwise by F on their least degrees of
 * freedom.
 */
export function hypothesisTest(
  regression: Regression,
  name: EstimatorName,
  hypotheses: readonly Hypothesis[],
): HypothesisTest {
  const contrasts = hypotheses.map(({ contrast }) => contrast), count = hypotheses.length;
  const about = {
    hypotheses: hypotheses.map(({ text }) => text),
    estimator: name,
    numeratorDf: count,
  };
  if (
    !withWorkspace(() =>
      whiten(product(rowsOf(contrasts), rowsOf(contrasts).transposed), Dense.empty(count, 0))
    )
  ) {
    throw new LeaveoutError(
      "not-positive-definite",
      `Cannot test ${quotedList(about.hypotheses)} jointly: one repeats or contradicts the ` +
        "others, so their variance matrix is not positive definite. Leave it out.",
    );
  }
  const variances = new Variances(regression, contrasts), hotelling = name === "CR2" && count > 1;
  const wald = withWorkspace(() => waldStatistic(variances, name, hypotheses));
  const freedom = hotelling
    ? hotellingFreedom(variances.scores)
    : Math.min(...variances.freedom(name));
  if (count === 1) {
    const statistic = Math.sign(hypotheses[0].departure) * Math.sqrt(wald);
    return { ...about, statistic, df: freedom, p: twoSidedP(statistic, freedom) };
  }
  const df = hotelling ? freedom - count + 1 : freedom, statistic = wald / count * df / freedom;
  if (df > 0) return { ...about, statistic, df, p: fTail(statistic, count, df) };
  throw new LeaveoutError(
    "no-degrees-of-freedom",
    `The clusters leave no degrees of freedom for a joint test of ${count} hypotheses. Test fewer.`,
  );
}
