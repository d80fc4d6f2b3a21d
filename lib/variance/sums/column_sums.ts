/** The sums of a pass, from whole columns in memory. They need no block of H, and so no Γ. */

import type { Watcher } from "../../common/interrupt.ts";
import { chunkRows } from "../../numeric/columns.ts";
import { addProduct, Dense, product } from "../../numeric/dense.ts";
import { type Part, runParts, runsOf } from "../../numeric/parallel.ts";
import { addScaled, type Columns, type Runs, split } from "../../numeric/vectors.ts";
import { forEachChunk, sharedFloats } from "../../numeric/workspace.ts";
import { contrastColumns } from "../../projection/least_squares/prepare_columns.ts";
import { LEAST_LOST, type Power } from "../../projection/leave_out/cluster_block.ts";
import { type BlockSource, constantColumn } from "../../projection/leave_out/source.ts";
import { type Gathered, MOST_ESSENTIAL } from "./pass.ts";

interface ScoreSums {
  readonly basis: Columns;
  readonly columns: Columns;
  readonly clusters: Runs;
  readonly contrasts: Columns;
  readonly sums: Float64Array;
}

/** Writes a′b over each of the clusters from `first` to `out`. */
function sumByCluster(
  out: Float64Array,
  a: Float64Array,
  b: Float64Array,
  { starts, order }: Runs,
  first: number,
): void {
  if (order === undefined && starts.length > a.length) {
    for (let g = 0; g < out.length; g++) out[g] = a[first + g] * b[first + g];
    return;
  }
  for (let g = 0; g < out.length; g++) {
    let sum = 0;
    for (let at = starts[first + g], end = starts[first + g + 1]; at < end; at++) {
      const i = order ? order[at] : at;
      sum += a[i] * b[i];
    }
    out[g] = sum;
  }
}

export function scoreSumsPart(input: ScoreSums, part: Part): void {
  const { basis, columns, clusters } = input;
  const contrasts = Dense.fromRows(input.contrasts, 0, basis.length);
  const count = contrasts.rows, sums = Dense.zeros(columns.length * count, count);
  forEachChunk(...runsOf(part, clusters.starts), chunkRows(basis.length), (first, end) => {
    const loadings = Dense.empty(basis.length, end - first);
    const scores = Dense.empty(sums.rows, end - first);
    columns.forEach((column, c) => {
      basis.forEach((own, j) => sumByCluster(loadings.row(j), own, column, clusters, first));
      product(contrasts, loadings, scores.rowRange(c * count, count));
    });
    addProduct(sums, scores, scores.rowRange(0, count).transposed);
  });
  part.inTurn(() => addScaled(input.sums, sums.entries, 1));
}

/** Σ (z_g′a_g)(z_g′e_g)′ for each column a in turn, where e is the first. Row after row. */
export function scoreSums(
  basis: Columns,
  columns: Columns,
  clusters: Runs,
  contrasts: Columns,
): Float64Array {
  const sums = sharedFloats(columns.length * contrasts.length ** 2);
  const each = basis.length * (columns[0].length + clusters.starts.length * contrasts.length / 5);
  const input = { basis, columns, clusters, contrasts, sums };
  runParts({ module: import.meta.url, task: scoreSumsPart, input, cost: columns.length * each });
  return sums;
}

/** One contrast's `lengths`, as a pass sums them, in one sweep over the rows. */
function lengthSums(
  z: Float64Array,
  v: Float64Array,
  lost: Float64Array,
  starts: Int32Array,
): Float64Array {
  let a = 0, b = 0, c = 0, aa = 0, ab = 0, ac = 0, bb = 0, bc = 0, cc = 0;
  for (let g = 0; g < lost.length; g++) {
    let zz = -lost[g], zv = 0, vv = 0;
    for (let i = starts[g], end = starts[g + 1]; i < end; i++) {
      zz += z[i] * z[i], zv += z[i] * v[i], vv += v[i] * v[i];
    }
    a += zz, b += zv, c += vv;
    aa += zz * zz, ab += zz * zv, ac += zz * vv, bb += zv * zv, bc += zv * vv, cc += vv * vv;
  }
  return Float64Array.of(aa, ab, ac, ab, bb, bc, ac, bc, cc, a, b, c);
}

export function essentialClusters(lost: Float64Array): number[] {
  const found: number[] = [];
  for (let g = 0; g < lost.length && found.length < MOST_ESSENTIAL; g++) {
    if (lost[g] > LEAST_LOST) found.push(g);
  }
  return found;
}

/** What `passOver` gathers. The adjusted columns are kept if they make one batch. */
export function gatherFromColumns(
  { rows, leaveOut }: NonNullable<BlockSource["memory"]>,
  contrasts: Columns,
  power: Power,
  batchSize: number,
  forLcoc: boolean,
  watch?: Watcher,
): Gathered {
  const { basis, starts, residuals, centered } = rows;
  const lengths: Float64Array[] = [], essential: number[][] = [];
  let adjustedResiduals = residuals, adjusted: Columns = [];
  for (let first = 0; first < contrasts.length; first += batchSize) {
    const weights = contrastColumns(rows, contrasts.slice(first, first + batchSize));
    const found = leaveOut()(power, { residuals: first === 0 ? [residuals] : [], weights }, watch);
    lengths.push(...weights.map((z, j) => lengthSums(z, found.weights[j], found.lost[j], starts)));
    essential.push(...found.lost.map(essentialClusters));
    adjustedResiduals = found.residuals[0] ?? adjustedResiduals;
    if (contrasts.length <= batchSize) adjusted = found.weights;
  }
  const columns = [adjustedResiduals];
  if (forLcoc && power === -1) columns.push(centered, constantColumn(rows));
  const scores = split(scoreSums(basis, columns, { starts }, contrasts), columns.length);
  const vectors = { plain: [], adjusted, residuals: [] };
  return { sums: { scores, lengths }, vectors, essential, adjustedResiduals };
}
