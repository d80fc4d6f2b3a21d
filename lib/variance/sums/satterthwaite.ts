/** Satterthwaite's degrees of freedom, tr(C)²/tr(C²), for contrasts of unit length. */

import type { Columns } from "../../numeric/solvers/columns.ts";
import { dot, dotByRun, sum } from "../../numeric/matrix/vectors.ts";
import type { Part } from "../../numeric/threads/job.ts";
import { runParts } from "../../numeric/threads/run_parts.ts";
import { sharedFloats } from "../../numeric/memory/shared_arrays.ts";
import { adjustedWeights, inBatches } from "./adjusted_weights.ts";
import type { Hat } from "../../projection/hat/hat.ts";
import { outcomeWeights } from "../../projection/least_squares/least_squares.ts";
import { type Cells, cellsOf } from "./loadings.ts";
import { pairSum } from "./pair_sum.ts";

interface Freedom {
  readonly hat: Hat;
  readonly cells: Cells;
  readonly plain: Columns;
  readonly adjusted: Columns;
  readonly out: Float64Array;
}

/** C = ½(ZW′M + MWZ′), where Z and W hold each cluster's z_g and M_gg⁺z_g in a column. */
export function crossfitFreedomPart(
  { hat, cells, plain, adjusted, out }: Freedom,
  { index }: Part,
): void {
  const z = plain[index], w = adjusted[index], diagonal = dotByRun(z, z, hat.starts);
  const pairs = pairSum(hat, cells, { left: w, right: z, diagonal }, {
    left: z,
    right: w,
    diagonal,
  });
  out[index] = 2 * sum(diagonal) ** 2 / (pairs + dot(diagonal, dotByRun(z, w, hat.starts)));
}

/** C = MVV′M, where V holds each cluster's M_gg^(+½)z_g in a column. */
export function rootFreedomPart(
  { hat, cells, plain, adjusted, out }: Freedom,
  { index }: Part,
): void {
  const z = plain[index], v = adjusted[index], diagonal = dotByRun(z, z, hat.starts);
  const paired = { left: v, right: v, diagonal };
  out[index] = sum(diagonal) ** 2 / pairSum(hat, cells, paired, paired);
}

function freedom(
  hat: Hat,
  contrasts: Columns,
  task: (input: Freedom, part: Part) => void,
  columns: (batch: Columns) => Pick<Freedom, "plain" | "adjusted">,
): number[] {
  if (contrasts.length === 0) return [];
  const cells = cellsOf(hat), { width, residuals, starts } = hat;
  const each = residuals.length * (2 * width + 10) + starts.length * width ** 2 / 10 +
    (hat.crossed.diagonal ? 0 : cells.columns.length * cells.width / 4);
  return inBatches(hat, contrasts, (batch) => {
    const parts = batch.length, input = { hat, cells, ...columns(batch), out: sharedFloats(parts) };
    runParts({ module: import.meta.url, task, input, parts, cost: parts * each });
    return input.out;
  });
}

/** `adjusted` has the M_gg⁺z_g, where the contrasts make one batch and those are at hand. */
export function crossfitFreedom(hat: Hat, contrasts: Columns, adjusted?: Columns): number[] {
  return freedom(hat, contrasts, crossfitFreedomPart, (batch) => ({
    plain: outcomeWeights(hat, batch),
    adjusted: adjusted ?? adjustedWeights(hat, batch, -1),
  }));
}

/** z, without any part of it that lies in the null space of a block. */
export function reachableWeights(hat: Hat, contrasts: Columns, anyLost: boolean): Float64Array[] {
  return anyLost ? adjustedWeights(hat, contrasts, 0) : outcomeWeights(hat, contrasts);
}

export function rootFreedom(hat: Hat, contrasts: Columns, anyLost: boolean): number[] {
  return freedom(hat, contrasts, rootFreedomPart, (batch) => ({
    plain: reachableWeights(hat, batch, anyLost),
    adjusted: adjustedWeights(hat, batch, -0.5),
  }));
}
