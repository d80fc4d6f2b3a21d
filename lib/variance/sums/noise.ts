/** The variance that the fitted values add to LCOC. */

import { Dense, product } from "../../numeric/dense.ts";
import { addScaled, dot } from "../../numeric/vectors.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import { applyInverse, loadingCount, type LoadingSpace } from "../../projection/leave_out/hat.ts";
import { CENTERED, CONSTANT, LOADINGS, RESIDUAL } from "../../projection/leave_out/source.ts";
import type { Gathered } from "./pass.ts";
import type { ClusterPasses, ContrastVectors } from "./passes.ts";

/** Each cluster's term is a combination of its explained shifts and its residuals' loadings. */
function fromRunningSums(
  space: LoadingSpace,
  sums: Gathered["sums"],
  count: number,
  level: number,
): number[] {
  const size = loadingCount(space), side = 2 * count + size;
  const combinations = Dense.zeros(side, count), loadings = combinations.rowRange(2 * count);
  for (let j = 0; j < count; j++) {
    const sum = (column: number, i: number): number =>
      sums.mixedLoadings![(j * (LOADINGS + size) + column) * size + i];
    combinations.set(j, j, 1);
    combinations.set(count + j, j, level);
    for (let i = 0; i < size; i++) {
      loadings.set(i, j, sum(RESIDUAL, i) - sum(CENTERED, i) - level * sum(CONSTANT, i));
    }
  }
  applyInverse(space, loadings);
  const rows = combinations.transposed.copy();
  const images = product(rows, Dense.from(sums.explainedShifts!, side, side).mirror());
  return Array.from({ length: count }, (_, j) => Math.max(0, dot(rows.row(j), images.row(j))));
}

function fromVectors({ layout }: ClusterPasses, vectors: ContrastVectors, level: number): number[] {
  const { plain, adjusted, residuals } = vectors,
    own = plain.map((z) => layout.scores(z, RESIDUAL));
  const explained = plain.map((z, j) => {
    const centered = addScaled(layout.scores(z, CENTERED), own[j], -1);
    return level === 0 ? centered : addScaled(centered, layout.scores(z, CONSTANT), level);
  });
  const pairs = adjusted.map((right, j) => ({ left: residuals, right, diagonal: own[j] }));
  return layout.times(pairs, explained).map((terms) => dot(terms, terms));
}

/**
 * Σ_g (û_g′(Mx)_g)² for each contrast, where x_h = (z_h′ŷ_h)M_hh⁺z_h, and ŷ is the fitted values of
 * the centered outcome plus some level.
 */
export function lcocNoiseVariance(passes: ClusterPasses, level: number): number[] {
  const { source, contrasts } = passes;
  return source.plan.traces === "running sums"
    ? passes.mapRunningSums(
      -1,
      (sums, count) => withWorkspace(() => fromRunningSums(source.space(), sums, count, level)),
    )
    : passes.mapVectors(
      -1,
      [...contrasts.keys()],
      (vectors) => fromVectors(passes, vectors, level),
    );
}
