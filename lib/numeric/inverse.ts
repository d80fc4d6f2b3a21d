/**
 * Generalized inverses of symmetric matrices. Rows with few entries are eliminated one by one, and
 * the rest by the sweep operator, a block of pivots at a time, on all cores.
 */

import { cholesky, solveForward } from "./cholesky.ts";
import { addProduct, addUpperProduct, Dense, lowerProduct, product } from "./dense.ts";
import { type Part, runParts } from "./parallel.ts";
import { addScaled } from "./vectors.ts";
import { heap, sharedFloats, withWorkspace } from "./workspace.ts";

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

/** Sweeps one block of the pivot's row, and leaves its share of `reduced`. */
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

/** Takes the pivot's row out of another row of blocks. */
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
  return triangle.diagonal.filter(Boolean).length;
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

function invertDense(matrix: Float64Array, floors: Float64Array): number {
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

/** An eliminated row: its pivot's reciprocal, and the multiples of it that its neighbours lost. */
interface SparsePivot {
  readonly row: number;
  readonly reciprocal: number;
  readonly neighbours: readonly number[];
  readonly multiples: readonly number[];
}

function degreesOf(matrix: Float64Array, size: number): Float64Array {
  const degrees = new Float64Array(size);
  for (let i = 0; i < size; i++) {
    for (let j = i + 1, at = i * size + j; j < size; j++) {
      if (matrix[at++] !== 0) degrees[i]++, degrees[j]++;
    }
  }
  return degrees;
}

/** Eliminates rows of least degree while that is quicker than sweeping them. It edits `rest`. */
function eliminate(matrix: Float64Array, floors: Float64Array, rest: number[]): SparsePivot[] {
  const size = floors.length, degrees = degreesOf(matrix, size), pivots: SparsePivot[] = [];
  const at = (i: number, j: number): number => i < j ? i * size + j : j * size + i;
  while (rest.length > BLOCK) {
    let least = 0;
    for (let i = 1; i < rest.length; i++) if (degrees[rest[i]] < degrees[rest[least]]) least = i;
    if (degrees[rest[least]] > rest.length ** 2 / (12 * size)) break;
    const [row] = rest.splice(least, 1), pivot = matrix[at(row, row)];
    const met = rest.filter((other) => matrix[at(row, other)] !== 0);
    for (const other of met) degrees[other]--;
    const reciprocal = pivot > floors[row] ? 1 / pivot : 0, neighbours = reciprocal ? met : [];
    const multiples = neighbours.map((other) => matrix[at(row, other)] * reciprocal);
    neighbours.forEach((i, a) => {
      for (let b = a; b < neighbours.length; b++) {
        const j = neighbours[b];
        if (b > a && matrix[i * size + j] === 0) degrees[i]++, degrees[j]++;
        matrix[i * size + j] -= multiples[a] * multiples[b] * pivot;
      }
    });
    pivots.push({ row, reciprocal, neighbours, multiples });
  }
  return pivots;
}

/** Extends the inverse from the rows in `known` to the eliminated ones (Takahashi's recurrence). */
function extendInverse(matrix: Float64Array, known: number[], pivots: SparsePivot[]): void {
  const size = known.length + pivots.length;
  const rowAt = (i: number): Float64Array => matrix.subarray(i * size, (i + 1) * size);
  for (const { row, reciprocal, neighbours, multiples } of pivots.toReversed()) {
    const own = rowAt(row).fill(0);
    neighbours.forEach((other, a) => addScaled(own, rowAt(other), -multiples[a]));
    own[row] = neighbours.reduce((sum, other, a) => sum - multiples[a] * own[other], reciprocal);
    for (let i = 0; i < known.length; i++) matrix[known[i] * size + row] = own[known[i]];
    known.push(row);
  }
}

/**
 * Overwrites a shared, positive semi-definite matrix, of which only the upper triangle is read,
 * with a generalized inverse. A row whose pivot is not above its floor becomes zero. Returns the
 * rank.
 */
export function invertSymmetric(matrix: Float64Array, floors: Float64Array): number {
  const size = floors.length, rest = [...floors.keys()];
  const pivots = size > BLOCK ? eliminate(matrix, floors, rest) : [];
  if (pivots.length === 0) return invertDense(matrix, floors);
  const side = rest.length, core = sharedFloats(side ** 2);
  rest.forEach((row, i) => {
    for (let j = i; j < side; j++) core[i * side + j] = matrix[row * size + rest[j]];
  });
  const rank = invertDense(core, Float64Array.from(rest, (row) => floors[row]));
  rest.forEach((row, i) => {
    for (let j = 0; j < side; j++) matrix[row * size + rest[j]] = core[i * side + j];
  });
  extendInverse(matrix, rest, pivots);
  return rank + pivots.filter(({ reciprocal }) => reciprocal !== 0).length;
}
