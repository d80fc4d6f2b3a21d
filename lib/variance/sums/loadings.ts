/**
 * A vector's loadings U_g′v_g, cluster by cluster. Off its diagonal, the G × G matrix of a_g′M_gh b_h
 * is minus their products under diag(I, Γ). Vectors must be free of the nested effects.
 */

import type { BlockDiagonal } from "../../numeric/block_diagonal.ts";
import { entryAt, isDiagonal, multiplyBy } from "../../numeric/block_diagonal.ts";
import { chunkRows } from "../../numeric/columns.ts";
import {
  addProduct,
  addUpperProduct,
  Dense,
  innerProduct,
  traceOfProduct,
} from "../../numeric/dense.ts";
import { type Pattern, sparseTrace, sparseTraceUnder, Tally } from "../../numeric/sparse.ts";
import { type Columns, dot } from "../../numeric/vectors.ts";
import { forEachChunk, kernels, sharedIntegers, withWorkspace } from "../../numeric/workspace.ts";
import { type Dummies, dummySums } from "../../projection/effects/dummies.ts";
import type { Hat, LoadingSpace } from "../../projection/leave_out/hat.ts";
import { applyInverse, loadBasis, loadingCount } from "../../projection/leave_out/hat.ts";
import { type BlockSource, LOADINGS } from "../../projection/leave_out/source.ts";

/** Plain data from which any thread reads loadings: from whole columns, or from products. */
export interface LoadingReader extends LoadingSpace {
  readonly count: number;
  /** Absent where vectors are held as products. */
  readonly columns?: CellReader;
}

type CellReader = { readonly hat: Hat; readonly cells: Cells };
type Cells = Pattern & { readonly dummies: Dummies };

/** The pairs of a cluster and a crossed level that it touches, with their dummies. */
export function cellsOf({ crossed: { dummies }, starts }: Hat): Cells {
  const n = starts[starts.length - 1], tally = new Tally(dummies.count);
  const cellStarts = sharedIntegers(starts.length), width = dummies.count;
  const codes = dummies.codes.map(() => sharedIntegers(n));
  const levels = sharedIntegers(n * codes.length);
  for (let g = 0; g + 1 < starts.length; g++, tally.clear()) {
    const first = cellStarts[g];
    for (let e = 0; e < codes.length; e++) {
      for (let i = starts[g]; i < starts[g + 1]; i++) {
        codes[e][i] = first + tally.slot(dummies.codes[e][i]);
      }
    }
    for (let i = 0; i < tally.count; i++) levels[first + i] = tally.keys[i];
    cellStarts[g + 1] = first + tally.count;
  }
  const count = cellStarts[starts.length - 1], columns = levels.subarray(0, count);
  return { starts: cellStarts, columns, width, dummies: { ...dummies, codes, count } };
}

export function loadingReader(source: BlockSource): LoadingReader {
  const hat = source.plan.vectors === "columns" ? source.memory!.batch() : undefined;
  const { width, crossed } = source.space();
  return { width, crossed, count: source.count, columns: hat && { hat, cells: cellsOf(hat) } };
}

/** The loadings on Q for each column, with a row for each cluster from `first` to `end`. */
export function basisLoadings(hat: Hat, columns: Columns, first: number, end: number): Dense[] {
  const { starts, width } = hat, step = chunkRows(2 * width), count = columns.length;
  const all = Dense.zeros(end - first, count * width);
  let g = first;
  forEachChunk(starts[first], starts[end], step, (start, stop) => {
    const basis = loadBasis(hat, start, stop).transposed.copy();
    const values = Dense.fromRows(columns, start, stop);
    for (let row = start; row < stop;) {
      const rows = Math.min(stop, starts[g + 1]) - row;
      const out = new Dense(all.index(g - first, 0), count, width, width, 1);
      addProduct(out, values.columnRange(row - start, rows), basis.rowRange(row - start, rows));
      if ((row += rows) === starts[g + 1]) g++;
    }
  });
  return columns.map((_, j) => all.columnRange(j * width, width));
}

/** All of a vector's loadings, with a row for each cluster. */
export function allLoadings(reader: LoadingReader, vector: Float64Array): Dense {
  const { width, count, columns } = reader, size = loadingCount(reader);
  if (!columns) return Dense.from(vector, count, LOADINGS + size).columnRange(LOADINGS);
  const { hat, cells } = columns, out = Dense.zeros(count, size);
  withWorkspace(() => out.assign(basisLoadings(hat, [vector], 0, count)[0]));
  const levels = dummySums(cells.dummies, vector);
  for (let g = 0; g < count; g++) {
    for (let cell = cells.starts[g]; cell < cells.starts[g + 1]; cell++) {
      out.set(g, width + cells.columns[cell], levels[cell]);
    }
  }
  return out;
}

/** out += A′B, where A holds the level loadings, and B has rows for the clusters from `first`. */
export function addByLevel(
  out: Dense,
  { starts, columns }: Pattern,
  a: Float64Array,
  b: Dense,
  first: number,
): void {
  for (let g = 0; g < b.rows; g++) {
    for (let cell = starts[first + g]; cell < starts[first + g + 1]; cell++) {
      kernels.addToRow(out.index(columns[cell], 0), b.index(g, 0), b.columns, a[cell]);
    }
  }
}

/** Applies `make` once for each distinct item. */
function mapDistinct<T, U>(items: readonly T[], make: (distinct: T[]) => U[]): U[] {
  const distinct = [...new Set(items)], made = make(distinct);
  return items.map((item) => made[distinct.indexOf(item)]);
}

/** The crossed levels' own part of `loadingTrace`. It overwrites the loadings. */
function levelTrace(cells: Cells, inverse: BlockDiagonal, loadings: Columns): number {
  const [a, b, c, d] = loadings;
  if (cells.width === 0) return 0;
  if (!isDiagonal(inverse)) return sparseTraceUnder(cells, [a, b, c, d], inverse);
  for (const values of new Set(loadings)) {
    cells.columns.forEach((j, cell) => values[cell] *= Math.sqrt(entryAt(inverse, j, j)));
  }
  return sparseTrace(cells, [a, b, c, d]);
}

/**
 * Σ (b_g′H_gh c_h)(d_h′H_hg a_g) over all g and h but the omitted. For the four vectors' loadings, it
 * is tr(A′B Γ C′D Γ).
 */
export function loadingTrace(reader: LoadingReader, vectors: Columns, omitted: number[]): number {
  if (reader.columns) return traceInBlocks(reader.columns, vectors, omitted);
  const [a, b, c, d] = mapDistinct(vectors, (all) => all.map((own) => allLoadings(reader, own)));
  for (const g of omitted) [a, b, c, d].forEach((own) => own.row(g).fill(0));
  const pooled = (x: Dense, y: Dense): Dense => applyInverse(reader, innerProduct(x, y));
  const one = pooled(a, b);
  return traceOfProduct(one, a === c && b === d ? one : pooled(c, d));
}

/** From whole columns, the small matrices are summed in blocks: on Q, on the levels, and between. */
function traceInBlocks({ hat, cells }: CellReader, vectors: Columns, omitted: number[]): number {
  const { width, crossed: { inverse }, starts } = hat;
  const onLevels = (vector: Float64Array): Float64Array =>
    dummySums(cells.dummies, vector, Dense.zeros(1, cells.dummies.count).entries);
  const levels = mapDistinct(vectors, (distinct) => distinct.map(onLevels));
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
  const step = Math.max(128, Math.floor(8192 / (width + 1)));
  forEachChunk(0, starts.length - 1, step, (first, end) => {
    const dense = mapDistinct(vectors, (distinct) => basisLoadings(hat, distinct, first, end));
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
    dot(multiplyBy(inverse, a.copy()).entries, b.entries);
  const across = repeated
    ? 2 * mixed(one.left, symmetric ? one.left : one.right)
    : mixed(one.left, other.right) + mixed(one.right, other.left);
  return traceOfProduct(one.basis, other.basis) + across + levelTrace(cells, inverse, levels);
}
