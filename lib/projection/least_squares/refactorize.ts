/**
 * A factorization under new weights. The old Q spans the same columns and is nearly orthonormal, so
 * it is rescaled and factorized where it lies, and the columns are not read again.
 */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import { solveForward } from "../../numeric/cholesky.ts";
import { chunkRows, type Columns } from "../../numeric/columns.ts";
import { Dense, product } from "../../numeric/dense.ts";
import { orthonormalize } from "../../numeric/qr.ts";
import { addScaled, dot, multiplyEach } from "../../numeric/vectors.ts";
import { forEachChunk, sharedFloats, withWorkspace } from "../../numeric/workspace.ts";
import { absorbShared } from "../effects/absorber.ts";
import type { RootWeights } from "../effects/effect.ts";
import type { Source } from "../sample/partition.ts";
import { absorberOf, type Sample } from "../sample/sample.ts";
import { type Factorization, prepareOutcomes, type Projected } from "./factorization.ts";
import type { Constant } from "./prepare_columns.ts";

/** Each row's new root weight over its old one. */
function ratiosOf(roots: Float64Array, oldRoots: RootWeights): Float64Array {
  if (oldRoots === undefined) return roots;
  const ratios = sharedFloats(roots.length);
  for (let i = 0; i < roots.length; i++) ratios[i] = roots[i] / oldRoots[i];
  return ratios;
}

/** The columns are QR, so what Q gave up to the effects, times R, is what they give up. */
function addLevels({ inverse, levels }: Factorization, ofBasis: Columns): void {
  const width = inverse.length;
  if (width === 0) return;
  const matrix = Dense.fromRows(inverse, 0, width);
  forEachChunk(0, levels[0].length, chunkRows(width), (start, end) => {
    const added = solveForward(matrix, Dense.fromRows(ofBasis, start, end));
    levels.forEach((own, j) => addScaled(own.subarray(start, end), added.row(j), 1));
  });
}

/** Takes over the arrays of `old`, which was made for the sample `before`. */
export function refactorize(
  old: Factorization,
  before: Sample,
  sample: Sample,
  constant: Constant,
  outcomes: readonly Source[],
): [Factorization, Projected[]] {
  const { basis } = old, width = basis.length, absorber = absorberOf(sample, old.absorber);
  const prepared = prepareOutcomes(sample, outcomes, constant, absorber);
  const residuals = prepared.map(({ residuals }) => residuals);
  const ratios = ratiosOf(sample.rootWeights!, before.rootWeights);
  const ofBasis = old.levels.map(({ length }) => sharedFloats(length));
  for (const column of basis) multiplyEach(column, ratios);
  if (absorber) absorbShared(basis, absorber, ofBasis);

  const sizes = basis.map(() => ({ raw: 1, centered: 1 }));
  const step = orthonormalize([...basis, ...residuals], sizes);
  if (step.kept.length < width) {
    throw new LeaveoutError(
      "no-convergence",
      "The fit did not converge: a regressor is identified only by rows whose fitted means " +
        "vanish. Look for outliers in the regressors, or use fewer terms.",
    );
  }

  const inverse = withWorkspace(() => {
    addLevels(old, ofBasis);
    return product(Dense.fromRows(old.inverse, 0, width), Dense.fromRows(step.inverse, 0, width))
      .toRows();
  });
  const projected = prepared.map((outcome, k) => ({
    ...outcome,
    coefficients: Float64Array.from(old.inverse, (row) => dot(row, step.coefficients[k])),
  }));
  return [{ ...old, absorber, inverse }, projected];
}
