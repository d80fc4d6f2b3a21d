/**
 * Least squares on a stream. As in memory, Cholesky's method is repeated until the columns are
 * orthonormal. Each repeat is a pass, and the last keeps the clusters' blocks.
 */

import { Dense } from "../../numeric/matrix/dense.ts";
import { addUpperProduct, lowerProduct, product } from "../../numeric/matrix/products.ts";
import { addScaled } from "../../numeric/matrix/vectors.ts";
import { withWorkspace } from "../../numeric/memory/workspace.ts";
import {
  type ColumnSize,
  conclude,
  improve,
  MOST_PASSES,
  type Orthonormalized,
} from "../../numeric/solvers/orthonormalize.ts";
import { columnSize } from "../../projection/least_squares/prepare_columns.ts";
import { BlockWriter } from "../blocks/block_writer.ts";
import type { Chunk } from "../drivers/engine.ts";
import { columnAfterKeys, COUNT, NUMBERS, type Rows } from "./rows.ts";
import { columnsOf, emptyTotals, type Setting, slabsOf, type Totals } from "./slabs.ts";

export interface Solved extends Orthonormalized {
  readonly totals: Totals;
  readonly sizes: readonly ColumnSize[];
  /**
   * For each column and then the outcome, the weights on them that give its column of Q, or what
   * is left of it if it is collinear or the outcome.
   */
  readonly recipes: readonly Float64Array[];
  /** The same weights on the columns that the blocks hold, which had one step still to go. */
  readonly lastStep: readonly Float64Array[];
  /** The outcome's product with each of those. */
  readonly loadings: Float64Array;
  readonly residualSquares: number;
  readonly blocks: BlockWriter;
}

/** The blocks of the solution are the caller's to discard. */
export async function solve(setting: Setting, rows: Rows): Promise<Solved> {
  const columns = columnsOf(setting.design), size = columns.length - 1;
  const dropped = columns.slice(2).map(() => false);
  let recipes: Float64Array[] | undefined;
  for (let pass = 0; pass < MOST_PASSES; pass++) {
    const blocks = new BlockWriter();
    let solved: Solved | undefined;
    try {
      const { totals, products, outcomeProducts } = await sumProducts(
        setting,
        rows,
        recipes,
        blocks,
      );
      const constantLength = Math.sqrt(totals.squares[size]), weighted = !!setting.plan.weight;
      const sizes = columns.slice(0, size).map(({ name, shift }, j) =>
        columnSize(name, Math.sqrt(totals.squares[j]), Math.abs(shift) * constantLength, weighted)
      );
      solved = withWorkspace(() => {
        const sums = Dense.from(products, size, size).mirror(), regressors = sizes.slice(0, -1);
        const next = recipes ? Dense.fromRows(recipes, 0, size) : Dense.identity(size);
        let lastStep: Float64Array[] = [];
        const keep = (step: Dense): void => void (lastStep = step.toRows());
        const isSettled = improve(sums, keep, regressors, next, dropped, pass);
        recipes = next.toRows();
        if (!isSettled) return undefined;
        const step = Dense.fromRows(lastStep, 0, size), residual = step.rowRange(size - 1);
        const squares = product(product(residual, sums), residual.transposed).get(0, 0);
        return {
          ...conclude(next, dropped, regressors),
          totals,
          sizes,
          recipes,
          lastStep,
          loadings: product(step, Dense.from(outcomeProducts, size, 1)).entries.slice(),
          residualSquares: Math.max(0, squares),
          blocks,
        };
      });
      if (solved) return solved;
    } finally {
      if (!solved) blocks.spool.discard();
    }
  }
  throw new Error("The columns could not be made orthogonal.");
}

async function sumProducts(
  setting: Setting,
  rows: Rows,
  recipes: readonly Float64Array[] | undefined,
  blocks: BlockWriter,
) {
  const { plan, design, arrangement: { outer } } = setting, totals = emptyTotals(design);
  const size = totals.squares.length - 1, products = new Float64Array(size * size);
  const outcomeProducts = new Float64Array(size);
  let seen = 0;
  const namesOf = (chunk: Chunk): Chunk =>
    outer?.keys.map((key) => chunk[key]) ?? [
      columnAfterKeys(plan, chunk, NUMBERS + plan.numbers.length) ??
        new Float64Array(chunk[0].length).map(() => seen++),
    ];
  for await (const slab of slabsOf(setting, rows, totals)) {
    withWorkspace(() => {
      const all = slab.write(Dense.empty(size + 1, slab.length)), columns = all.rowRange(0, size);
      const outcome = columns.rowRange(size - 1).copy();
      if (recipes) columns.assign(lowerProduct(Dense.fromRows(recipes, 0, size), columns));
      const sums = addUpperProduct(Dense.zeros(size, size), columns, columns.transposed);
      addScaled(products, sums.entries, 1);
      addScaled(outcomeProducts, product(outcome, columns.transposed).entries, 1);
      blocks.add(all, columnAfterKeys(plan, slab.rows, COUNT), namesOf(slab.rows), !!outer);
    });
  }
  blocks.finish();
  return { totals, products, outcomeProducts };
}
