/** tr(P²) for each contrast's G × G matrix P, from running sums where they serve. */

import { once } from "../../common/once.ts";
import type { Columns } from "../../numeric/columns.ts";
import { Dense, traceOfProduct } from "../../numeric/dense.ts";
import type { Part } from "../../numeric/job.ts";
import { runParts, shareOf } from "../../numeric/parallel.ts";
import { isTraceShared, traceCost } from "../../numeric/sparse.ts";
import { sharedCopy, withWorkspace } from "../../numeric/workspace.ts";
import { applyInverse, loadingCount } from "../../projection/leave_out/hat.ts";
import { isUnclustered, LOADINGS } from "../../projection/leave_out/source.ts";
import { layoutOf, type LayoutPlan, preloaded, vectorLength } from "./layout.ts";
import { isQuickWhole } from "./pair_matrix.ts";
import { MOST_CANCELLED, pairSum, transposed } from "./pairs.ts";
import type { Length, Passes, Vectors } from "./passes.ts";

/** The most contrasts that one part takes, and the most loadings that it holds for them. */
const MOST_TOGETHER = 20, MOST_PRELOADED = 2 ** 21;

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
      applyInverse(source, left === "plain" && !isUnclustered(source) ? sum : sum.mirror());
      return square + traceOfProduct(sum, sum) - own;
    });
  });
}

interface Traces {
  readonly plan: LayoutPlan;
  readonly left: Columns;
  readonly right: Columns;
  readonly diagonals: Columns;
  readonly out: Float64Array;
}

export function squareTracePart({ plan, left, right, diagonals, out }: Traces, part: Part): void {
  const [first, end] = shareOf(part, out.length);
  const vectors = [...left.slice(first, end), ...right.slice(first, end)];
  const layout = end - first > 1 ? preloaded(layoutOf(plan), vectors) : layoutOf(plan);
  for (let j = first; j < end; j++) {
    const paired = { left: left[j], right: right[j], diagonal: diagonals[j] };
    out[j] = pairSum(layout, transposed(paired), paired);
  }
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

/** Each cluster's a_g′M_gg v_g, in shared arrays. */
function diagonalsOf(passes: Passes, pairing: Pairing, batch: number[], vectors: Vectors): Columns {
  const partners = once(() =>
    pairing.diagonal === 0 ? reachableVectors(passes, batch, vectors.plain) : vectors.adjusted
  );
  return batch.map((j, i) =>
    sharedCopy(
      passes.lengths(pairing.power, pairing.diagonal, j) ??
        passes.layout.timesPlain(vectors.plain[i], partners()[i]),
    )
  );
}

function fromVectors(passes: Passes, pairing: Pairing, places: readonly number[]): Float64Array {
  if (places.length === 0) return new Float64Array(0);
  const { plan } = passes.layout, { width, count, cells, crossed, rowPairs } = plan;
  const isEachShared = !crossed.diagonal && !isQuickWhole(plan) && isTraceShared(cells);
  const size = isEachShared && passes.keeps(pairing.power) ? 1 : passes.batchSize;
  const room: Float64Array[] = [];
  const compute = (batch: number[], out: Float64Array): void => {
    const vectors = passes.vectors(pairing.power, batch, room);
    const diagonals = diagonalsOf(passes, pairing, batch, vectors);
    const input = { plan, left: vectors[pairing.left], right: vectors.adjusted, diagonals, out };
    const reading = vectorLength(passes.source) * (2 * width + 10);
    const tracing = count * width * Math.min(count, width) / 10 +
      (crossed.diagonal ? 0 : traceCost(cells));
    const loadings = (pairing.left === "plain" ? 2 : 1) * count * width;
    // Contrasts share a part, and its reading of Q, where that is most of the work.
    const together = rowPairs || reading < tracing
      ? 1
      : Math.min(MOST_TOGETHER, batch.length / 2, MOST_PRELOADED / loadings);
    const parts = Math.ceil(batch.length / Math.max(1, Math.floor(together)));
    const cost = isEachShared ? 0 : batch.length * (reading + tracing);
    runParts({ module: import.meta.url, task: squareTracePart, input, parts, cost });
  };
  return passes.inBatches(places, compute, size);
}

export function squareTraces(passes: Passes, pairing: Pairing): number[] {
  const known = fromRunningSums(passes, pairing);
  const open = [...known.keys()].filter((j) => known[j] === undefined);
  const found = [...fromVectors(passes, pairing, open)];
  return known.map((value) => value ?? found.shift()!);
}
