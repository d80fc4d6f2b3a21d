import { Dense } from "./dense.ts";
import { EigenvalueDecomposition, Matrix } from "./ml_matrix.ts";

export interface Eigen {
  /** Ascending. */
  readonly values: number[];
  /** One in each row. */
  readonly vectors: Dense;
}

/** The eigenvalues and eigenvectors of the symmetric matrix with A's upper triangle. */
export function symmetricEigen(a: Dense): Eigen {
  const size = a.rows;
  if (size <= 1) return { values: size ? [a.get(0, 0)] : [], vectors: Dense.identity(size) };
  const matrix = new Matrix(size, size);
  for (let i = 0; i < size; i++) {
    for (let j = i; j < size; j++) matrix.set(i, j, a.get(i, j)).set(j, i, a.get(i, j));
  }
  const found = new EigenvalueDecomposition(matrix, { assumeSymmetric: true });
  const columns = found.eigenvectorMatrix, vectors = Dense.empty(size, size);
  for (let i = 0; i < size; i++) {
    for (let j = 0; j < size; j++) vectors.set(j, i, columns.get(i, j));
  }
  return { values: found.realEigenvalues, vectors };
}
