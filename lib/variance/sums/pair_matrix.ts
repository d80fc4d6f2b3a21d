/** The G × G matrix of a_g′M_gh b_h itself, for when the clusters are few beside the columns. */

import { addProduct, addUpperProduct, Dense } from "../../numeric/dense.ts";
import { heap, sharedCopy, withWorkspace } from "../../numeric/workspace.ts";
import { applyInverse, loadingCount } from "../../projection/leave_out/hat.ts";
import { type Layout, layoutOf, type LayoutPlan } from "./layout.ts";
import { cellsOf } from "./loadings.ts";

/** The matrix, given by its two vectors and its own diagonal. */
export interface Paired {
  readonly left: Float64Array;
  readonly right: Float64Array;
  readonly diagonal: Float64Array;
}

/** The most rows whose pairs are kept, and the multiplications that reading one pair is worth. */
const MOST_ROWS = 1500, PAIR_COST = 16;

/** Whether forming the matrix is quicker than summing over its loadings. */
export function isQuickWhole(plan: LayoutPlan): boolean {
  return plan.rowPairs !== undefined || plan.count * loadingCount(plan) <= plan.width ** 2;
}

/** A vector's loadings, with a row for each cluster. */
export function allLoadings(layout: Layout, vector: Float64Array): Dense {
  const { width, cells, count } = layout.plan;
  const out = Dense.zeros(count, loadingCount(layout.plan)), levels = layout.onLevels(vector);
  withWorkspace(() => out.assign(layout.onBasis([vector], 0, count)[0]));
  for (let g = 0; g < count; g++) {
    for (let cell = cells.starts[g]; cell < cells.starts[g + 1]; cell++) {
      out.set(g, width + cells.columns[cell], levels[cell]);
    }
  }
  return out;
}

function fromLoadings(layout: Layout, left: Float64Array, right: Float64Array): Dense {
  const { plan } = layout, out = Dense.zeros(plan.count, plan.count);
  withWorkspace(() => {
    const a = allLoadings(layout, left), b = left === right ? a : allLoadings(layout, right);
    const weighted = applyInverse(plan, b.transposed.copy());
    if (left === right) addUpperProduct(out, a, weighted, -1).mirror();
    else addProduct(out, a, weighted, -1);
  });
  return out;
}

function fromRowPairs(pairs: Float64Array, starts: Int32Array, { left, right }: Paired): Dense {
  const count = starts.length - 1, n = starts[count], out = Dense.zeros(count, count);
  const values = heap, clusters = new Int32Array(n);
  for (let g = 0; g < count; g++) clusters.fill(g, starts[g], starts[g + 1]);
  for (let i = 0; i < n; i++) {
    const to = out.index(clusters[i], 0), from = i * n, own = left[i];
    for (let j = 0; j < n; j++) values[to + clusters[j]] += own * pairs[from + j] * right[j];
  }
  return out;
}

export function pairMatrix(layout: Layout, paired: Paired): Dense {
  const { plan } = layout;
  const out = plan.rowPairs && "rows" in plan
    ? fromRowPairs(plan.rowPairs, plan.rows.starts, paired)
    : fromLoadings(layout, paired.left, paired.right);
  paired.diagonal.forEach((entry, g) => out.set(g, g, entry));
  return out;
}

/** Where the rows are few and the columns many, one n × n matrix is quicker for all the contrasts. */
export function withRowPairs(plan: LayoutPlan, contrasts: number): LayoutPlan {
  if (!("rows" in plan) || plan.rows.n > MOST_ROWS) return plan;
  const { count, rows: { n } } = plan, size = loadingCount(plan);
  const saved = count * size * Math.min(count, size) - PAIR_COST * n * n;
  if (contrasts * saved < n * n * size / 2) return plan;
  const rows = { ...plan.rows, starts: Int32Array.from(Array(n + 1).keys()) };
  const byRow = layoutOf({ ...plan, count: n, rows, cells: cellsOf(rows) });
  const ones = new Float64Array(n).fill(1);
  const rowPairs = withWorkspace(() => sharedCopy(fromLoadings(byRow, ones, ones).entries));
  return { ...plan, rowPairs };
}
