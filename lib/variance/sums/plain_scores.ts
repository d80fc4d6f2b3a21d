import { chunkRows, type Columns } from "../../numeric/columns.ts";
import { addProduct, Dense, product } from "../../numeric/dense.ts";
import type { Part } from "../../numeric/job.ts";
import { runParts, runsOf } from "../../numeric/parallel.ts";
import { addScaled } from "../../numeric/vectors.ts";
import { forEachChunk, sharedFloats } from "../../numeric/workspace.ts";
import type { Runs } from "../../projection/effects/effect.ts";

interface Pass {
  readonly basis: Columns;
  readonly residuals: Float64Array;
  readonly clusters: Runs;
  readonly contrasts: Columns;
  readonly sums: Float64Array;
}

/** Writes column′û over each of the clusters from `first` to `out`. */
function sumByCluster(out: Float64Array, column: Float64Array, pass: Pass, first: number): void {
  const { residuals, clusters: { starts, order } } = pass;
  for (let g = 0; g < out.length; g++) {
    let sum = 0;
    for (let at = starts[first + g], end = starts[first + g + 1]; at < end; at++) {
      const i = order ? order[at] : at;
      sum += column[i] * residuals[i];
    }
    out[g] = sum;
  }
}

export function plainScorePart(pass: Pass, part: Part): void {
  const { basis } = pass, contrasts = Dense.fromRows(pass.contrasts, 0, basis.length);
  const sums = Dense.zeros(contrasts.rows, contrasts.rows);
  forEachChunk(...runsOf(part, pass.clusters.starts), chunkRows(basis.length), (first, end) => {
    const loadings = Dense.empty(basis.length, end - first);
    basis.forEach((column, j) => sumByCluster(loadings.row(j), column, pass, first));
    const scores = product(contrasts, loadings);
    addProduct(sums, scores, scores.transposed);
  });
  part.inTurn(() => addScaled(pass.sums, sums.entries, 1));
}

/**
 * Σ (z_g′û_g)(z_g′û_g)′, row after row. It needs no block of H, and so no inverse of the effects.
 */
export function plainScores(
  basis: Columns,
  residuals: Float64Array,
  clusters: Runs,
  contrasts: Columns,
): Float64Array {
  const sums = sharedFloats(contrasts.length ** 2);
  const cost = basis.length * (residuals.length + clusters.starts.length * contrasts.length / 5);
  const input = { basis, residuals, clusters, contrasts, sums };
  runParts({ module: import.meta.url, task: plainScorePart, input, cost });
  return sums;
}
