/** log det(I + sK) exactly: by a Cholesky factor for each s, or by K's eigenvalues for all. */

import { cholesky, squareRoot } from "../../numeric/cholesky.ts";
import { addUpperProduct, Dense, product } from "../../numeric/dense.ts";
import { symmetricEigenvalues } from "../../numeric/eigen.ts";
import type { Part } from "../../numeric/job.ts";
import { runParts } from "../../numeric/parallel.ts";
import { scale } from "../../numeric/vectors.ts";
import { sharedCopy, sharedFloats, whenIdle, withWorkspace } from "../../numeric/workspace.ts";
import { inverseBlock } from "../../projection/effects/crossed.ts";
import { allLoadings, pairMatrix } from "../sums/pair_matrix.ts";
import {
  byEigenvalues,
  type LogDeterminant,
  logOfProduct,
  type ShiftMatrix,
} from "./shift_matrix.ts";

/** K itself, or D's diagonal and L. The entries come row after row. */
export interface Held {
  readonly count: number;
  readonly entries: Float64Array;
  readonly lengths?: Float64Array;
}

export function wholeMatrix(matrix: ShiftMatrix): Dense {
  const { own: diagonal } = matrix.diagonals(), { layout, w } = matrix.vector();
  return pairMatrix(layout, { left: w, right: w, diagonal });
}

function loadings(matrix: ShiftMatrix): Dense {
  const { layout, w } = matrix.vector(), { width, crossed } = layout.plan;
  const all = allLoadings(layout, w), levels = all.columnRange(width);
  const inverse = inverseBlock(crossed, Int32Array.from(Array(crossed.levels).keys()));
  product(levels.copy(), squareRoot(inverse).transposed, levels);
  return all;
}

/** The multiplications in one determinant from L, and from K. */
const thinSteps = (count: number, rank: number): number => count * rank ** 2 / 2 + rank ** 3 / 6;
const wholeSteps = (count: number): number => count ** 3 / 6;

/** A table's terms are tested one after another, so only one term's matrix is held. */
let latest: { make: () => Held; held: Held } | undefined;

function forget(): void {
  latest = undefined;
}

/** What `make` gives, which is made again only if another matrix was wanted meanwhile. */
export function heldBy<T extends Held>(make: () => T): T {
  if (latest?.make !== make) {
    latest = { make, held: withWorkspace(make) };
    whenIdle(forget);
  }
  return latest.held as T;
}

export function hold(dense: Dense): Held {
  return { count: dense.rows, entries: sharedCopy(dense.entries) };
}

/** In whichever form gives a determinant sooner. */
export function cheaperForm(matrix: ShiftMatrix): Held {
  return thinSteps(matrix.count, matrix.rank) < wholeSteps(matrix.count)
    ? { ...hold(loadings(matrix)), lengths: matrix.diagonals().lengths }
    : hold(wholeMatrix(matrix));
}

function logOfDefinite(a: Dense): number {
  cholesky(a);
  let total = 0;
  for (let i = 0; i < a.rows; i++) total += 2 * Math.log(a.get(i, i));
  return total;
}

/** From L, it is det(I + sD)·det(I − X), where X = L′(I/s + D)⁻¹L. */
export function determinantPart(
  { count, entries, lengths, points, out }: Held & { points: number[]; out: Float64Array },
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

/** Whether a Cholesky determinant with this much rounding serves. */
export function isResolved(rounding: number, tolerance: number): boolean {
  return rounding < Math.min(tolerance, 0.1);
}

/** For several s at once, on as many cores. */
export function byCholesky({ count, entries, lengths }: Held, points: number[]): Float64Array {
  const parts = points.length, out = sharedFloats(parts);
  const input = { count, entries, lengths, points, out };
  const cost = parts * (lengths ? thinSteps(count, entries.length / count) : wholeSteps(count)) / 5;
  runParts({ module: import.meta.url, task: determinantPart, input, parts, cost });
  return out;
}

export function byWholeMatrix(matrix: ShiftMatrix): LogDeterminant {
  return byEigenvalues(withWorkspace(() => symmetricEigenvalues(wholeMatrix(matrix))));
}
