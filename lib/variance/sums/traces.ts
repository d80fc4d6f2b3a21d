/** tr(P²) for each contrast's G × G matrix P, which degrees of freedom need. */

import { Dense, traceOfProduct } from "../../numeric/dense.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import { applyInverse, loadingCount } from "../../projection/leave_out/hat.ts";
import type { PairMatrix } from "./layout.ts";
import { MOST_CANCELLED, pairSums, probedSum, transposed } from "./pair_sums.ts";
import { type Length, VV, ZV, ZZ } from "./pass.ts";
import type { ClusterPasses, ContrastVectors } from "./passes.ts";

/** The matrix of a_g′M_gh v_h, where v_g = M_gg^power z_g, and a is z or v. */
export interface Pairing {
  readonly left: "plain" | "adjusted";
  readonly power: -0.5 | -1;
  /** The length that a_g′M_gg v_g comes to. */
  readonly diagonal: Length;
}

// Z, V and W hold a contrast's z_g, M_gg^(+½)z_g and M_gg⁺z_g, a cluster to a column, padded with zeros.
export const ZMW: Pairing = { left: "plain", power: -1, diagonal: ZZ };
export const VMV: Pairing = { left: "adjusted", power: -0.5, diagonal: ZZ };
export const WMW: Pairing = { left: "adjusted", power: -1, diagonal: ZV };

/** Shortcuts serve past these degrees of freedom, and must give them to this share. */
export const AMPLE_FREEDOM = 1000, FREEDOM_TOLERANCE = 0.01;

/** Each route in turn, from the cheapest, is given the contrasts that are still open. */
export function squareTraces(passes: ClusterPasses, pairing: Pairing): number[] {
  const { source: { plan, count }, all } = passes;
  const bounds = all.map((j) => traceBounds(passes, pairing, j));
  const isApproximate = plan.traces === "solves" && count > plan.mostExactFolds;
  const found = bounds.map(({ middle, isAmple, isClose }, j) => {
    // LCOC, whose matrix has plain vectors on the left, is undefined if it needs a cluster.
    if (pairing.left === "plain" && passes.essential[j].length > 0) return NaN;
    const mayRound = isApproximate || (isAmple && plan.traceShortcuts !== "none");
    return isClose && mayRound ? middle : undefined;
  });
  const fill = (places: number[], compute: (pairs: PairMatrix[]) => number[]): void => {
    const open = places.filter((j) => found[j] === undefined);
    const traces = (vectors: ContrastVectors, some: number[]): number[] =>
      compute(pairMatrices(passes, pairing, vectors, some));
    passes.mapVectors(pairing.power, open, traces).forEach((value, i) => found[open[i]] = value);
  };
  if (plan.traceShortcuts === "bounds or probes") {
    const ample = all.filter((j) => bounds[j].isAmple);
    fill(ample, (pairs) => pairs.map((pair) => probedSum(passes.layout, [transposed(pair), pair])));
  }
  if (plan.traces === "running sums" && found.includes(undefined)) {
    fromRunningSums(passes, pairing).forEach((value, j) => found[j] ??= value);
  }
  fill(all, (pairs) => pairSums(passes, pairs.map((pair) => [transposed(pair), pair])));
  return found as number[];
}

/**
 * A symmetric P = V′MV has tr P² between the squares of its diagonal and tr(MVV′VV′). For Z′MW,
 * Cauchy and Schwarz bound the whole from above, and the part that is not symmetric from below.
 */
function traceBounds(
  passes: ClusterPasses,
  { left, power, diagonal }: Pairing,
  j: number,
): { middle: number; isAmple: boolean; isClose: boolean } {
  const sum = (one: Length, other?: Length): number => passes.sumOfLengths(power, j, one, other);
  const squares = sum(diagonal, diagonal);
  // Σ |v_g − z_g|⁴.
  const moved = sum(ZZ, ZZ) + 4 * sum(ZV, ZV) + sum(VV, VV) + 2 * sum(ZZ, VV) - 4 * sum(ZZ, ZV) -
    4 * sum(ZV, VV);
  const [least, most] = left === "adjusted"
    ? [squares, sum(diagonal, VV)]
    : [squares - Math.sqrt(squares * Math.max(0, moved)), Math.sqrt(squares * sum(ZV, VV))];
  // LCOC's degrees of freedom take only half their denominator from this trace.
  const denominator = left === "adjusted" ? least : least + sum(ZZ, ZV);
  const isClose = (most - least) / 2 <= FREEDOM_TOLERANCE * denominator;
  const isAmple = sum(diagonal) ** 2 > AMPLE_FREEDOM * most;
  return { middle: (least + most) / 2, isAmple, isClose };
}

/**
 * The loadings give every pair of clusters, but the wrong value for a cluster with itself, which is
 * replaced. Undefined where that would cost too many digits.
 */
function fromRunningSums(passes: ClusterPasses, pairing: Pairing): (number | undefined)[] {
  const { power, diagonal } = pairing, isPlain = pairing.left === "plain";
  const space = passes.source.space(), size = loadingCount(space);
  const everyPair = (loadings: Float64Array): number =>
    withWorkspace(() => {
      const sum = Dense.from(loadings.subarray(loadings.length - size ** 2), size, size);
      applyInverse(space, isPlain ? sum : sum.mirror());
      return traceOfProduct(sum, sum);
    });
  const name = isPlain ? "mixedLoadings" : "adjustedLoadings", product = isPlain ? ZV : VV;
  return passes.mapRunningSums(power, (sums) => sums[name]!.map(everyPair)).map((all, j) => {
    const sum = (one: Length, other: Length): number => passes.sumOfLengths(power, j, one, other);
    const squares = sum(diagonal, diagonal);
    const withItself = sum(product, product) - 2 * sum(diagonal, product) + squares;
    return withItself > MOST_CANCELLED * squares ? undefined : squares + all - withItself;
  });
}

/** These contrasts' matrices. */
export function pairMatrices(
  passes: ClusterPasses,
  { left, diagonal }: Pairing,
  vectors: ContrastVectors,
  places: readonly number[],
): PairMatrix[] {
  const { plain, adjusted } = vectors;
  const partners = diagonal === ZZ ? passes.reachable(places, plain) : adjusted;
  const diagonals = plain.map((z, i) => passes.layout.timesPlain(z, partners[i]));
  return adjusted.map((right, i) => ({ left: vectors[left][i], right, diagonal: diagonals[i] }));
}
