/** The normal equations of some effects' dummies, once one other effect is projected out. */

import type { BlockDiagonal } from "../../numeric/block_diagonal.ts";
import { chunkRows } from "../../numeric/columns.ts";
import { addUpperProduct, Dense } from "../../numeric/dense.ts";
import { Tally } from "../../numeric/sparse.ts";
import { addScaled, type Runs } from "../../numeric/vectors.ts";
import { forEachChunk, withWorkspace } from "../../numeric/workspace.ts";
import { type Dummies, tallyRun } from "./dummies.ts";
import { type EffectOrSlice, levelRuns, type RootWeights } from "./effect.ts";

/** Matrix products pay with this many rows, and take little room with this many columns. */
const LEAST_DENSE_ROWS = 4000, MOST_DENSE_COLUMNS = 500;

/** Where a symmetric matrix keeps its entries, as a `BlockDiagonal` does. */
type Layout = Pick<BlockDiagonal, "values" | "offsets" | "places">;

/** A whole matrix, held row after row. */
export function wholeLayout(values: Float64Array, size: number): Layout {
  const places = new Int32Array(size).map((_, j) => j);
  return { values, places, offsets: places.map((i) => i * size) };
}

/** Adds the upper triangle of D′D to `out`. */
function addProducts({ values, offsets, places }: Layout, { codes, entries }: Dummies): void {
  for (let e = 0; e < codes.length; e++) {
    for (let f = e; f < codes.length; f++) {
      const left = codes[e], right = codes[f], a = entries[e], b = entries[f];
      for (let i = 0; i < left.length; i++) {
        const at = offsets[Math.min(left[i], right[i])] + places[Math.max(left[i], right[i])];
        values[at] += (a ? a[i] : 1) * (b ? b[i] : 1);
      }
    }
  }
}

/** Takes from `out` each level's (D′u)(D′u)′ over its weight, where D′u is mostly zeros. */
function subtractSparse(
  { values, offsets, places }: Layout,
  dummies: Dummies,
  u: RootWeights,
  runs: Runs,
  weights: Float64Array,
): void {
  const tally = new Tally(dummies.count), { keys, totals } = tally;
  for (let run = 0; run < weights.length; run++) {
    tallyRun(tally, dummies, u, runs, run);
    for (let a = 0, touched = tally.count; a < touched; a++) {
      const share = totals[a] / weights[run], key = keys[a];
      for (let b = a; b < touched; b++) {
        const at = offsets[Math.min(key, keys[b])] + places[Math.max(key, keys[b])];
        values[at] -= share * totals[b];
      }
    }
  }
}

/** The same by matrix products, for a whole matrix. */
function subtractDense(
  out: Float64Array,
  { codes, entries, count }: Dummies,
  u: RootWeights,
  { starts, order }: Runs,
  weights: Float64Array,
): void {
  const total = Dense.zeros(count, count);
  forEachChunk(0, weights.length, chunkRows(count), (first, end) => {
    const loadings = Dense.zeros(end - first, count), cells = loadings.entries;
    for (let e = 0; e < codes.length; e++) {
      const columns = codes[e], own = entries[e];
      for (let run = first; run < end; run++) {
        const row = (run - first) * count, scale = 1 / Math.sqrt(weights[run]);
        for (let at = starts[run], stop = starts[run + 1]; at < stop; at++) {
          const i = order ? order[at] : at;
          cells[row + columns[i]] += scale * (own ? own[i] : 1) * (u ? u[i] : 1);
        }
      }
    }
    addUpperProduct(total, loadings.transposed, loadings);
  });
  for (let i = 0; i < count; i++) {
    addScaled(out.subarray(i * count + i, (i + 1) * count), total.row(i).subarray(i), -1);
  }
}

/** Adds the upper triangle of D′MD to `out`, where M removes the effect `swept`. */
export function addSweptProducts(out: Layout, dummies: Dummies, swept?: EffectOrSlice): void {
  addProducts(out, dummies);
  if (swept === undefined || dummies.count === 0) return;
  const { weights } = swept, { length } = dummies.codes[0], runs = levelRuns(swept);
  const touched = dummies.codes.length * length / weights.length;
  const isDense = length >= LEAST_DENSE_ROWS && out.values.length === dummies.count ** 2 &&
    dummies.count <= Math.min(MOST_DENSE_COLUMNS, 5 * touched);
  for (const u of swept.entries) {
    if (isDense) withWorkspace(() => subtractDense(out.values, dummies, u, runs, weights));
    else subtractSparse(out, dummies, u, runs, weights);
  }
}
