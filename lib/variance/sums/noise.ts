/** The variance that the fitted values add to LCOC. */

import { Dense, product } from "../../numeric/dense.ts";
import { addScaled, dot } from "../../numeric/vectors.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import { applyInverse, loadingCount } from "../../projection/leave_out/hat.ts";
import type { BlockSource } from "../../projection/leave_out/source.ts";
import { CENTERED, CONSTANT, RESIDUAL } from "../../projection/leave_out/source.ts";
import type { Gathered } from "./pass.ts";
import type { ClusterPasses, ContrastVectors } from "./passes.ts";

/**
 * Σ_g (û_g′(Mx)_g)² for each contrast, where x_h = (z_h′ŷ_h)M_hh⁺z_h, and ŷ is the fitted values of
 * the centered outcome plus some level.
 */
export function lcocNoiseVariance(passes: ClusterPasses, level: number): number[] {
  const { source } = passes;
  return source.plan.traces === "running sums"
    ? passes.mapRunningSums(-1, (sums) => withWorkspace(() => fromSums(source, sums, level)))
    : passes.mapVectors(-1, passes.all, (vectors) => fromVectors(passes, vectors, level));
}

function fromVectors({ layout }: ClusterPasses, vectors: ContrastVectors, level: number): number[] {
  const { plain, adjusted, residuals } = vectors;
  const own = plain.map((z) => layout.scores(z, RESIDUAL));
  const explained = plain.map((z, j) => {
    const centered = addScaled(layout.scores(z, CENTERED), own[j], -1);
    return level === 0 ? centered : addScaled(centered, layout.scores(z, CONSTANT), level);
  });
  const pairs = adjusted.map((right, j) => ({ left: residuals, right, diagonal: own[j] }));
  return layout.times(pairs, explained).map((terms) => dot(terms, terms));
}

/** Each cluster's term is a combination of its explained shifts and its residuals' loadings. */
function fromSums(source: BlockSource, sums: Gathered["sums"], level: number): number[] {
  const space = source.space(), mixed = sums.mixedLoadings!, count = mixed.length;
  const size = loadingCount(space), side = 2 * count + size;
  const combinations = Dense.zeros(side, count), loadings = combinations.rowRange(2 * count);
  mixed.forEach((own, j) => {
    const sum = (column: number, i: number): number => own[column * size + i];
    combinations.set(j, j, 1);
    combinations.set(count + j, j, level);
    for (let i = 0; i < size; i++) {
      loadings.set(i, j, sum(RESIDUAL, i) - sum(CENTERED, i) - level * sum(CONSTANT, i));
    }
  });
  applyInverse(space, loadings);
  const rows = combinations.transposed.copy();
  const images = product(rows, Dense.from(sums.explainedShifts![0], side, side).mirror());
  return mixed.map((_, j) => Math.max(0, dot(rows.row(j), images.row(j))));
}
