/**
 * Eigenvalues of symmetric matrices. All of them come from Householder's reduction to a tridiagonal
 * matrix, and then QL steps with implicit shifts. A few leading ones come from subspace iteration.
 */

import { cholesky, solveForward } from "./cholesky.ts";
import { addUpperProduct, Dense, product } from "./dense.ts";
import { dot, range, scale, unitVector } from "./vectors.ts";
import { heap, kernels, withWorkspace } from "./workspace.ts";

export interface Eigen {
  /** Ascending. */
  readonly values: number[];
  /** One in each row. */
  readonly vectors: Dense;
}

interface Tridiagonal {
  readonly diagonal: Float64Array;
  /** Entry i joins i to i + 1, and the last is zero. */
  readonly beside: Float64Array;
  /** An entry off the diagonal that is no greater than this counts as zero. */
  floor: number;
}

/** Beside a greatest entry near 1, this is nothing, and its square is far from underflow. */
const NEGLIGIBLE = 1e-40;
/** Two or three steps usually find an eigenvalue. */
const PATIENT_STEPS = 30, MOST_STEPS = 200;

/** A's upper triangle in units of a power of two near its greatest entry, and that unit. */
function inOwnUnits(a: Dense): [scaled: Dense, unit: number] {
  const scaled = a.copy(), { entries, rows: size } = scaled;
  let greatest = 0;
  for (let i = 0; i < size; i++) {
    for (let j = i; j < size; j++) greatest = Math.max(greatest, Math.abs(entries[i * size + j]));
  }
  const unit = 2 ** Math.max(-1000, Math.floor(Math.log2(greatest)) - 1);
  scale(entries, 1 / unit);
  return [scaled, unit];
}

/**
 * Overwrites x with the v for which I − vv′ reflects x onto its first axis, and returns where on
 * that axis. If x lies there already, v is zero.
 */
function makeReflector(at: number, length: number, floor: number): number {
  const values = heap, first = values[at], end = at + length;
  let rest = 0;
  for (let i = at + 1; i < end; i++) rest += values[i] * values[i];
  if (rest < floor ** 2) {
    values.fill(0, at, end);
    return first;
  }
  const image = (first > 0 ? -1 : 1) * Math.sqrt(first * first + rest);
  const factor = 1 / Math.sqrt(image * (image - first));
  values[at] -= image;
  for (let i = at; i < end; i++) values[i] *= factor;
  return image;
}

/** T = Q′AQ. Right of the diagonal, A's rows are left holding the reflectors that make Q. */
function tridiagonalize(a: Dense, floor: number): Tridiagonal {
  const size = a.rows, spare = Dense.empty(1, size).at;
  const diagonal = new Float64Array(size), beside = new Float64Array(size);
  for (let i = 0; i < size; i++) {
    diagonal[i] = a.get(i, i);
    const rest = size - i - 1, v = a.index(i, i + 1);
    if (rest === 0) break;
    beside[i] = makeReflector(v, rest, floor);
    if (heap[v] !== 0) kernels.reflectBothSides(a.index(i + 1, i + 1), size, rest, v, spare);
  }
  return { diagonal, beside, floor };
}

/** Q′, from the reflectors that `tridiagonalize` left. */
function basisOf(reflectors: Dense): Dense {
  const size = reflectors.rows, basis = Dense.identity(size);
  for (let i = size - 2; i >= 0; i--) {
    const v = reflectors.index(i, i + 1);
    if (heap[v] !== 0) kernels.reflectRows(basis.index(i + 1, i + 1), size, size - i - 1, v);
  }
  return basis;
}

/** One QL step on the rows from `first` to `last`, with Wilkinson's shift. */
function step({ diagonal, beside }: Tridiagonal, first: number, last: number, basis?: Dense): void {
  const gap = (diagonal[first + 1] - diagonal[first]) / (2 * beside[first]);
  const shift = diagonal[first] -
    beside[first] / (gap + (gap < 0 ? -1 : 1) * Math.sqrt(gap ** 2 + 1));
  let along = diagonal[last] - shift, sine = 1, cosine = 1, moved = 0;
  for (let i = last - 1; i >= first; i--) {
    const bulge = sine * beside[i], kept = cosine * beside[i];
    const length = Math.sqrt(bulge * bulge + along * along);
    beside[i + 1] = length;
    if (length < NEGLIGIBLE ** 3) {
      // The matrix has split here, and the step cannot go on.
      diagonal[i + 1] -= moved;
      beside[last] = 0;
      return;
    }
    sine = bulge / length;
    cosine = along / length;
    const lower = diagonal[i + 1] - moved;
    const turned = (diagonal[i] - lower) * sine + 2 * cosine * kept;
    moved = sine * turned;
    diagonal[i + 1] = lower + moved;
    along = cosine * turned - kept;
    if (basis) kernels.rotateRows(basis.index(i, 0), basis.columns, cosine, sine);
  }
  diagonal[first] -= moved;
  beside[first] = along;
  beside[last] = 0;
}

/** The last row of the unbroken block that begins at `first`. */
function blockEnd({ diagonal, beside, floor }: Tridiagonal, first: number): number {
  for (let i = first; i + 1 < diagonal.length; i++) {
    const rounding = Number.EPSILON / 2 * (Math.abs(diagonal[i]) + Math.abs(diagonal[i + 1]));
    if (!(Math.abs(beside[i]) > rounding + floor)) return i;
  }
  return diagonal.length - 1;
}

/** The eigenvalues, in no order. The same rotations turn the rows of `basis` into eigenvectors. */
function diagonalize(matrix: Tridiagonal, basis?: Dense): Float64Array {
  for (let first = 0; first < matrix.diagonal.length; first++) {
    for (let steps = 0, last; (last = blockEnd(matrix, first)) > first; steps++) {
      if (steps === MOST_STEPS) throw new Error("The eigenvalues did not converge.");
      // Where many eigenvalues are only rounding, their shifts are lost beside the large entries.
      if (steps === PATIENT_STEPS) matrix.floor = Math.max(matrix.floor, Number.EPSILON);
      step(matrix, first, last, basis);
    }
  }
  return matrix.diagonal;
}

/** The eigenvalues, ascending, of the symmetric matrix with A's upper triangle. */
export function symmetricEigenvalues(a: Dense): Float64Array {
  return withWorkspace(() => {
    const [scaled, unit] = inOwnUnits(a);
    return diagonalize(tridiagonalize(scaled, NEGLIGIBLE)).map((value) => value * unit).sort();
  });
}

/**
 * The eigenvalues and eigenvectors of the symmetric matrix with A's upper triangle. Entries below
 * `floor` may be ignored, which makes a matrix of low rank quick.
 */
export function symmetricEigen(a: Dense, floor: number = 0): Eigen {
  const [vectors, unit] = inOwnUnits(a);
  return withWorkspace(() => {
    const matrix = tridiagonalize(vectors, Math.max(NEGLIGIBLE, floor / unit));
    const basis = basisOf(vectors), found = diagonalize(matrix, basis);
    const order = Array.from(found.keys()).sort((i, j) => found[i] - found[j]);
    order.forEach((from, to) => vectors.rowRange(to, 1).assign(basis.rowRange(from, 1)));
    return { values: order.map((i) => found[i] * unit), vectors };
  });
}

/** Rounds of subspace iteration, which needs a positive semi-definite matrix. */
const MOST_ROUNDS = 3;
/** The squared share of its image by which a settled eigenvector misses itself. */
const SETTLED = 1e-11;

function rowsAt(matrix: Dense, places: readonly number[]): Dense {
  return Dense.fromRows(places.map((i) => matrix.row(i)), 0, matrix.columns);
}

/** Nyström's F, for which A − F′F is positive semi-definite, and zero on these unit rows. */
function factorOf(vectors: Dense, images: Dense, floor: number): Dense {
  const among = product(images, vectors.transposed);
  cholesky(among, new Float64Array(among.rows).fill(floor));
  return solveForward(among, images);
}

/** The eigenvectors of F′F, the greatest first. */
function axesOf(factor: Dense, floor: number): Dense {
  const { values, vectors } = symmetricEigen(product(factor, factor.transposed));
  values.forEach((value, i) => scale(vectors.row(i), 1 / Math.sqrt(value)));
  const places = [...values.keys()].filter((i) => values[i] > floor).reverse();
  return product(rowsAt(vectors, places), factor);
}

/** Which vectors are all but parallel to their images. */
function settledRows(vectors: Dense, images: Dense): number[] {
  return [...Array(vectors.rows).keys()].filter((i) => {
    const vector = vectors.row(i), image = images.row(i);
    return dot(vector, image) ** 2 > (1 - SETTLED) * dot(vector, vector) * dot(image, image);
  });
}

/** The `count` places where the weights are greatest, and a unit row for each. */
function heaviest(weights: Float64Array, count: number): { places: number[]; units: Dense } {
  const least = weights.toSorted().at(-count)!;
  const places = [...weights.keys()].filter((i) => weights[i] >= least)
    .sort((i, j) => weights[j] - weights[i]).slice(0, count);
  return { places, units: Dense.fromRows(places.map((i) => unitVector(weights.length, i))) };
}

/**
 * Seeks `count` leading eigenvalues of A, and returns those that settle soon. The upper triangle of
 * A is left with the others. Any below `floor` are taken for rounding, and are not sought.
 */
export function removeLeading(a: Dense, count: number, floor: number): Float64Array {
  const { places, units } = heaviest(a.diagonal, count);
  let vectors = units, images = rowsAt(a, places), settled: number[] = [];
  for (let round = 0; round < MOST_ROUNDS && settled.length < vectors.rows; round++) {
    vectors = axesOf(factorOf(vectors, images, floor), floor);
    images = product(vectors, a);
    settled = settledRows(vectors, images);
  }
  const factor = factorOf(rowsAt(vectors, settled), rowsAt(images, settled), floor);
  addUpperProduct(a, factor.transposed, factor, -1);
  return symmetricEigenvalues(product(factor, factor.transposed));
}

/**
 * Lower bounds on `count` leading eigenvalues, which are close where those stand out. `times`
 * multiplies each row by the matrix, and the search starts where `weights` are greatest.
 */
export function leadingEigenvalues(
  times: (rows: Dense) => Dense,
  weights: Float64Array,
  count: number,
): Float64Array {
  const floor = 1e-13 * range(weights)[1];
  const factorOn = (vectors: Dense): Dense => factorOf(vectors, times(vectors), floor);
  return withWorkspace(() => {
    let factor = factorOn(heaviest(weights, count).units);
    for (let round = 1; round < MOST_ROUNDS; round++) factor = factorOn(axesOf(factor, floor));
    return symmetricEigenvalues(product(factor, factor.transposed));
  });
}
