/** Visits each cluster's block, in the form that the plan gives it. */

import { submatrix } from "../../numeric/block_diagonal.ts";
import { chunkRows } from "../../numeric/columns.ts";
import { Dense } from "../../numeric/dense.ts";
import { type Part, runParts, runsOf } from "../../numeric/parallel.ts";
import { Tally } from "../../numeric/sparse.ts";
import { type Columns, multiplyEach } from "../../numeric/vectors.ts";
import {
  forEachChunk,
  sharedColumns,
  sharedFloats,
  withWorkspace,
} from "../../numeric/workspace.ts";
import { type BlockForm, blockForm } from "../../plan.ts";
import type { ClusterBlock, DenseBlock, LeaveOut, Power, Targets } from "./cluster_block.ts";
import { pseudoPower, targetCount } from "./cluster_block.ts";
import { type Hat, loadingCount } from "./hat.ts";
import { ClusterRows, IterativeBlock, ProductBlock } from "./large_blocks.ts";
import { loadRows, RowBlock } from "./row_block.ts";
import { type Batch, LOADINGS, type RowBatch } from "./source.ts";

type Clusters = readonly [first: number, end: number];
type Visitor<Block> = (block: Block, cluster: number) => void;

export function touchedLevels({ crossed, starts }: Hat, cluster: number, tally: Tally): number {
  tally.clear();
  for (const codes of crossed.dummies.codes) {
    const all = crossed.dummies.count, end = starts[cluster + 1];
    for (let i = starts[cluster]; i < end && tally.count < all; i++) tally.slot(codes[i]);
  }
  return tally.count;
}

function productBlock(rows: ClusterRows, contrasts: Dense): ProductBlock {
  const { levels } = rows.dummies, inverse = submatrix(rows.batch.crossed.inverse, levels);
  return new ProductBlock({ products: rows.crossProducts(), levels, inverse, rows }, contrasts);
}

/** Neighbouring small clusters are loaded together. */
function walk<Large>(
  batch: RowBatch,
  targets: Targets,
  [first, end]: Clusters,
  large: (rows: ClusterRows, form: BlockForm) => Large,
  visit: Visitor<RowBlock | Large>,
): void {
  const { starts, width, plan } = batch;
  const mostRows = chunkRows(2 * (LOADINGS + width + targetCount(targets)));
  const tally = new Tally(Math.max(batch.crossed.dummies.count, batch.within?.inner.count ?? 0));
  const formOf = (g: number): BlockForm =>
    blockForm(plan, starts[g + 1] - starts[g], width, () => touchedLevels(batch, g, tally));
  for (let g = first; g < end;) {
    withWorkspace(() => {
      const form = formOf(g);
      if (form !== "rows") return visit(large(new ClusterRows(batch, g, tally), form), g++);
      let last = g + 1;
      while (last < end && starts[last + 1] - starts[g] <= mostRows && formOf(last) === "rows") {
        last++;
      }
      const loaded = loadRows(batch, targets, starts[g], starts[last]);
      const visitOne = (): void => visit(new RowBlock(batch, g, loaded, tally), g);
      for (; g < last; g++) withWorkspace(visitOne);
    });
  }
}

/** `contrasts` has a column c for each z = Qc. */
export function forEachBlock(
  batch: Batch,
  contrasts: Dense,
  clusters: Clusters,
  visit: Visitor<ClusterBlock>,
): void {
  if ("products" in batch) {
    const { width, starts } = batch, levels = new Int32Array(0), inverse = Dense.empty(0, 0);
    return forEachChunk(...clusters, 1, (g) => {
      const own = batch.products.subarray(starts[g], starts[g + 1]);
      const products = Dense.from(own, width, LOADINGS + width);
      visit(new ProductBlock({ products, levels, inverse }, contrasts), g);
    });
  }
  const large = (rows: ClusterRows, form: BlockForm): ClusterBlock => {
    const dense = (): ClusterBlock => productBlock(rows, contrasts);
    return form === "iteration" ? new IterativeBlock(rows, contrasts, dense) : dense();
  };
  walk(batch, contrasts, clusters, large, visit);
}

/** Every cluster's block in a dense form, whatever that costs. */
export function forEachDenseBlock(batch: RowBatch, visit: Visitor<DenseBlock>): void {
  withWorkspace(() => {
    const none = Dense.empty(0, 0), all: Clusters = [0, batch.starts.length - 1];
    walk(batch, none, all, (rows) => productBlock(rows, none), visit);
  });
}

/** The rough nanoseconds of one pass over the blocks. */
export function blockCost(batch: Batch, contrasts: number): number {
  const { starts, width } = batch, clusters = starts.length - 1;
  const n = "products" in batch ? starts[clusters] / (width + LOADINGS) : batch.n;
  const side = Math.min(n / clusters, loadingCount(batch));
  return 1000 * clusters + n * (width + contrasts + 10) * (2 + side / 8);
}

interface Adjusting {
  readonly batch: RowBatch;
  readonly power: Power;
  readonly columns: Columns;
  readonly out: Columns;
  readonly lost: Columns;
}

export function adjustingPart({ batch, power, columns, out, lost }: Adjusting, part: Part): void {
  const large = (rows: ClusterRows): ClusterBlock => new IterativeBlock(rows, columns);
  walk(batch, columns, runsOf(part, batch.starts), large, (block, g) => {
    const adjusted = block.adjusted(power);
    adjusted.writeRows(out);
    adjusted.lost?.forEach((square, j) => lost[j][g] = square);
  });
}

/** Makes a `LeaveOut` of a way that treats residuals and weights alike. */
function alike(starts: Int32Array, adjust: (input: Omit<Adjusting, "batch">) => void): LeaveOut {
  return (power, { residuals = [], weights = [] }) => {
    const columns = [...residuals, ...weights], count = residuals.length;
    const out = sharedColumns(columns.length, starts.at(-1)!);
    const lost = sharedColumns(columns.length, starts.length - 1);
    adjust({ power, columns, out, lost });
    return { residuals: out.slice(0, count), weights: out.slice(count), lost: lost.slice(count) };
  };
}

export function leaveOutByBlocks(hat: Hat): LeaveOut {
  const zeros = sharedFloats(hat.n), batch = { ...hat, residuals: zeros, centered: zeros };
  return alike(hat.starts, (input) => {
    const cost = blockCost(batch, input.columns.length);
    runParts({ module: import.meta.url, task: adjustingPart, input: { ...input, batch }, cost });
  });
}

/** Without clusters, M_gg is one less the row's leverage. */
export function leaveOutByLeverage(leverage: Float64Array, starts: Int32Array): LeaveOut {
  return alike(starts, ({ power, columns, out, lost }) => {
    const factors = leverage.map((own) => pseudoPower(1 - own, power));
    columns.forEach((column, j) => {
      out[j].set(column);
      multiplyEach(out[j], factors);
      for (let i = -1; (i = factors.indexOf(0, i + 1)) >= 0;) lost[j][i] = column[i] ** 2;
    });
  });
}
