/** log det(I + sK), by the route that the plan gives it. The exact ones are here. */

import { once } from "../../common/once.ts";
import { cholesky } from "../../numeric/cholesky.ts";
import { addUpperProduct, Dense } from "../../numeric/dense.ts";
import { removeLeading, symmetricEigenvalues } from "../../numeric/eigen.ts";
import type { Part } from "../../numeric/job.ts";
import { runParts } from "../../numeric/parallel.ts";
import { dot, range, scale } from "../../numeric/vectors.ts";
import { sharedCopy, sharedFloats, withWorkspace } from "../../numeric/workspace.ts";
import { MOST_PAIRED_CLUSTERS, type Plan } from "../../plan.ts";
import {
  byEigenvalues,
  byExpansion,
  byLeadingEigenvalues,
  type LogDeterminant,
  logOfProduct,
  type ShiftMatrix,
} from "./approximations.ts";
import { interpolated } from "./interpolation.ts";

/** The rounding in a Cholesky determinant, for each unit of the greatest entry of sD. */
const ROUNDING = 1e-14;
/** Values with more rounding than this are not interpolated. */
const SMOOTH = 1e-10;
/** Deflation seeks this many eigenvalues, and all of them where K's rank is low. */
const DEFLATED = 24, LOW_RANK = 150;
/** It seeks only those that are this many times the rounding. */
const CLEAR = 1e3;

/** K, or with D's diagonal L, row after row. */
interface Stored {
  readonly count: number;
  readonly entries: Float64Array;
  readonly lengths?: Float64Array;
}

/** A table's terms are tested one after another, so that one term's matrix at a time is enough. */
export class LastMatrix {
  #held?: { readonly make: () => Stored; readonly stored: Stored };

  of<T extends Stored>(make: () => T): T {
    if (this.#held?.make !== make) this.#held = { make, stored: withWorkspace(make) };
    return this.#held.stored as T;
  }
}

function stored(dense: Dense): Stored {
  return { count: dense.rows, entries: sharedCopy(dense.entries) };
}

function logOfDefinite(a: Dense): number {
  cholesky(a);
  let total = 0;
  for (let i = 0; i < a.rows; i++) total += 2 * Math.log(a.get(i, i));
  return total;
}

/** From L, it is det(I + sD)·det(I − X), where X = L′(I/s + D)⁻¹L. */
export function determinantPart(
  { count, entries, lengths, points, out }: Stored & { points: number[]; out: Float64Array },
  { index }: Part,
): void {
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

/** For several s at once, on as many cores. */
function byCholesky({ count, entries, lengths }: Stored, points: number[]): Float64Array {
  const parts = points.length,
    out = sharedFloats(parts),
    input = { count, entries, lengths, points, out };
  const cost = parts * entries.length ** 2 / count / 20;
  runParts({ module: import.meta.url, task: determinantPart, input, parts, cost });
  return out;
}

/** A value, or nothing where s magnifies the rounding in K past the tolerance. */
type Attempt = (s: number, tolerance: number) => number | undefined;

function isResolved(rounding: number, tolerance: number): boolean {
  return rounding < Math.min(tolerance, 0.1);
}

function byInterpolation(matrix: ShiftMatrix, rounding: number, last: LastMatrix): Attempt {
  const make = (): Stored => {
    const loadings = matrix.loadings();
    return loadings
      ? { ...stored(loadings), lengths: matrix.diagonals().lengths }
      : stored(matrix.whole());
  };
  const exact = (points: number[]): Float64Array => byCholesky(last.of(make), points);
  const between = interpolated(matrix, exact);
  return (s, tolerance) => {
    if (!isResolved(s * rounding, tolerance)) return undefined;
    return s * rounding < SMOOTH ? between(s, tolerance) : exact([s])[0];
  };
}

/** A few dominant eigenvalues make the tail long. With them out of K, it takes few determinants. */
function byDeflation(matrix: ShiftMatrix, rounding: number, last: LastMatrix): Attempt {
  const { count, residualFreedom } = matrix;
  const sought = Math.min(count, DEFLATED + (residualFreedom <= LOW_RANK ? residualFreedom : 0));
  const make = (): Stored & { leading: Float64Array; trace: number; squareTrace: number } => {
    const rest = matrix.whole(), leading = removeLeading(rest, sought, CLEAR * rounding);
    let trace = 0, squareTrace = 0;
    for (let g = 0; g < rest.rows; g++) {
      const upper = rest.row(g).subarray(g);
      trace += upper[0];
      squareTrace += 2 * dot(upper, upper) - upper[0] ** 2;
    }
    return { ...stored(rest), leading, trace, squareTrace };
  };
  const { leading, trace, squareTrace } = last.of(make), first = byEigenvalues(leading);
  if (trace <= rounding) return first;
  const others = interpolated(
    { trace, squareTrace },
    (points) => byCholesky(last.of(make), points),
  );
  return (s, tolerance) => {
    const curvature = s * s * squareTrace / 2;
    if (curvature <= tolerance) return first(s, 0) + s * trace / (1 + curvature / (s * trace));
    return isResolved(s * rounding, tolerance) ? first(s, 0) + others(s, tolerance) : undefined;
  };
}

export function logDeterminant(matrix: ShiftMatrix, plan: Plan, last: LastMatrix): LogDeterminant {
  const route = plan.determinant;
  if (route === "leading eigenvalues") return byLeadingEigenvalues(matrix);
  const spectrum = once(() =>
    route === "interpolation" && matrix.count > MOST_PAIRED_CLUSTERS
      ? byLeadingEigenvalues(matrix)
      : byEigenvalues(withWorkspace(() => symmetricEigenvalues(matrix.whole())))
  );
  const rounding = ROUNDING * range(matrix.diagonals().lengths)[1], expansion = byExpansion(matrix);
  const planned = once(() =>
    route === "eigenvalues"
      ? spectrum()
      : (route === "deflation" ? byDeflation : byInterpolation)(matrix, rounding, last)
  );
  return (s, tolerance) =>
    expansion(s, tolerance) ?? planned()(s, tolerance) ?? spectrum()(s, tolerance);
}
