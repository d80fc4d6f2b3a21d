/** The leading eigenvalues of a positive semi-definite matrix, by subspace iteration. */

import { cholesky, solveForward } from "../matrix/cholesky.ts";
import { Dense } from "../matrix/dense.ts";
import { addUpperProduct, product } from "../matrix/products.ts";
import { symmetricEigen, symmetricEigenvalues } from "../matrix/symmetric_eigen.ts";
import { dot, scale } from "../matrix/vectors.ts";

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

function isSettled(vector: Float64Array, image: Float64Array): boolean {
  return dot(vector, image) ** 2 > (1 - SETTLED) * dot(vector, vector) * dot(image, image);
}

/**
 * Seeks `count` leading eigenvalues of A, and returns those that settle soon. The upper triangle of
 * A is left with the others. Any below `floor` are taken for rounding, and are not sought.
 */
export function removeLeading(a: Dense, count: number, floor: number): Float64Array {
  const heaviest = [...Array(a.rows).keys()].sort((i, j) => a.get(j, j) - a.get(i, i));
  let vectors = Dense.zeros(count, a.rows), images = rowsAt(a, heaviest.slice(0, count));
  for (let i = 0; i < count; i++) vectors.set(i, heaviest[i], 1);
  let settled: number[] = [];
  for (let round = 0; round < MOST_ROUNDS && settled.length < vectors.rows; round++) {
    vectors = axesOf(factorOf(vectors, images, floor), floor);
    images = product(vectors, a);
    settled = [...Array(vectors.rows).keys()].filter((i) =>
      isSettled(vectors.row(i), images.row(i))
    );
  }
  const factor = factorOf(rowsAt(vectors, settled), rowsAt(images, settled), floor);
  addUpperProduct(a, factor.transposed, factor, -1);
  return symmetricEigenvalues(product(factor, factor.transposed));
}
