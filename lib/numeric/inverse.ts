/** Inversion by the sweep operator, a block of pivots at a time, on all cores. */

import { cholesky, solveForward } from "./cholesky.ts";
import { addProduct, addUpperProduct, Dense, lowerProduct, product } from "./dense.ts";
import type { Part } from "./job.ts";
import { runParts } from "./parallel.ts";
import { heap, withWorkspace } from "./workspace.ts";

const BLOCK = 128;

/** Between steps, only the blocks on and above the diagonal are right. */
interface Step {
  readonly matrix: Float64Array;
  readonly size: number;
  readonly pivot: number;
  /** R⁻ᵀ, where R′R is the pivot block. */
  readonly factor: Float64Array;
  /** R⁻ᵀ times the pivot's row of blocks, one block after another. */
  readonly reduced: Float64Array;
}

const widthOf = (size: number, block: number): number => Math.min(BLOCK, size - block * BLOCK);

function load({ matrix, size }: Step, row: number, column: number): Dense {
  const block = Dense.empty(widthOf(size, row), widthOf(size, column));
  for (let i = 0, at = (row * size + column) * BLOCK; i < block.rows; i++, at += size) {
    heap.set(matrix.subarray(at, at + block.columns), block.index(i, 0));
  }
  return block;
}

function store({ matrix, size }: Step, row: number, column: number, block: Dense): void {
  for (let i = 0; i < block.rows; i++) {
    matrix.set(block.row(i), (row * BLOCK + i) * size + column * BLOCK);
  }
}

function loadReduced({ reduced, size, pivot }: Step, block: number): Dense {
  const rows = widthOf(size, pivot), columns = widthOf(size, block), at = block * BLOCK ** 2;
  return Dense.reading(reduced.subarray(at, at + rows * columns), rows, columns);
}

export function pivotRowPart(step: Step, { index }: Part): void {
  const { pivot } = step, width = widthOf(step.size, pivot);
  if (index === pivot) return;
  const factor = Dense.from(step.factor.subarray(0, width ** 2), width, width);
  const block = index > pivot ? load(step, pivot, index) : load(step, index, pivot).transposed;
  const reduced = lowerProduct(factor, block);
  step.reduced.set(reduced.entries, index * BLOCK ** 2);
  if (index > pivot) store(step, pivot, index, product(factor.transposed, reduced));
  else store(step, index, pivot, product(reduced.transposed, factor));
}

export function otherRowPart(step: Step, { index, count }: Part): void {
  if (index === step.pivot) return;
  const left = loadReduced(step, index).transposed;
  for (let column = index; column < count; column++) {
    if (column === step.pivot) continue;
    withWorkspace(() => {
      const block = load(step, index, column), right = loadReduced(step, column);
      if (column === index) addUpperProduct(block, left, right, -1);
      else addProduct(block, left, right, -1);
      store(step, index, column, block);
    });
  }
}

/** Factors the pivot block, sweeps it, and returns its rank. */
function sweepPivot(step: Step, floors: Float64Array): number {
  const width = widthOf(step.size, step.pivot);
  const triangle = load(step, step.pivot, step.pivot);
  cholesky(triangle, floors.subarray(step.pivot * BLOCK, step.pivot * BLOCK + width));
  const factor = solveForward(triangle, Dense.identity(width));
  step.factor.set(factor.entries);
  const swept = addProduct(Dense.zeros(width, width), factor.transposed, factor, -1);
  store(step, step.pivot, step.pivot, swept);
  let rank = 0;
  for (let i = 0; i < width; i++) if (triangle.get(i, i) !== 0) rank++;
  return rank;
}

/** The sweeps leave minus the inverse in the upper triangle. Tiles keep the writes cached. */
function negateAndMirror(matrix: Float64Array, size: number): void {
  for (let tile = 0; tile < size; tile += 16) {
    for (let j = tile; j < size; j++) {
      for (let i = tile, end = Math.min(j + 1, tile + 16); i < end; i++) {
        matrix[j * size + i] = matrix[i * size + j] = -matrix[i * size + j];
      }
    }
  }
}

/**
 * Overwrites a shared, positive semi-definite matrix, of which only the upper triangle is read,
 * with a generalized inverse. A row whose pivot is not above its floor becomes zero. Returns the
 * rank.
 */
export function invertSymmetric(matrix: Float64Array, floors: Float64Array): number {
  const size = floors.length, parts = Math.ceil(size / BLOCK), module = import.meta.url;
  const cost = size ** 2 * BLOCK / 10;
  let rank = 0;
  withWorkspace(() => {
    const reduced = Dense.empty(parts > 1 ? parts : 0, BLOCK ** 2).entries;
    const factor = Dense.empty(1, Math.min(size, BLOCK) ** 2).entries;
    for (let pivot = 0; pivot < parts; pivot++) {
      const input = { matrix, size, pivot, factor, reduced };
      rank += withWorkspace(() => sweepPivot(input, floors));
      runParts({ module, task: pivotRowPart, input, parts, cost });
      runParts({ module, task: otherRowPart, input, parts, cost });
    }
  });
  negateAndMirror(matrix, size);
  return rank;
}
