/**
 * Has the engine sum where that is less to send and keeps its digits, and streams the rows
 * otherwise.
 */

import { Dense } from "../../numeric/matrix/dense.ts";
import { lowerProduct } from "../../numeric/matrix/products.ts";
import { dot } from "../../numeric/matrix/vectors.ts";
import { forEachChunk } from "../../numeric/memory/workspace.ts";
import { keysAround } from "../sample/arrangement.ts";
import type { Passes } from "../sample/passes.ts";
import type { Plan } from "../sample/plan.ts";
import type { Survey } from "../sample/survey.ts";
import { TOLERATED_ROUNDING } from "./cell_moments.ts";
import { CellSums, sumsPerCell } from "./cell_sums.ts";
import { solve, type Solved } from "./least_squares.ts";
import { type Rows, streamedRows } from "./rows.ts";
import { columnsOf, type Setting, writerOf } from "./slabs.ts";

/** With more numbers than this, an engine is slower at their products than sending them is. */
const MOST_SUMMED = 64;
/** More sums to a cell than this take seconds to plan, which needs so many rows a sum to repay. */
const QUICKLY_PLANNED = 400, ROWS_PER_SUM = 1000;
const MOST_REFINEMENTS = 3;
/** A collinear column is known to be so if rounding could hide no more than this share of it. */
const HIDDEN_SHARE = 1e-9;

function sumsPay({ numbers: { length }, dialect }: Plan, { cells, passed }: Survey): boolean {
  const each = sumsPerCell(length), isFewer = cells * each < passed * (length + 1);
  return isFewer && length <= MOST_SUMMED && cells * each <= dialect.mostSums &&
    (each <= QUICKLY_PLANNED || passed >= ROWS_PER_SUM * each);
}

export async function solveByBestRoute(
  setting: Setting,
  survey: Survey,
  passes: Passes,
  typical: readonly number[],
): Promise<{ rows: Rows; solved: Solved }> {
  const { plan, arrangement, census, design } = setting;
  if (arrangement.outer && sumsPay(plan, survey)) {
    let rows = new CellSums(plan, passes, arrangement.order, { shifts: typical });
    for (let round = 0; round <= MOST_REFINEMENTS && rows.isShort; round++) {
      const solved = await solve(setting, rows);
      if (keptItsDigits(setting, rows, solved)) return { rows, solved };
      solved.blocks.spool.discard();
      rows = rows.refined();
    }
  }
  // Singletons are known by their places in the full order.
  const order = census.singletons.length > 0
    ? arrangement.order
    : [...arrangement.outer?.keys ?? [], ...keysAround(design.swept, arrangement)];
  const rows = streamedRows(plan, passes, order);
  return { rows, solved: await solve(setting, rows) };
}

/** Whether the rounding in the sums is nothing beside Q, the residuals and what was dropped. */
function keptItsDigits(setting: Setting, sums: CellSums, solved: Solved): boolean {
  const { recipes, sizes, residualSquares } = solved, size = recipes.length;
  const rows = sums.roundingRows(), write = writerOf(setting, sums.shifts, rows);
  const columns = columnsOf(setting.design).slice(0, size), rounding = new Float64Array(size);
  forEachChunk(0, rows[0].length, 1024, (start, end) => {
    const slab = Dense.empty(size, end - start);
    columns.forEach((column, j) => write(column, start, slab.row(j)));
    const moved = lowerProduct(Dense.fromRows(recipes, 0, size), slab);
    for (let j = 0; j < size; j++) rounding[j] += dot(moved.row(j), moved.row(j));
  });
  const kept = new Set(solved.kept);
  return rounding.every((square, j) =>
    j === size - 1 || kept.has(j)
      ? square <= TOLERATED_ROUNDING * (kept.has(j) ? 1 : residualSquares)
      : square <= (HIDDEN_SHARE * recipes[j][j] * sizes[j].centered) ** 2
  );
}
