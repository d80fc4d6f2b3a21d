/**
 * A vector's loadings U_g′v_g, cluster by cluster. Off its diagonal, the G × G matrix of a_g′M_gh b_h
 * is minus their products under diag(I, Γ). Vectors must be free of the nested effects.
 */

import { entryAt, isDiagonal, multiplyBy } from "../../numeric/block_diagonal.ts";
import { chunkRows, type Columns } from "../../numeric/columns.ts";
import { addProduct, addUpperProduct, Dense, traceOfProduct } from "../../numeric/dense.ts";
import { type Pattern, sparseTrace, sparseTraceUnder, Tally } from "../../numeric/sparse.ts";
import { dot } from "../../numeric/vectors.ts";
import { forEachChunk, kernels, sharedIntegers, withWorkspace } from "../../numeric/workspace.ts";
import { type Dummies, dummySums } from "../../projection/effects/dummies.ts";
import {
  type Hat,
  loadBasis,
  loadingCount,
  type LoadingSpace,
} from "../../projection/leave_out/hat.ts";
import { type BlockSource, LOADINGS } from "../../projection/leave_out/source.ts";

/** Plain data from which any thread reads loadings: from whole columns, or from products. */
export interface LoadingReader extends LoadingSpace {
  readonly count: number;
  readonly cells: Pattern;
  readonly columns?: { readonly hat: Hat; readonly dummies: Dummies };
}

/** The pairs of a cluster and a crossed level that it touches, with their dummies. */
export function cellsOf({ crossed: { dummies }, starts }: Hat): Pattern & { dummies: Dummies } {
  const n = starts[starts.length - 1], tally = new Tally(dummies.count);
  const cellStarts = sharedIntegers(starts.length),
    levels = sharedIntegers(n * dummies.codes.length);
  const codes = dummies.codes.map(() => sharedIntegers(n));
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
  return {
    starts: cellStarts,
    columns,
    width: dummies.count,
    dummies: { ...dummies, codes, count },
  };
}

export function loadingReader(source: BlockSource): LoadingReader {
  const { width, crossed } = source.space(), { count, plan, memory } = source;
  if (plan.vectors === "columns") {
    const hat = memory!.batch(), cells = cellsOf(hat);
    return { width, crossed, count, cells, columns: { hat, dummies: cells.dummies } };
  }
  // Products have a cell for every cluster and level.
  const { size } = crossed.inverse;
  const starts = sharedIntegers(count + 1), columns = sharedIntegers(count * size);
  for (let g = 0; g <= count; g++) starts[g] = g * size;
  for (let cell = 0; cell < columns.length; cell++) columns[cell] = cell % size;
  return { width, crossed, count, cells: { starts, columns, width: size } };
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

/** The loadings of a vector that is held as products, with a row for each cluster. */
export function heldLoadings(space: LoadingSpace, vector: Float64Array): Dense {
  const stride = LOADINGS + loadingCount(space);
  return Dense.from(vector, vector.length / stride, stride).columnRange(LOADINGS);
}

/** Each vector's loadings on Q, for a range of clusters. */
function onBasis(reader: LoadingReader, vectors: Columns, first: number, end: number): Dense[] {
  if (reader.columns) return basisLoadings(reader.columns.hat, vectors, first, end);
  const stride = LOADINGS + loadingCount(reader);
  return vectors.map((vector) =>
    heldLoadings(reader, vector.subarray(first * stride, end * stride)).columnRange(0, reader.width)
  );
}

/** A vector's loadings on the crossed levels, one for each cell, in the workspace. */
function onLevels(reader: LoadingReader, vector: Float64Array): Float64Array {
  const { columns, width } = reader;
  return columns
    ? dummySums(columns.dummies, vector, Dense.zeros(1, columns.dummies.count).entries)
    : heldLoadings(reader, vector).columnRange(width).copy().entries;
}

/** All of a vector's loadings, with a row for each cluster. */
export function allLoadings(reader: LoadingReader, vector: Float64Array): Dense {
  const { width, cells, count } = reader;
  if (!reader.columns) return heldLoadings(reader, vector);
  const out = Dense.zeros(count, loadingCount(reader));
  withWorkspace(() => {
    out.assign(onBasis(reader, [vector], 0, count)[0]);
    const levels = onLevels(reader, vector);
    for (let g = 0; g < count; g++) {
      for (let cell = cells.starts[g]; cell < cells.starts[g + 1]; cell++) {
        out.set(g, width + cells.columns[cell], levels[cell]);
      }
    }
  });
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
function levelTrace({ cells, crossed: { inverse } }: LoadingReader, loadings: Columns): number {
  const [a, b, c, d] = loadings;
  if (cells.width === 0) return 0;
  if (!isDiagonal(inverse)) return sparseTraceUnder(cells, [a, b, c, d], inverse);
  for (const values of new Set(loadings)) {
    cells.columns.forEach((level, cell) =>
      values[cell] *= Math.sqrt(entryAt(inverse, level, level))
    );
  }
  return sparseTrace(cells, [a, b, c, d]);
}

/**
 * Σ (b_g′H_gh c_h)(d_h′H_hg a_g) over all g and h but the omitted. For the four vectors' loadings, it
 * is tr(A′B Γ C′D Γ), whose small matrices are summed in blocks: on Q, on the levels, and between.
 */
export function loadingTrace(reader: LoadingReader, vectors: Columns, omitted: number[]): number {
  const { width, cells, crossed } = reader;
  const levels = mapDistinct(vectors, (distinct) => distinct.map((own) => onLevels(reader, own)));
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
  forEachChunk(0, reader.count, Math.max(128, Math.floor(8192 / (width + 1))), (first, end) => {
    const dense = mapDistinct(vectors, (distinct) => onBasis(reader, distinct, first, end));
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
      multiplyBy(crossed.inverse, weighted);
      return dot(weighted.entries, b.entries);
    });
  const across = repeated
    ? 2 * mixed(one.left, symmetric ? one.left : one.right)
    : mixed(one.left, other.right) + mixed(one.right, other.left);
  return traceOfProduct(one.basis, other.basis) + across + levelTrace(reader, levels);
}
