/**
 * The variances of two effects, α and ψ, and their covariance, without the bias of the plug-in
 * (Kline, Saggio and Sølvsten 2020). That bias is Σ_g cov(own_g, shift_g): the effects fitted to
 * cluster g's outcome alone, with those fitted to its leave-out residuals e_g alone.
 */

import type { Steps, Watcher } from "../common/interrupt.ts";
import { timesVector } from "../numeric/block_diagonal.ts";
import { Dense, innerProduct } from "../numeric/dense.ts";
import { Random } from "../numeric/random.ts";
import { Tally } from "../numeric/sparse.ts";
import { dot, indices, scale, scaleByRun, sum } from "../numeric/vectors.ts";
import { sharedColumns, withWorkspace } from "../numeric/workspace.ts";
import { absorbShared, directAbsorber } from "../projection/effects/absorber.ts";
import { dummiesOf, levelCount, tallyRun } from "../projection/effects/dummies.ts";
import { coefficientsByEffect } from "../projection/least_squares/fitted_effects.ts";
import { project, type Projection } from "../projection/projection.ts";
import { levelSizes, sourceOf } from "../projection/sample/partition.ts";
import { arrangeSample, type Sample } from "../projection/sample/sample.ts";

/** One variance, covariance or correlation of the effects, over the rows. */
export interface VarianceComponent {
  /** That of the fitted effects, noise included. */
  readonly plugIn: number;
  /** The leave-out estimate, or NaN where it is undefined. */
  readonly estimate: number;
  /** The standard error that random draws add to the estimate, if any were used. */
  readonly simulationError?: number;
}

export type Components = Record<
  "first" | "second" | "covariance" | "correlation",
  VarianceComponent
>;

/** Rows, or the means of pairs of levels, sorted by the first effect. All levels are used. */
export interface Cells {
  readonly effects: readonly { readonly codes: Int32Array; readonly count: number }[];
  readonly weights: Float64Array;
  /** It has a weighted mean of zero. */
  readonly outcome: Float64Array;
}

/** α with α, ψ with ψ, and α with ψ. */
type Moments = number[];

const MOST_EXACT_LEVELS = 2000;
export const DRAWS = 96;
/** The draws that are solved together, and the squared share that their fits may leave. */
const BATCH = 8, TOLERANCE = 1e-14;

/** The weighted covariances, over the rows, of one fit's effects with another's. */
function covariances(sample: Sample, own: Float64Array, shift: Float64Array): Moments {
  const { effects, rootWeights } = sample, total = sum(effects[0].weights);
  const [left, right] = [own, shift].map((levels) => coefficientsByEffect(sample, levels));
  return [[0, 0], [1, 1], [0, 1]].map(([e, f]) => {
    const x = left[e], y = right[f], xCodes = effects[e].codes, yCodes = effects[f].codes;
    const xMean = dot(x, effects[e].weights) / total, yMean = dot(y, effects[f].weights) / total;
    let products = 0;
    for (let i = 0; i < xCodes.length; i++) {
      products += rootWeights![i] ** 2 * (x[xCodes[i]] - xMean) * (y[yCodes[i]] - yMean);
    }
    return products / total;
  });
}

/**
 * Γ, the inverse of ψ's normal equations that gives ψ a mean of zero, and B = Γ·diag(m)·Γ, where m
 * holds its levels' weights. Both are held row after row.
 */
function inverses({ effects }: Sample): Float64Array[] {
  const { inverse } = directAbsorber(effects).direct!, { size, values } = inverse;
  const { weights } = effects[1], shares = scale(weights.slice(), 1 / sum(weights));
  const means = timesVector(inverse, shares), mean = dot(means, shares);
  values.forEach((_, at) => values[at] += mean - means[Math.floor(at / size)] - means[at % size]);
  return withWorkspace(() => {
    const root = Dense.from(values, size, size);
    weights.forEach((weight, j) => scale(root.row(j), Math.sqrt(weight)));
    return [values, innerProduct(root).entries.slice()];
  });
}

/**
 * Take a level of α with weight n and shares p in the levels of ψ. A unit on its row r, in level j,
 * is fitted by ψ = Γt_r with t_r = 1_j − p, and by α = 1/n there, less every level's mean of ψ. So
 * the covariances of two rows' fits need only t_r′Γt_s, t_r′Bt_s and p′Γt_r.
 */
function exactBias(sample: Sample, y: Float64Array, e: Float64Array): Moments {
  const { effects: [first, second], starts } = sample, roots = sample.rootWeights!;
  const { codes, weights: { length: size } } = second, total = sum(first.weights);
  const matrices = inverses(sample), [gamma, b] = matrices;
  const dummies = dummiesOf([second]), p = new Tally(size), runs = { starts: first.starts! };
  const timesP = matrices.map(() => new Float64Array(size)), [gammaP, bP] = timesP;
  const bias = [0, 0, 0];
  for (let level = 0, g = 0; level < first.weights.length; level++) {
    const n = first.weights[level];
    tallyRun(p, dummies, roots, runs, level);
    const timesShares = (values: Float64Array, offset: number): number => {
      let weighted = 0;
      for (let k = 0; k < p.count; k++) weighted += p.totals[k] * values[offset + p.keys[k]];
      return weighted / n;
    };
    const [pGammaP, pBP] = timesP.map((out, m) => {
      for (let k = 0; k < p.count; k++) out[p.keys[k]] = timesShares(matrices[m], p.keys[k] * size);
      return timesShares(out, 0);
    });
    for (; starts[g] < runs.starts[level + 1]; g++) {
      for (let r = starts[g]; r < starts[g + 1]; r++) {
        for (let s = starts[g]; s < starts[g + 1]; s++) {
          const j = codes[r], l = codes[s], product = roots[r] * y[r] * roots[s] * e[s] / total;
          const tGammaT = gamma[j * size + l] - gammaP[j] - gammaP[l] + pGammaP;
          const tBT = b[j * size + l] - bP[j] - bP[l] + pBP;
          const cross = gammaP[l] - pGammaP + tGammaT - tBT;
          bias[0] += product * (1 / n - 1 / total - (gammaP[j] - pGammaP) - cross);
          bias[1] += product * tBT;
          bias[2] += product * cross;
        }
      }
    }
  }
  return bias;
}

/** With a random sign on each cluster, the products between different clusters are zero on average. */
function* drawnBiases(
  { sample, factorization: { absorber } }: Projection,
  y: Float64Array,
  e: Float64Array,
  random: Random,
): Steps<Moments[]> {
  const { starts, effects } = sample, signs = new Float64Array(starts.length - 1);
  const columns = sharedColumns(2 * BATCH, y.length);
  const found = sharedColumns(2 * BATCH, levelCount(effects));
  const draws: Moments[] = [];
  while (draws.length < DRAWS) {
    yield { done: draws.length, total: DRAWS };
    for (let d = 0; d < BATCH; d++) {
      scaleByRun(columns[d], y, random.signs(signs), starts);
      scaleByRun(columns[BATCH + d], e, signs, starts);
    }
    absorbShared(columns, absorber!, found.map((levels) => levels.fill(0)), TOLERANCE);
    for (let d = 0; d < BATCH; d++) draws.push(covariances(sample, found[d], found[BATCH + d]));
  }
  return draws;
}

function correlationOf([first, second, covariance]: Moments): number {
  return first > 0 && second > 0 ? covariance / Math.sqrt(first) / Math.sqrt(second) : NaN;
}

function meanOf(values: readonly number[]): number {
  return sum(values) / values.length;
}

/** Leaves out each cell, or if `byLevel`, each level of the first effect. */
export function* leaveOutComponents(
  { effects, weights, outcome }: Cells,
  byLevel: boolean,
  seed: number,
  watch: Watcher,
): Steps<Components> {
  const all = indices(outcome.length);
  const sample = arrangeSample(all, effects, byLevel ? [effects[0]] : [], weights);
  const source = sourceOf("outcome", outcome);
  const [projection, [{ levels, residuals }]] = project(sample, [], false, [source]);
  const y = outcome.map((value, i) => value * sample.rootWeights![i]);
  const [e] = projection.leaveOut(-1, { residuals: [residuals] }, watch).residuals;
  const draws = effects[1].count <= MOST_EXACT_LEVELS
    ? [exactBias(sample, y, e)]
    : yield* drawnBiases(projection, y, e, new Random(seed));

  const plugIn = covariances(sample, levels, levels);
  const estimate = plugIn.map((value, k) => value - meanOf(draws.map((draw) => draw[k])));
  // α must be estimable without each cluster.
  if (byLevel || levelSizes(effects[0], all).includes(1)) estimate[0] = NaN;
  const component = (of: (moments: Moments) => number, slopes: Moments): VarianceComponent => {
    const found = { plugIn: of(plugIn), estimate: of(estimate) };
    if (draws.length === 1 || Number.isNaN(found.estimate)) return found;
    const each = draws.map((draw) => sum(draw.map((bias, k) => bias * slopes[k])));
    const mean = meanOf(each), variance = meanOf(each.map((value) => (value - mean) ** 2));
    return { ...found, simulationError: Math.sqrt(variance / (draws.length - 1)) };
  };
  // The correlation's error is by the delta method.
  const slopes = [-0.5, -0.5, 1].map((power, k) => power * correlationOf(estimate) / estimate[k]);
  return {
    first: component(([first]) => first, [1, 0, 0]),
    second: component(([, second]) => second, [0, 1, 0]),
    covariance: component(([, , covariance]) => covariance, [0, 0, 1]),
    correlation: component(correlationOf, slopes),
  };
}
