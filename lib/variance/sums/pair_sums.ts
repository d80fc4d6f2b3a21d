/** Σ P_gh Q_gh for two G × G matrices of cluster pairs, by the route that the plan gives its traces. */

import { isDiagonal } from "../../numeric/block_diagonal.ts";
import { addProduct, addUpperProduct, Dense, traceOfProduct } from "../../numeric/dense.ts";
import { type Part, runParts } from "../../numeric/parallel.ts";
import { Random } from "../../numeric/random.ts";
import { isTraceShared, traceCost } from "../../numeric/sparse.ts";
import { LANES } from "../../numeric/sparse_solve.ts";
import type { Columns } from "../../numeric/vectors.ts";
import { addScaled, dot, multiplyEach, sum, unitVector } from "../../numeric/vectors.ts";
import { sharedFloats, withWorkspace } from "../../numeric/workspace.ts";
import { applyInverse, loadingCount } from "../../projection/leave_out/hat.ts";
import type { PairMatrix, VectorLayout } from "./layout.ts";
import { allLoadings, type LoadingReader, loadingTrace } from "./loadings.ts";
import type { ClusterPasses } from "./passes.ts";

/**
 * Subtracting a cluster's pair with itself costs about this factor of precision at most. Beyond it,
 * as when M_gg is nearly singular, the cluster's pairs are summed one by one.
 */
export const MOST_CANCELLED = 1e5;
/** Among probes, a cluster with more than this share of the diagonal's sum has an exact column. */
const HEAVY = 1 / 64;
/** Probes go on until their standard error is this share of the sum, or they are this many. */
const PROBING_ERROR = 0.002, MOST_PROBES = 48;

type Factors = readonly [PairMatrix, PairMatrix];

/** Σ P_gh Q_gh for each P and Q. */
export function pairSums(passes: ClusterPasses, factors: readonly Factors[]): number[] {
  const { layout, source: { plan, count } } = passes;
  if (plan.traces === "solves") {
    if (count > plan.mostExactFolds) return factors.map((two) => probedSum(layout, two));
    const make = (pair: PairMatrix): Dense => wholeMatrix(passes, pair);
    return factors.map((two) => withWorkspace(() => wholeSum(make, two)));
  }
  const { reader } = passes, { width, columns, crossed } = reader;
  const out = sharedFloats(factors.length);
  const rest = plan.traces === "whole"
    ? undefined
    : factors.map((two) => besideLoadings(layout, two));
  // The costs only decide whether threads share the sums.
  const cells = rest && !isDiagonal(crossed.inverse) ? columns?.cells : undefined;
  const size = loadingCount(reader), side = columns ? width : size;
  const each = layout.length * (columns ? 2 * width + 10 : 2) + (cells ? traceCost(cells) : 0) +
    count * (rest ? side ** 2 : count * size) / 10;
  const input = { reader, factors, omitted: rest?.map(({ heavy }) => heavy), out };
  // A long trace takes all the cores by itself.
  const cost = cells && isTraceShared(cells) ? 0 : factors.length * each;
  runParts({ module: import.meta.url, task: pairSumPart, input, parts: factors.length, cost });
  return Array.from(out, (value, j) => value + (rest?.[j].sum ?? 0));
}

export function transposed({ left, right, diagonal }: PairMatrix): PairMatrix {
  return { left: right, right: left, diagonal };
}

function isSame(p: PairMatrix, q: PairMatrix): boolean {
  return p.left === q.left && p.right === q.right && p.diagonal === q.diagonal;
}

/** Some of a matrix's columns. */
function columnsAt(layout: VectorLayout, pair: PairMatrix, clusters: number[]): Float64Array[] {
  const units = clusters.map((h) => unitVector(pair.diagonal.length, h));
  const columns = layout.times(units.map(() => pair), units);
  clusters.forEach((h, i) => columns[i][h] = pair.diagonal[h]);
  return columns;
}

function fromLoadings(reader: LoadingReader, { left, right, diagonal }: PairMatrix): Dense {
  const out = Dense.zeros(reader.count, reader.count);
  withWorkspace(() => {
    const a = allLoadings(reader, left), b = left === right ? a : allLoadings(reader, right);
    const weighted = applyInverse(reader, b.transposed.copy());
    if (left === right) addUpperProduct(out, a, weighted, -1).mirror();
    else addProduct(out, a, weighted, -1);
  });
  diagonal.forEach((entry, g) => out.set(g, g, entry));
  return out;
}

/** The matrix itself. */
export function wholeMatrix(passes: ClusterPasses, pair: PairMatrix): Dense {
  if (passes.source.plan.traces !== "solves") return fromLoadings(passes.reader, pair);
  return Dense.fromRows(columnsAt(passes.layout, pair, [...pair.diagonal.keys()])).transposed
    .copy();
}

/** tr(PQ′), where Q′ is often P. */
function wholeSum(make: (pair: PairMatrix) => Dense, [p, q]: Factors): number {
  const matrix = make(p);
  return traceOfProduct(matrix, isSame(p, transposed(q)) ? matrix : make(transposed(q)));
}

interface PairSums {
  readonly reader: LoadingReader;
  readonly factors: readonly Factors[];
  /** For each sum, the clusters whose loadings to leave out. Without these, matrices are formed. */
  readonly omitted?: readonly number[][];
  readonly out: Float64Array;
}

export function pairSumPart({ reader, factors, omitted, out }: PairSums, { index }: Part): void {
  const [p, q] = factors[index];
  out[index] = omitted
    ? loadingTrace(reader, [q.left, p.left, p.right, q.right], omitted[index])
    : wholeSum((pair) => fromLoadings(reader, pair), [p, q]);
}

/**
 * What to add to `loadingTrace`: the true diagonal in place of its own, and the rows and columns of
 * the heavy clusters, which it must omit as their diagonal would cancel.
 */
function besideLoadings(layout: VectorLayout, [p, q]: Factors): { sum: number; heavy: number[] } {
  const count = p.diagonal.length, heavy: number[] = [];
  const ownP = layout.throughHat(p), ownQ = isSame(p, transposed(q)) ? ownP : layout.throughHat(q);
  let sum = dot(p.diagonal, q.diagonal);
  const most = MOST_CANCELLED * Math.max(1 / count, sum / count);
  for (let g = 0; g < count; g++) {
    if (Math.abs(ownP[g] * ownQ[g]) > most) heavy.push(g);
    else sum -= ownP[g] * ownQ[g];
  }
  for (const h of heavy) {
    const [columnP, columnQ, rowP, rowQ] = [p, q, transposed(p), transposed(q)].map((pair) =>
      columnsAt(layout, pair, [h])[0]
    );
    columnP[h] = 0;
    for (const g of heavy) rowP[g] = 0;
    sum += dot(columnP, columnQ) + dot(rowP, rowQ);
  }
  return { sum, heavy };
}

/** The diagonal and the heavy clusters' columns are exact, and the rest is Hutchinson's estimate. */
export function probedSum(layout: VectorLayout, [p, q]: Factors): number {
  const count = p.diagonal.length, diagonal = dot(p.diagonal, q.diagonal), random = new Random(1);
  const offDiagonal = (probes: Columns): number[] => {
    const pairs = (isSame(p, q) ? [p] : [p, q]).flatMap((pair) => probes.map(() => pair));
    const images = layout.times(pairs, [...probes, ...probes], true).map((image, j) =>
      addScaled(image, multiplyEach(pairs[j].diagonal.slice(), probes[j % probes.length]), -1)
    );
    return probes.map((_, j) => dot(images[j], images.at(j - probes.length)!));
  };
  const heavy = [...p.diagonal.keys()].filter((g) =>
    Math.abs(p.diagonal[g] * q.diagonal[g] / diagonal) > HEAVY
  );
  const exact = diagonal + sum(offDiagonal(heavy.map((h) => unitVector(count, h))));
  for (const draws: number[] = [];;) {
    const probes = Array.from({ length: LANES }, () => random.signs(new Float64Array(count)));
    for (const probe of probes) for (const h of heavy) probe[h] = 0;
    const length = draws.push(...offDiagonal(probes)), mean = sum(draws) / length;
    const error = Math.sqrt(sum(draws.map((draw) => (draw - mean) ** 2)) / length / (length - 1));
    if (!(error > PROBING_ERROR * (exact + mean)) || length >= MOST_PROBES) return exact + mean;
  }
}
