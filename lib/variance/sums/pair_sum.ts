/** The sums over pairs of clusters that degrees of freedom need, without forming the pairs. */

import { Dense } from "../../numeric/matrix/dense.ts";
import { addProduct, traceOfProduct } from "../../numeric/matrix/products.ts";
import { type Four, sparseTrace, sparseTraceUnder } from "../../numeric/matrix/sparse.ts";
import { addScaled, dot, dotByRun } from "../../numeric/matrix/vectors.ts";
import { forEachChunk, withWorkspace } from "../../numeric/memory/workspace.ts";
import { sharedFloats } from "../../numeric/memory/shared_arrays.ts";
import { applyInverseToRows, type Hat } from "../../projection/hat/hat.ts";
import { annihilate } from "../../projection/least_squares/least_squares.ts";
import { addLevelProducts, basisLoadings, type Cells, levelLoadings } from "./loadings.ts";

/** The G × G matrix of a_g′M_gh b_h, given by two columns and its own diagonal. */
export interface Paired {
  readonly left: Float64Array;
  readonly right: Float64Array;
  readonly diagonal: Float64Array;
}

/**
 * Subtracting a cluster's pair with itself costs about this factor of precision at most. Beyond it,
 * as when M_gg is nearly singular, the cluster's pairs are summed one by one.
 */
export const MOST_CANCELLED = 1e5;

/** Applies `make` once for each distinct item. */
function mapDistinct<T, U>(items: readonly T[], make: (distinct: T[]) => U[]): U[] {
  const distinct = [...new Set(items)], made = make(distinct);
  return items.map((item) => made[distinct.indexOf(item)]);
}

/** Overwrites the loadings. */
function levelTrace(hat: Hat, cells: Cells, loadings: Float64Array[]): number {
  const { inverse, diagonal } = hat.crossed;
  if (cells.width === 0) return 0;
  if (!diagonal) return sparseTraceUnder(cells, loadings as unknown as Four, inverse);
  for (const values of new Set(loadings)) {
    for (let cell = 0; cell < values.length; cell++) {
      values[cell] *= Math.sqrt(inverse[cells.columns[cell]]);
    }
  }
  return sparseTrace(cells, loadings as unknown as Four);
}

/** Σ (b_g′H_gh c_h)(d_h′H_hg a_g) over all g and h: tr(A′B Γ C′D Γ), for the columns' loadings. */
function loadingTrace(hat: Hat, cells: Cells, columns: Four): number {
  const { width } = hat, clusters = hat.starts.length - 1;
  const step = Math.max(128, Math.floor(8192 / (width + 1)));
  const levels = mapDistinct(columns, (distinct) => distinct.map((v) => levelLoadings(cells, v)));
  const repeated = columns[0] === columns[2] && columns[1] === columns[3];
  const sums = (repeated ? [0] : [0, 2]).map((at) => ({
    at,
    basis: Dense.zeros(width, width),
    left: Dense.zeros(cells.width, width),
    right: Dense.zeros(cells.width, width),
  }));
  forEachChunk(0, clusters, step, (first, end) => {
    const dense = mapDistinct(columns, (distinct) => basisLoadings(hat, distinct, first, end));
    for (const { at, basis, left, right } of sums) {
      addProduct(basis, dense[at].transposed, dense[at + 1]);
      addLevelProducts(left, cells, levels[at], dense[at + 1], first);
      addLevelProducts(right, cells, levels[at + 1], dense[at], first);
    }
  });
  const [one, other = one] = sums;
  const mixed = (a: Dense, b: Dense): number =>
    withWorkspace(() => {
      const weighted = a.copy();
      applyInverseToRows(hat, weighted);
      return dot(weighted.entries, b.entries);
    });
  const across = repeated
    ? 2 * mixed(one.left, one.right)
    : mixed(one.left, other.right) + mixed(one.right, other.left);
  return traceOfProduct(one.basis, other.basis) + across + levelTrace(hat, cells, levels);
}

/** a_g′M_gh b_h for one h and every g. */
function columnOf(hat: Hat, a: Float64Array, b: Float64Array, h: number): Float64Array {
  const alone = sharedFloats(b.length);
  alone.set(b.subarray(hat.starts[h], hat.starts[h + 1]), hat.starts[h]);
  annihilate(hat, [alone]);
  return dotByRun(a, alone, hat.starts);
}

/** Σ P_gh Q_gh over all g and h, for columns that come from contrasts of unit length. */
export function pairSum(hat: Hat, cells: Cells, p: Paired, q: Paired): number {
  const { starts } = hat, clusters = starts.length - 1;
  const [ownP, ownQ] = [p, q].map(({ left, right, diagonal }) =>
    addScaled(dotByRun(left, right, starts), diagonal, -1)
  );
  const heavy = new Set<number>();
  let sum = dot(p.diagonal, q.diagonal);
  for (let g = 0; g < clusters; g++) {
    if (Math.abs(ownP[g] * ownQ[g]) > MOST_CANCELLED / clusters) heavy.add(g);
    else sum -= ownP[g] * ownQ[g];
  }

  for (const h of heavy) {
    const [columnP, columnQ] = [p, q].map(({ left, right }) => columnOf(hat, left, right, h));
    const [rowP, rowQ] = [p, q].map(({ left, right }) => columnOf(hat, right, left, h));
    for (let g = 0; g < clusters; g++) {
      if (g !== h) sum += columnP[g] * columnQ[g];
      if (!heavy.has(g)) sum += rowP[g] * rowQ[g];
    }
  }
  const withoutHeavy = (column: Float64Array): Float64Array => {
    const copy = heavy.size > 0 ? column.slice() : column;
    for (const h of heavy) copy.fill(0, starts[h], starts[h + 1]);
    return copy;
  };
  const columns = mapDistinct(
    [q.left, p.left, p.right, q.right],
    (distinct) => distinct.map(withoutHeavy),
  );
  return sum + withWorkspace(() => loadingTrace(hat, cells, columns as unknown as Four));
}
