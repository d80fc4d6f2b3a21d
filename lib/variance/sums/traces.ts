/** tr(P²) for each contrast's G × G matrix P, which degrees of freedom need. */

import { Dense, traceOfProduct } from "../../numeric/dense.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import { applyInverse, loadingCount } from "../../projection/leave_out/hat.ts";
import { LOADINGS } from "../../projection/leave_out/source.ts";
import type { PairMatrix } from "./layout.ts";
import { MOST_CANCELLED, pairSums, probedSum, transposed } from "./pair_sums.ts";
import type { ClusterPasses, ContrastVectors, Length } from "./passes.ts";

/** The matrix of a_g′M_gh v_h, where v_g = M_gg^power z_g, and a is z or v. */
export interface Pairing {
  readonly left: "plain" | "adjusted";
  readonly power: -0.5 | -1;
  /** a_g′M_gg v_g. */
  readonly diagonal: Length;
}

/** Shortcuts serve past these degrees of freedom, and must give them to this share. */
export const AMPLE_FREEDOM = 1000, FREEDOM_TOLERANCE = 0.01;

/**
 * A symmetric P = V′MV has tr P² between the squares of its diagonal and tr(MVV′VV′). For Z′MW,
 * Cauchy and Schwarz bound the whole from above, and the part that is not symmetric from below.
 */
function traceBounds(
  passes: ClusterPasses,
  { left, power, diagonal }: Pairing,
): { middle: number; isAmple: boolean; isClose: boolean }[] {
  const sum = (one: Length, other?: Length): number[] => passes.sumOfLengths(power, one, other);
  const traces = sum(diagonal),
    [zz, zv, vv] = ([0, 1, 2] as const).map((one) => [sum(one, 0), sum(one, 1), sum(one, 2)]);
  return traces.map((trace, j) => {
    const own = [zz, zv, vv][diagonal], squares = own[diagonal][j];
    // Σ |v_g − z_g|⁴.
    const moved = zz[0][j] + 4 * zv[1][j] + vv[2][j] + 2 * zz[2][j] - 4 * zz[1][j] - 4 * zv[2][j];
    const [least, most] = left === "adjusted"
      ? [squares, own[2][j]]
      : [squares - Math.sqrt(squares * Math.max(0, moved)), Math.sqrt(squares * zv[2][j])];
    // LCOC's degrees of freedom take only half their denominator from this trace.
    const denominator = left === "adjusted" ? least : least + zz[1][j];
    const isClose = (most - least) / 2 <= FREEDOM_TOLERANCE * denominator;
    return { middle: (least + most) / 2, isAmple: trace ** 2 > AMPLE_FREEDOM * most, isClose };
  });
}

/** Undefined where cancellation would cost too many digits. */
function fromRunningSums(
  passes: ClusterPasses,
  { left, power, diagonal }: Pairing,
): (number | undefined)[] {
  const space = passes.source.space(), size = loadingCount(space), isPlain = left === "plain";
  const skipped = isPlain ? LOADINGS * size : 0, product = isPlain ? 1 : 2;
  const everyPair = passes.mapRunningSums(
    power,
    (sums, count) =>
      Array.from({ length: count }, (_, j) =>
        withWorkspace(() => {
          const stack = isPlain ? sums.mixedLoadings! : sums.adjustedLoadings!,
            start = j * (skipped + size ** 2) + skipped;
          const sum = Dense.from(stack.subarray(start, start + size ** 2), size, size);
          applyInverse(space, isPlain ? sum : sum.mirror());
          return traceOfProduct(sum, sum);
        })),
  );
  const squares = passes.sumOfLengths(power, diagonal, diagonal);
  const mixed = passes.sumOfLengths(power, diagonal, product),
    products = passes.sumOfLengths(power, product, product);
  return squares.map((square, j) => {
    const withItself = products[j] - 2 * mixed[j] + square;
    return withItself > MOST_CANCELLED * square ? undefined : square + everyPair[j] - withItself;
  });
}

/** These contrasts' matrices. */
export function pairMatrices(
  passes: ClusterPasses,
  { left, diagonal }: Pairing,
  vectors: ContrastVectors,
  places: readonly number[],
): PairMatrix[] {
  const { plain, adjusted } = vectors,
    partners = diagonal === 0 ? passes.reachable(places, plain) : adjusted;
  return adjusted.map((right, i) => ({
    left: vectors[left][i],
    right,
    diagonal: passes.layout.timesPlain(plain[i], partners[i]),
  }));
}

export function squareTraces(passes: ClusterPasses, pairing: Pairing): number[] {
  const { source: { plan, count }, essential } = passes, bounds = traceBounds(passes, pairing);
  const isApproximate = plan.traces === "solves" && count > plan.mostExactFolds;
  // LCOC, whose matrix has plain vectors on the left, is undefined for a contrast that needs a cluster.
  const found = bounds.map(({ middle, isAmple, isClose }, j) =>
    pairing.left === "plain" && essential[j].length > 0
      ? NaN
      : isClose && (isApproximate || (isAmple && plan.traceShortcuts !== "none"))
      ? middle
      : undefined
  );
  const fillFromVectors = (
    isChosen: (j: number) => boolean,
    compute: (pairs: PairMatrix[]) => number[],
  ): void => {
    const open = [...found.keys()].filter((j) => found[j] === undefined && isChosen(j));
    passes.mapVectors(
      pairing.power,
      open,
      (vectors, places) => compute(pairMatrices(passes, pairing, vectors, places)),
    )
      .forEach((value, i) => found[open[i]] = value);
  };
  if (plan.traceShortcuts === "bounds or probes") {
    fillFromVectors(
      (j) => bounds[j].isAmple,
      (pairs) => pairs.map((pair) => probedSum(passes.layout, [transposed(pair), pair])),
    );
  }
  if (plan.traces === "running sums" && found.includes(undefined)) {
    fromRunningSums(passes, pairing).forEach((value, j) => found[j] ??= value);
  }
  fillFromVectors(
    () => true,
    (pairs) => pairSums(passes, pairs.map((pair) => [transposed(pair), pair])),
  );
  return found as number[];
}
