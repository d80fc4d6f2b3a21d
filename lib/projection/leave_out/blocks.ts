/** Gives each cluster the cheapest form of its block. */

import { chunkRows } from "../../numeric/columns.ts";
import { Dense } from "../../numeric/dense.ts";
import { Tally } from "../../numeric/sparse.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import { inverseBlock } from "../effects/crossed.ts";
import type { ClusterBlock, DenseBlock } from "./cluster_block.ts";
import type { Hat } from "./hat.ts";
import { ClusterRows, IterativeBlock, ProductBlock } from "./large_blocks.ts";
import { loadRows, RowBlock } from "./row_block.ts";
import {
  type Batch,
  LOADINGS,
  type ProductBatch,
  type RowBatch,
  unpackProducts,
} from "./source.ts";

/** Up to this many rows, forming cross-products costs more than it saves. */
const FEW_ROWS = 40;
/** The most levels that a dense block takes. Iterating is cheaper sooner where Γ is diagonal. */
const MOST_LEVELS = 500, MOST_DIAGONAL_LEVELS = 160;

type Clusters = readonly [first: number, end: number];

export function touchedLevels({ crossed, starts }: Hat, cluster: number, tally: Tally): number {
  tally.clear();
  for (const codes of crossed.dummies.codes) {
    const all = crossed.dummies.count, end = starts[cluster + 1];
    for (let i = starts[cluster]; i < end && tally.count < all; i++) tally.slot(codes[i]);
  }
  return tally.count;
}

function productBlock(rows: ClusterRows, contrasts: Dense): ProductBlock {
  const { levels } = rows.dummies;
  const inverse = inverseBlock(rows.batch.crossed, levels);
  return new ProductBlock({ products: rows.crossProducts(), levels, inverse, rows }, contrasts);
}

function rowlessBlock(batch: ProductBatch, cluster: number, contrasts: Dense): ProductBlock {
  const { products, levels } = unpackProducts(batch, cluster);
  const inverse = inverseBlock(batch.crossed, levels);
  return new ProductBlock({ products, levels, inverse }, contrasts);
}

function walk<Large>(
  batch: RowBatch,
  contrasts: Dense,
  [first, end]: Clusters,
  mostLevels: number,
  large: (rows: ClusterRows) => Large,
  visit: (block: RowBlock | Large, cluster: number) => void,
): void {
  const { starts, width } = batch, mostRows = chunkRows(2 * (LOADINGS + width + contrasts.columns));
  const tally = new Tally(Math.max(batch.crossed.dummies.count, batch.within?.inner.count ?? 0));
  const isSmall = (g: number): boolean => {
    const size = starts[g + 1] - starts[g];
    if (size <= Math.max(FEW_ROWS, width)) return true;
    const levels = touchedLevels(batch, g, tally);
    return size <= width + levels && levels <= mostLevels;
  };
  for (let g = first; g < end;) {
    withWorkspace(() => {
      if (!isSmall(g)) return visit(large(new ClusterRows(batch, g, tally)), g++);
      let last = g + 1;
      while (last < end && starts[last + 1] - starts[g] <= mostRows && isSmall(last)) last++;
      const loaded = loadRows(batch, contrasts, starts[g], starts[last]);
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
  visit: (block: ClusterBlock, cluster: number) => void,
): void {
  if ("products" in batch) {
    for (let g = clusters[0]; g < clusters[1]; g++) {
      withWorkspace(() => visit(rowlessBlock(batch, g, contrasts), g));
    }
    return;
  }
  const most = Math.max(batch.width, batch.crossed.diagonal ? MOST_DIAGONAL_LEVELS : MOST_LEVELS);
  const large = (rows: ClusterRows): ClusterBlock => {
    const dense = (): ClusterBlock => productBlock(rows, contrasts);
    return rows.dummies.count > most ? new IterativeBlock(rows, contrasts, dense) : dense();
  };
  walk(batch, contrasts, clusters, most, large, visit);
}

/** Every cluster's block in a dense form, whatever that costs. */
export function forEachDenseBlock(
  batch: RowBatch,
  visit: (block: DenseBlock, cluster: number) => void,
): void {
  withWorkspace(() => {
    const none = Dense.empty(0, 0), all: Clusters = [0, batch.starts.length - 1];
    walk(batch, none, all, Infinity, (rows) => productBlock(rows, none), visit);
  });
}

/** The rough nanoseconds of one pass over the blocks. */
export function blockCost(batch: Batch, contrasts: number): number {
  const { starts, width, crossed } = batch, clusters = starts.length - 1;
  const n = "products" in batch ? starts[clusters] / (width / 2 + LOADINGS) : batch.n;
  const side = Math.min(n / clusters, width + crossed.levels);
  return 1000 * clusters + n * (width + contrasts + 10) * (2 + side / 8);
}
