/**
 * The G × G matrices of a_g′M_gh b_h, for cluster vectors a and b, without forming them. Off the
 * diagonal, an entry is minus a product of loadings.
 */

import { addProduct, addUpperProduct, Dense, traceOfProduct } from "../../numeric/dense.ts";
import { sparseTrace, sparseTraceUnder, type TraceFactors } from "../../numeric/sparse.ts";
import { dot } from "../../numeric/vectors.ts";
import { forEachChunk, withWorkspace } from "../../numeric/workspace.ts";
import { applyInverse, applyLevelInverse, loadingCount } from "../../projection/leave_out/hat.ts";
import type { Layout } from "./layout.ts";
import { addByLevel, subtractByCluster } from "./loadings.ts";
import { isQuickWhole, type Paired, pairMatrix } from "./pair_matrix.ts";

/**
 * Subtracting a cluster's pair with itself costs about this factor of precision at most. Beyond it,
 * as when M_gg is nearly singular, the cluster's pairs are summed one by one.
 */
export const MOST_CANCELLED = 1e5;

function forEachRange({ plan }: Layout, visit: (first: number, end: number) => void): void {
  forEachChunk(0, plan.count, Math.max(128, Math.floor(8192 / (plan.width + 1))), visit);
}

/** Applies `make` once for each distinct item. */
function mapDistinct<T, U>(items: readonly T[], make: (distinct: T[]) => U[]): U[] {
  const distinct = [...new Set(items)], made = make(distinct);
  return items.map((item) => made[distinct.indexOf(item)]);
}

/** The loadings of a vector in some clusters, with a column for each. */
export function loadingsAt(
  layout: Layout,
  vector: Float64Array,
  clusters: readonly number[],
): Dense {
  const { width, cells } = layout.plan, levels = layout.onLevels(vector);
  const out = Dense.zeros(clusters.length, loadingCount(layout.plan));
  clusters.forEach((g, i) => {
    withWorkspace(() => out.rowRange(i, 1).assign(layout.onBasis([vector], g, g + 1)[0]));
    for (let cell = cells.starts[g]; cell < cells.starts[g + 1]; cell++) {
      out.set(i, width + cells.columns[cell], levels[cell]);
    }
  });
  return out.transposed.copy();
}

/** For each vector, a column with the sum of its loadings times its own multiples. */
export function combinedLoadings(
  layout: Layout,
  vectors: readonly Float64Array[],
  multiples: readonly Float64Array[],
): Dense {
  const { width, cells, count } = layout.plan;
  const out = Dense.zeros(loadingCount(layout.plan), vectors.length);
  forEachRange(layout, (first, end) => {
    layout.onBasis(vectors, first, end).forEach((basis, j) => {
      const column = Dense.from(multiples[j].subarray(first, end), end - first, 1);
      addProduct(out.columnRange(j, 1), basis.transposed, column);
    });
  });
  vectors.forEach((vector, j) =>
    withWorkspace(() => {
      const levels = out.part(width, j, cells.width, 1);
      addByLevel(levels, cells, layout.onLevels(vector), Dense.from(multiples[j], count, 1), 0);
    })
  );
  return out;
}

/**
 * −a_g′U_g·diag(I, Γ)·x for each column x of `loadings`, which it overwrites: what M carries to
 * cluster g from elsewhere. The rows come a few clusters at a time, from `first`.
 */
export function forEachSpill(
  layout: Layout,
  a: Float64Array,
  loadings: Dense,
  visit: (rows: Dense, first: number) => void,
): void {
  const { width, cells } = layout.plan, levels = layout.onLevels(a);
  applyInverse(layout.plan, loadings);
  forEachRange(layout, (first, end) => {
    const rows = Dense.zeros(end - first, loadings.columns);
    addProduct(rows, layout.onBasis([a], first, end)[0], loadings.rowRange(0, width), -1);
    subtractByCluster(rows, cells, levels, loadings.rowRange(width), first);
    visit(rows, first);
  });
}

/** One cluster's column of the matrix. */
function pairColumn(layout: Layout, { left, right, diagonal }: Paired, h: number): Float64Array {
  const column = new Float64Array(diagonal.length);
  withWorkspace(() =>
    forEachSpill(layout, left, loadingsAt(layout, right, [h]), (rows, first) => {
      column.set(rows.entries, first);
    })
  );
  column[h] = diagonal[h];
  return column;
}

/** Overwrites the loadings. */
function levelTrace({ plan: { cells, crossed } }: Layout, loadings: Float64Array[]): number {
  const { inverse, diagonal } = crossed;
  if (cells.width === 0) return 0;
  if (!diagonal) return sparseTraceUnder(cells, loadings as unknown as TraceFactors, inverse);
  for (const values of new Set(loadings)) {
    for (let cell = 0; cell < values.length; cell++) {
      values[cell] *= Math.sqrt(inverse[cells.columns[cell]]);
    }
  }
  return sparseTrace(cells, loadings as unknown as TraceFactors);
}

/** Σ (b_g′H_gh c_h)(d_h′H_hg a_g) over all g and h but the omitted: tr(A′B Γ C′D Γ). */
function loadingTrace(layout: Layout, vectors: readonly Float64Array[], omitted: number[]): number {
  const { width, cells, crossed } = layout.plan;
  const levels = mapDistinct(vectors, (distinct) => distinct.map(layout.onLevels));
  for (const g of omitted) {
    levels.forEach((own) => own.fill(0, cells.starts[g], cells.starts[g + 1]));
  }
  const repeated = vectors[0] === vectors[2] && vectors[1] === vectors[3];
  const symmetric = repeated && vectors[0] === vectors[1];
  const sums = (repeated ? [0] : [0, 2]).map((at) => ({
    at,
    basis: Dense.zeros(width, width),
    left: Dense.zeros(cells.width, width),
    right: Dense.zeros(cells.width, width),
  }));
  forEachRange(layout, (first, end) => {
    const dense = mapDistinct(vectors, (distinct) => layout.onBasis(distinct, first, end));
    for (const g of omitted) {
      if (g >= first && g < end) dense.forEach((own) => own.row(g - first).fill(0));
    }
    for (const { at, basis, left, right } of sums) {
      (symmetric ? addUpperProduct : addProduct)(basis, dense[at].transposed, dense[at + 1]);
      addByLevel(left, cells, levels[at], dense[at + 1], first);
      if (!symmetric) addByLevel(right, cells, levels[at + 1], dense[at], first);
    }
  });
  const [one, other = one] = sums;
  if (symmetric) one.basis.mirror();
  const mixed = (a: Dense, b: Dense): number =>
    withWorkspace(() => {
      const weighted = a.copy();
      applyLevelInverse(crossed, weighted);
      return dot(weighted.entries, b.entries);
    });
  const across = repeated
    ? 2 * mixed(one.left, symmetric ? one.left : one.right)
    : mixed(one.left, other.right) + mixed(one.right, other.left);
  return traceOfProduct(one.basis, other.basis) + across + levelTrace(layout, levels);
}

export type { Paired };

export function transposed({ left, right, diagonal }: Paired): Paired {
  return { left: right, right: left, diagonal };
}

function wholePairSum(layout: Layout, p: Paired, q: Paired): number {
  const matrix = pairMatrix(layout, p);
  const isMirror = p.left === q.right && p.right === q.left && p.diagonal === q.diagonal;
  return traceOfProduct(matrix, isMirror ? matrix : pairMatrix(layout, transposed(q)));
}

/** Σ P_gh Q_gh over all g and h. */
export function pairSum(layout: Layout, p: Paired, q: Paired): number {
  if (isQuickWhole(layout.plan)) return withWorkspace(() => wholePairSum(layout, p, q));
  const { count } = layout.plan, heavy = new Set<number>();
  const [ownP, ownQ] = [p, q].map(({ left, right, diagonal }) =>
    layout.throughHat(left, right, diagonal)
  );
  let sum = dot(p.diagonal, q.diagonal);
  const most = MOST_CANCELLED * Math.max(1 / count, sum / count);
  for (let g = 0; g < count; g++) {
    if (Math.abs(ownP[g] * ownQ[g]) > most) heavy.add(g);
    else sum -= ownP[g] * ownQ[g];
  }

  for (const h of heavy) {
    const [columnP, columnQ, rowP, rowQ] = [p, q, transposed(p), transposed(q)]
      .map((paired) => pairColumn(layout, paired, h));
    for (let g = 0; g < count; g++) {
      if (g !== h) sum += columnP[g] * columnQ[g];
      if (!heavy.has(g)) sum += rowP[g] * rowQ[g];
    }
  }
  const vectors = [q.left, p.left, p.right, q.right];
  return sum + withWorkspace(() => loadingTrace(layout, vectors, [...heavy]));
}
