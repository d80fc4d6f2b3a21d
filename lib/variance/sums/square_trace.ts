/** tr(P²) for each contrast's G × G matrix P, from running sums where they serve. */

import { Dense } from "../../numeric/matrix/dense.ts";
import { traceOfProduct } from "../../numeric/matrix/products.ts";
import { withWorkspace } from "../../numeric/memory/workspace.ts";
import type { Columns } from "../../numeric/solvers/columns.ts";
import type { Part } from "../../numeric/threads/job.ts";
import { runParts } from "../../numeric/threads/run_parts.ts";
import { LOADINGS } from "../../projection/blocks/batch.ts";
import { applyInverse, loadingCount } from "../../projection/hat/loading_space.ts";
import { layoutOf, type LayoutPlan, vectorLength } from "./layout.ts";
import { MOST_CANCELLED, pairSum, transposed } from "./pairs.ts";
import type { Passes } from "./passes.ts";

/** Which of z′z, z′v and v′v a cluster's number is. */
type Length = 0 | 1 | 2;

/** The matrix of a_g′M_gh v_h, where v_g = M_gg^power z_g, and a is z or v. */
export interface Pairing {
  readonly left: "plain" | "adjusted";
  readonly power: -0.5 | -1;
  /** a_g′M_gg v_g. */
  readonly diagonal: Length;
}

/** For each contrast, Σ of one length over the clusters, or of its product with another. */
export function sumOfLengths(
  passes: Passes,
  power: Pairing["power"],
  one: Length,
  other?: Length,
): number[] {
  const sums = passes.gathered(power).sums.lengths!;
  return passes.contrasts.map((_, j) => sums[12 * j + 3 * (other ?? 3) + one]);
}

/** Undefined where there are no running sums, or where cancellation would cost too many digits. */
function fromRunningSums(
  passes: Passes,
  { left, power, diagonal }: Pairing,
): (number | undefined)[] {
  const { source } = passes, { sums } = passes.gathered(power), size = loadingCount(source);
  const stack = left === "plain" ? sums.mixedLoadings : sums.adjustedLoadings;
  const skipped = left === "plain" ? LOADINGS * size : 0, product = left === "plain" ? 1 : 2;
  const [squares, mixed, products] =
    ([[diagonal, diagonal], [diagonal, product], [product, product]] as const)
      .map(([one, other]) => sumOfLengths(passes, power, one, other));
  return squares.map((square, j) => {
    const own = products[j] - 2 * mixed[j] + square, start = j * (skipped + size ** 2) + skipped;
    if (stack === undefined || own > MOST_CANCELLED * square) return undefined;
    return withWorkspace(() => {
      const sum = Dense.from(stack.subarray(start, start + size ** 2), size, size);
      applyInverse(source, left === "plain" ? sum : sum.mirror());
      return square + traceOfProduct(sum, sum) - own;
    });
  });
}

interface Traces {
  readonly plan: LayoutPlan;
  readonly left: Columns;
  readonly right: Columns;
  /** With z, these give the diagonal. */
  readonly plain: Columns;
  readonly partners: Columns;
  readonly out: Float64Array;
}

export function squareTracePart(input: Traces, { index: j }: Part): void {
  const layout = layoutOf(input.plan),
    diagonal = layout.timesPlain(input.plain[j], input.partners[j]);
  const paired = { left: input.left[j], right: input.right[j], diagonal };
  input.out[j] = pairSum(layout, transposed(paired), paired);
}

/** Each z, less any part of it that lies in the null space of a block. */
export function reachableVectors(
  passes: Passes,
  places: readonly number[],
  plain: Columns,
): Columns {
  const anyLost = places.some((j) => passes.essential[j].length > 0);
  return anyLost ? passes.vectors(0, places).adjusted : plain;
}

function fromVectors(passes: Passes, pairing: Pairing, places: readonly number[]): Float64Array {
  return passes.inBatches(places, (batch, out) => {
    const { plan } = passes.layout, { width, count, cells, crossed } = plan;
    const vectors = passes.vectors(pairing.power, batch), { plain, adjusted } = vectors;
    const partners = pairing.diagonal === 0 ? reachableVectors(passes, batch, plain) : adjusted;
    const input = { plan, left: vectors[pairing.left], right: adjusted, plain, partners, out };
    const each = vectorLength(passes.source) * (2 * width + 10) + count * width ** 2 / 10 +
      (crossed.diagonal ? 0 : cells.columns.length * cells.width / 4);
    const parts = batch.length;
    runParts({ module: import.meta.url, task: squareTracePart, input, parts, cost: parts * each });
  });
}

export function squareTraces(passes: Passes, pairing: Pairing): number[] {
  const known = fromRunningSums(passes, pairing);
  const open = [...known.keys()].filter((j) => known[j] === undefined);
  const found = [...fromVectors(passes, pairing, open)];
  return known.map((value) => value ?? found.shift()!);
}
