/**
 * Kolesár's (2013) jackknife IV, UJIVE, leaving out clusters. M° removes the other regressors and
 * the effects, and M¹ the instruments too. With B = blockdiag(M_gg⁺), BMx holds each cluster's
 * residuals from the fit without it. So A = B°M° − B¹M¹ has zero diagonal blocks, and x̃ = Ax is what
 * the instruments predict of x, with none of a cluster's own error in it.
 */

import { Random } from "../numeric/random.ts";
import { addScaled, type Columns, dot, dotByRun, multiplyEach } from "../numeric/vectors.ts";
import { sharedCopy, sharedFloats } from "../numeric/workspace.ts";
import { annihilate } from "../projection/least_squares/prepare_columns.ts";
import { LEAST_LOST } from "../projection/leave_out/cluster_block.ts";
import type { Projection } from "../projection/projection.ts";
import type { Sources } from "../projection/sample/partition.ts";
import { valuesOf } from "./least_squares.ts";

interface JackknifeEstimate {
  readonly estimate: number;
  /** The sum of the clusters' squared scores, over (x̃′x)². */
  readonly variance: number;
  /** The part of the estimate that comes from what M° removes of y, which the variance leaves out. */
  readonly fromLevel: number;
  /** The first stage's effective F under CR0. */
  readonly strength: number;
}

const less = (a: Float64Array, b: Float64Array, multiple: number = 1): Float64Array =>
  addScaled(sharedCopy(a), b, -multiple);

/**
 * The estimate, from the projections without the instruments and with them. Or else a cluster in
 * which alone some direction of the instruments lies, so that its block of A is not zero.
 */
export function jackknifeIv(
  short: Projection,
  long: Projection,
  [ySource, xSource]: Sources,
  /** M°y, M°x and M¹x, in the order that both projections' samples have. */
  [yShort, xShort, v]: Columns,
): JackknifeEstimate | number {
  const { starts, order, rootWeights } = short.sample;
  const [y, x] = [ySource, xSource].map((source) => valuesOf(source, order))
    .map((values) => rootWeights ? multiplyEach(values, rootWeights) : values);
  const residualOf = ({ factorization }: Projection, column: Float64Array): Float64Array => {
    annihilate(factorization, [column]);
    return column;
  };
  // A residual of M° has no part in the null space of M¹_gg, unless the instruments put one there.
  const noise = residualOf(short, new Random(1).normals(sharedFloats(v.length)));
  const byLong = long.leaveOut(-1, { residuals: [yShort, xShort, v], weights: [noise] });
  const essential = byLong.lost[0].findIndex((square) => square > LEAST_LOST);
  if (essential >= 0) return essential;
  const [longY, longX, longV] = byLong.residuals;
  const [shortY, shortX] = short.leaveOut(-1, { residuals: [yShort, xShort] }).residuals;

  const predicted = less(shortX, longV), denominator = dot(predicted, x);
  const estimate = dot(predicted, y) / denominator;
  // ê = M°(y − β̂x), and A′ê = M°B°ê − M¹B¹ê.
  const e = less(yShort, xShort, estimate);
  const shortE = residualOf(short, less(shortY, shortX, estimate));
  const transposed = less(shortE, residualOf(long, less(longY, longX, estimate)));
  const scores = addScaled(dotByRun(predicted, e, starts), dotByRun(v, transposed, starts), 1);

  // The orthonormal instruments' variances add up to Σ v_g′(M°_gg − M¹_gg)v_g.
  const [withShort, withLong] = [short, long].map(({ leaveOut }) =>
    leaveOut(1, { residuals: [v] }).residuals[0]
  );
  const explained = less(xShort, v);
  return {
    estimate,
    variance: dot(scores, scores) / denominator ** 2,
    fromLevel: estimate - dot(predicted, yShort) / denominator,
    strength: dot(explained, explained) / Math.max(0, dot(v, less(withShort, withLong))),
  };
}
