/** The bounds on the bias of LZ: the extreme eigenvalues of B_gΩ_g⁻¹ inside the within space. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import { cholesky, solveForward } from "../../numeric/cholesky.ts";
import { addProduct, Dense, product } from "../../numeric/dense.ts";
import { symmetricEigen } from "../../numeric/eigen.ts";
import { conjugateGradients } from "../../numeric/krylov.ts";
import { Tally } from "../../numeric/sparse.ts";
import { dot, scale } from "../../numeric/vectors.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import { levelCount } from "../../projection/effects/dummies.ts";
import {
  type LocalWithin,
  localWithin,
  removeLocal,
  type Within,
} from "../../projection/effects/within.ts";
import { blockOfHatSandwich, pooledLoadings } from "../../variance/spectra/block_equations.ts";
import { eigenvectorsOf, type Spectra } from "../../variance/spectra/spectra.ts";
import type { ClusterErrors, ErrorModel } from "./error_models.ts";

/** One cluster, with H_gg = EΛE′. */
interface ClusterBias {
  readonly errors: ClusterErrors;
  readonly within?: LocalWithin;
  readonly values: readonly number[];
  /** E′. */
  readonly vectors: Dense;
  /** E′(HΩH)_gg E. */
  readonly sandwich: Dense;
}

/** Ω times each row. */
export function timesRows(errors: ClusterErrors, rows: Dense): Dense {
  const out = Dense.empty(rows.rows, rows.columns);
  for (let i = 0; i < rows.rows; i++) out.row(i).set(errors.times(rows.row(i)));
  return out;
}

/** The x of unit length in the within space with Ωx parallel to v there. */
function solveWithin({ errors, within }: ClusterBias, v: Float64Array): Float64Array {
  const typical = dot(v, errors.times(v)), diagonal = new Float64Array(v.length).fill(typical);
  const apply = (x: Float64Array): Float64Array => removeLocal(errors.times(x), within);
  const x = conjugateGradients(
    { apply, diagonal },
    removeLocal(v.slice(), within),
    1e-20 / typical,
    1000 + 10 * v.length,
  );
  if (x) return scale(x, 1 / Math.sqrt(dot(x, x)));
  throw new LeaveoutError(
    "not-positive-definite",
    "The errors' covariance is too near singular for the bias to be bounded. Use a weaker correlation.",
  );
}

/** Orthonormal rows with the span of these, which are at most of unit length. */
function orthonormalRows(rows: Dense): Dense {
  const triangle = product(rows, rows.transposed);
  cholesky(triangle, new Float64Array(rows.rows).fill(1e-10));
  const independent = solveForward(triangle, rows).toRows().filter((_, i) =>
    triangle.get(i, i) !== 0
  );
  return Dense.fromRows(independent, 0, rows.columns);
}

/** The eigenvalues of B_gΩ_g⁻¹, repeated zeros aside. */
function biasEigenvalues(cluster: ClusterBias): number[] {
  const { errors, within, values, vectors, sandwich } = cluster,
    rank = values.length,
    size = vectors.columns;
  // An eigenvector with a value other than zero lies in the span of E and Ω⁻¹E, so a large cluster
  // needs no more than those.
  const isLarge =
    size > 2 * rank + (within ? levelCount([within.leading]) + within.inner.count : 0);
  const spanning = isLarge ? Dense.empty(2 * rank, size).assign(vectors) : Dense.identity(size);
  if (isLarge) {
    values.forEach((_, i) => spanning.row(rank + i).set(solveWithin(cluster, vectors.row(i))));
  }
  for (let i = 0; i < spanning.rows; i++) removeLocal(spanning.row(i), within);
  const basis = orthonormalRows(spanning), image = timesRows(errors, basis);

  // Whitened, so that Ω is the identity on the basis.
  const triangle = product(image, basis.transposed);
  cholesky(triangle);
  const along = solveForward(triangle, product(basis, vectors.transposed));
  const pulled = solveForward(triangle, product(image, vectors.transposed));
  for (let i = 0; i < pulled.rows; i++) {
    values.forEach((value, j) => pulled.set(i, j, value * pulled.get(i, j)));
  }
  const bias = product(product(along, sandwich), along.transposed);
  addProduct(addProduct(bias, along, pulled.transposed, -1), pulled, along.transposed, -1);
  return [...symmetricEigen(bias).values, ...(isLarge ? [0] : [])];
}

/** `blocks` are those of Ω, in the eigenvectors of each H_gg. */
export function biasBounds(
  spectra: Spectra,
  blocks: Float64Array,
  errors: ErrorModel,
  within: Within | undefined,
): { lower: number; upper: number } {
  const tally = new Tally(within?.inner.count ?? 0);
  let lower = Infinity, upper = -Infinity;
  withWorkspace(() => {
    const pool = pooledLoadings(spectra, blocks);
    spectra.clusters.forEach((cluster, g) => {
      const found = withWorkspace(() =>
        biasEigenvalues({
          errors: errors.clusters[g],
          within: within && localWithin(within, g, tally),
          values: cluster.values,
          vectors: eigenvectorsOf(spectra, g),
          sandwich: blockOfHatSandwich(spectra.hat, cluster, pool),
        })
      );
      lower = Math.min(lower, ...found);
      upper = Math.max(upper, ...found);
    });
  });
  return { lower, upper };
}
