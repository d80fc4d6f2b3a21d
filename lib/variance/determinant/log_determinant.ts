/** log det(I + sK) for the calibrated test, by the route that the plan gives it. */

import { once } from "../../common/once.ts";
import { cholesky } from "../../numeric/cholesky.ts";
import { addUpperProduct, Dense } from "../../numeric/dense.ts";
import { leadingEigenvalues, removeLeading, symmetricEigenvalues } from "../../numeric/eigen.ts";
import { type Part, runParts } from "../../numeric/parallel.ts";
import { addScaled, dot, range, scale, sum } from "../../numeric/vectors.ts";
import { sharedCopy, sharedFloats, withWorkspace } from "../../numeric/workspace.ts";
import { MOST_PAIRED_CLUSTERS } from "../../plan.ts";
import type { ClusterDesign } from "../clusters/cluster_design.ts";
import { interpolated } from "./interpolation.ts";
import { ShiftMatrix } from "./shift_matrix.ts";

/** log det(I + sK), to within a tolerance. */
export type LogDeterminant = (s: number, tolerance: number) => number;
/** The same, or nothing where a route cannot meet the tolerance. */
type Attempt = (s: number, tolerance: number) => number | undefined;

/** The rounding in a Cholesky determinant, for each unit of the greatest entry of sD. */
const ROUNDING = 1e-14;
/** Values with more rounding than this are not interpolated. */
const SMOOTH = 1e-10;
/** Deflation seeks this many eigenvalues, and all of them where K's rank is low. */
const DEFLATED = 24, LOW_RANK = 150;
/** It seeks only those that are this many times the rounding. */
const CLEAR = 1e3;

/** For one contrast. A cheap expansion is tried first, then the plan's route, and last eigenvalues. */
export function shiftDeterminant(design: ClusterDesign, contrast: number): LogDeterminant {
  const matrix = new ShiftMatrix(design, contrast), route = design.passes.source.plan.determinant;
  if (route === "leading eigenvalues") return byLeadingEigenvalues(matrix);
  const spectrum = once(() =>
    route === "interpolation" && matrix.count > MOST_PAIRED_CLUSTERS
      ? byLeadingEigenvalues(matrix)
      : byEigenvalues(withWorkspace(() => symmetricEigenvalues(matrix.whole())))
  );
  const rounding = ROUNDING * range(matrix.diagonals.lengths)[1], expansion = byExpansion(matrix);
  const byFactors = route === "deflation" ? byDeflation : byInterpolation;
  const planned = route === "eigenvalues" ? spectrum : once(() => byFactors(matrix, rounding));
  return (s, tolerance) =>
    expansion(s, tolerance) ?? planned()(s, tolerance) ?? spectrum()(s, tolerance);
}

/** For a matrix with these eigenvalues, and `more` further ones of the size `rest`. */
function byEigenvalues(all: ArrayLike<number>, more: number = 0, rest: number = 0): LogDeterminant {
  const positive = Array.from(all).filter((value) => value > 0);
  return (s) =>
    positive.reduce((sum, value) => sum + Math.log1p(s * value), more * Math.log1p(s * rest));
}

/** Σ log(1 + s·value), with few logarithms. */
function logOfProduct(values: Float64Array, s: number): number {
  let total = 0, running = 1;
  for (let g = 0; g < values.length; g++) {
    if ((running *= 1 + s * values[g]) < 1e100) continue;
    total += Math.log(running);
    running = 1;
  }
  return total + Math.log(running);
}

/** Past this, det^−½ is zero in double precision, and a lower bound is as good as the value. */
const VANISHING = 1490;

/**
 * det(I + sK) = det(I + sD)·det(I − X), where X = L′(I/s + D)⁻¹L. At low leverage X is small but
 * along the contrast itself, so that direction is taken exactly and the rest to second order. This
 * needs no loadings. Gives undefined where a bound on the neglected terms passes the tolerance.
 */
function byExpansion(matrix: ShiftMatrix): Attempt {
  const { own, lengths } = matrix.diagonals;
  const through = addScaled(lengths.slice(), own, -1), along = dot(own, own);
  const rest = Math.max(0, matrix.squareTrace - along + dot(through, through) - along ** 2);
  const [least, greatest] = range(lengths), typical = dot(lengths, lengths) / sum(lengths);
  return (s, tolerance) => {
    let leading = 0, trace = 0;
    for (let g = 0; g < own.length; g++) {
      const share = s / (1 + s * lengths[g]);
      leading += share * own[g] * own[g];
      trace += share * through[g];
    }
    const [high, middle, low] = [least, typical, greatest].map((length) => s / (1 + s * length));
    const norm = leading + high * Math.sqrt(rest);
    const bound =
      rest / 2 * Math.max(high ** 2 / (1 - norm) - middle ** 2, middle ** 2 - low ** 2) +
      (high - low) ** 2 * along * Math.sqrt(rest);
    if (norm < 0.5 && bound <= tolerance) {
      return logOfProduct(lengths, s) + Math.log1p(-leading) - (trace - leading) -
        rest * middle ** 2 / 2;
    }
    // No eigenvalue of I − X is under 1 ÷ (1 + s·greatest), and the logarithm is concave.
    const floor = logOfProduct(lengths, s) - trace / (low * greatest) * Math.log1p(s * greatest);
    return floor > VANISHING ? floor : undefined;
  };
}

/**
 * Eigenvalues that are matched in two moments move a p of 0.001 by under 1%, where the greatest of
 * them times the sum of their squares, as shares of the trace, is below this…
 */
const HARMLESS = 1000 ** -1.5;
/** …which it is for all but this many, or else they are so alike that two moments describe them. */
const LEADING = 32;

/** For any number of clusters. The leading eigenvalues are found, and the rest count as equal. */
function byLeadingEigenvalues(matrix: ShiftMatrix): LogDeterminant {
  const { trace, squareTrace, count } = matrix, freedom = trace ** 2 / squareTrace;
  const equal = byEigenvalues([], freedom, trace / freedom);
  if (freedom ** -1.5 <= HARMLESS) return equal;
  // No eigenvalue of K is above the greatest of D.
  const { own, lengths } = matrix.diagonals, greatest = range(lengths)[1] / trace;
  if (greatest / freedom <= HARMLESS) return equal;
  // Where K is nearly diagonal, only what lies off the diagonal is matched in two moments.
  const ownFreedom = trace ** 2 / dot(own, own);
  const ownEqual = byEigenvalues([], ownFreedom, trace / ownFreedom);
  if (3 * greatest * (1 / freedom - 1 / ownFreedom) <= HARMLESS && freedom > LEADING) {
    return (s) => logOfProduct(own, s) + equal(s, 0) - ownEqual(s, 0);
  }
  const sought = Math.min(LEADING, count);
  const leading = leadingEigenvalues((rows) => matrix.times(rows), lengths, sought);
  const total = trace - sum(leading);
  if (!(total > 1e-12 * trace) || count <= LEADING) return byEigenvalues(leading);
  // The difference cancels where the rest hardly count, and then its bounds decide.
  const mean = (squareTrace - dot(leading, leading)) / total;
  const most = Math.min(total, lengths.toSorted().at(-LEADING)!);
  const each = Math.max(total / (count - leading.length), Math.min(mean, most));
  return byEigenvalues(leading, total / each, each);
}

/** Whether the rounding in K, once s has magnified it, is within the tolerance. */
function isResolved(rounding: number, tolerance: number): boolean {
  return rounding < Math.min(tolerance, 0.1);
}

/** Between a few exact determinants. */
function byInterpolation(matrix: ShiftMatrix, rounding: number): Attempt {
  const make = (): Stored => {
    const loadings = matrix.loadings(), entries = sharedCopy((loadings ?? matrix.whole()).entries);
    return { count: matrix.count, entries, lengths: loadings && matrix.diagonals.lengths };
  };
  const exact = (points: number[]): Float64Array => byCholesky(matrix.kept(make), points);
  const between = interpolated(matrix, exact);
  return (s, tolerance) => {
    if (!isResolved(s * rounding, tolerance)) return undefined;
    return s * rounding < SMOOTH ? between(s, tolerance) : exact([s])[0];
  };
}

/** A few dominant eigenvalues make the tail long. With them out of K, it takes few determinants. */
function byDeflation(matrix: ShiftMatrix, rounding: number): Attempt {
  // K's rank cannot exceed the residual degrees of freedom.
  const { count } = matrix, { residualFreedom } = matrix.design.fit;
  const sought = Math.min(count, DEFLATED + (residualFreedom <= LOW_RANK ? residualFreedom : 0));
  const make = (): Stored & { leading: Float64Array; trace: number; squareTrace: number } => {
    const rest = matrix.whole(), leading = removeLeading(rest, sought, CLEAR * rounding);
    const entries = sharedCopy(rest.mirror().entries), trace = sum(rest.diagonal);
    return { count, entries, leading, trace, squareTrace: dot(entries, entries) };
  };
  const { leading, trace, squareTrace } = matrix.kept(make), first = byEigenvalues(leading);
  if (trace <= rounding) return first;
  const exact = (points: number[]): Float64Array => byCholesky(matrix.kept(make), points);
  const others = interpolated({ trace, squareTrace }, exact);
  return (s, tolerance) => {
    const curvature = s * s * squareTrace / 2;
    if (curvature <= tolerance) return first(s, 0) + s * trace / (1 + curvature / (s * trace));
    return isResolved(s * rounding, tolerance) ? first(s, 0) + others(s, tolerance) : undefined;
  };
}

/** K, row after row, or else L with the diagonal of D. */
interface Stored {
  readonly count: number;
  readonly entries: Float64Array;
  readonly lengths?: Float64Array;
}

type Determinants = Stored & { readonly points: number[]; readonly out: Float64Array };

/** Exact values for several s at once, on as many cores. */
function byCholesky({ count, entries, lengths }: Stored, points: number[]): Float64Array {
  const parts = points.length, cost = parts * entries.length ** 2 / count / 20;
  const input = { count, entries, lengths, points, out: sharedFloats(parts) };
  runParts({ module: import.meta.url, task: determinantPart, input, parts, cost });
  return input.out;
}

function logOfDefinite(a: Dense): number {
  cholesky(a);
  return 2 * sum(a.diagonal.map(Math.log));
}

/** From L, it is det(I + sD)·det(I − X), where X = L′(I/s + D)⁻¹L. */
export function determinantPart(input: Determinants, { index }: Part): void {
  const { count, entries, lengths, points, out } = input;
  const s = points[index], dense = Dense.from(entries, count, entries.length / count);
  if (lengths) {
    lengths.forEach((length, g) => scale(dense.row(g), Math.sqrt(s / (1 + s * length))));
    const rest = addUpperProduct(Dense.identity(dense.columns), dense.transposed, dense, -1);
    out[index] = logOfProduct(lengths, s) + logOfDefinite(rest);
  } else {
    scale(dense.entries, s);
    for (let g = 0; g < count; g++) dense.add(g, g, 1);
    out[index] = logOfDefinite(dense);
  }
}
