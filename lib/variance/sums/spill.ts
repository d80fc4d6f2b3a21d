/**
 * Σ_g (û_g′(Mx)_g)² for each contrast, where x_h = (z_h′ŷ_h)M_hh⁺z_h, and ŷ is the fitted values
 * of the centered outcome plus some level.
 */

import { Dense, product } from "../../numeric/dense.ts";
import { addScaled, dot, multiplyEach } from "../../numeric/vectors.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import { applyInverse, loadingCount } from "../../projection/leave_out/hat.ts";
import { CENTERED, CONSTANT, LOADINGS, RESIDUAL } from "../../projection/leave_out/source.ts";
import { combinedLoadings, forEachSpill } from "./pairs.ts";
import type { Passes } from "./passes.ts";

/** Each cluster's term is a combination of its explained shifts and its residuals' loadings. */
function fromRunningSums(
  passes: Passes,
  level: number,
  mixed: Float64Array,
  squares: Float64Array,
): number[] {
  const count = passes.contrasts.length,
    size = loadingCount(passes.source),
    side = 2 * count + size;
  const combinations = Dense.zeros(side, count), loadings = combinations.rowRange(2 * count);
  for (let j = 0; j < count; j++) {
    const sum = (column: number, i: number): number =>
      mixed[(j * (LOADINGS + size) + column) * size + i];
    combinations.set(j, j, 1);
    combinations.set(count + j, j, level);
    for (let i = 0; i < size; i++) {
      loadings.set(i, j, sum(RESIDUAL, i) - sum(CENTERED, i) - level * sum(CONSTANT, i));
    }
  }
  applyInverse(passes.source, loadings);
  const rows = combinations.transposed.copy();
  const images = product(rows, Dense.from(squares, side, side).mirror());
  return passes.contrasts.map((_, j) => Math.max(0, dot(rows.row(j), images.row(j))));
}

function fromVectors(passes: Passes, level: number, batch: number[], out: Float64Array): void {
  const { layout } = passes, { plain, adjusted, residuals } = passes.vectors(-1, batch);
  const explained = plain.map((z) => {
    const centered = addScaled(layout.scores(z, CENTERED), layout.scores(z, RESIDUAL), -1);
    return level === 0 ? centered : addScaled(centered, layout.scores(z, CONSTANT), level);
  });
  const own = adjusted.map((w, j) => multiplyEach(layout.scores(w, RESIDUAL), explained[j]));
  forEachSpill(layout, residuals, combinedLoadings(layout, adjusted, explained), (rows, first) => {
    for (let g = 0; g < rows.rows; g++) {
      for (let j = 0; j < out.length; j++) out[j] += (own[j][first + g] + rows.get(g, j)) ** 2;
    }
  });
}

export function explainedSpill(passes: Passes, level: number): number[] {
  const { mixedLoadings, explainedShifts } = passes.gathered(-1).sums;
  if (mixedLoadings && explainedShifts) {
    return withWorkspace(() => fromRunningSums(passes, level, mixedLoadings, explainedShifts));
  }
  const compute = (batch: number[], out: Float64Array): void =>
    withWorkspace(() => fromVectors(passes, level, batch, out));
  return [...passes.inBatches([...passes.contrasts.keys()], compute)];
}
