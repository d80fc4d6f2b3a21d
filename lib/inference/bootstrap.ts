/**
 * Cameron, Gelbach and Miller's (2008) restricted wild cluster bootstrap-t, with CR1 standard errors,
 * whose factor cancels. For a unit z and a null value δ below the estimate, the restricted residuals
 * are û + δz, so all that a draw gives is linear in δ, and comes from cluster sums alone.
 */

import type { Steps } from "../common/interrupt.ts";
import { LeaveoutError } from "../common/messages.ts";
import { checkOptions, checkValue, type Repetitions, repetitions } from "../common/options.ts";
import { multiplyBy } from "../numeric/block_diagonal.ts";
import { addProduct, Dense, product } from "../numeric/dense.ts";
import { bisect } from "../numeric/distributions.ts";
import { Random } from "../numeric/random.ts";
import { addScaled, type Columns, dot, dotByRun } from "../numeric/vectors.ts";
import { kernels, withWorkspace } from "../numeric/workspace.ts";
import { dummySums } from "../projection/effects/dummies.ts";
import { contrastColumns } from "../projection/least_squares/prepare_columns.ts";
import type { RowBatch } from "../projection/leave_out/source.ts";
import { requireLeastSquares, requireRows } from "../variance/clusters/linearized_fit.ts";
import { addByLevel, basisLoadings, cellsOf } from "../variance/sums/loadings.ts";
import type { Bootstrap } from "./results.ts";
import type { Estimates } from "./tests.ts";

/** The bootstrap's options. `reps` is 9,999 by default. */
export interface BootstrapOptions extends Repetitions {
  /**
   * The clusters' weights: ±1 by default, or Webb's six points, which suit a dozen clusters or
   * fewer.
   */
  weights?: "rademacher" | "webb";
}

const SUPPORTS = {
  rademacher: [-1, 1],
  webb: [1.5, 1, 0.5].flatMap((square) => [-Math.sqrt(square), Math.sqrt(square)]),
};
const USUAL_REPS = 9999;
/** A draw's t² is (n₀ + δn₁)² ÷ (d₀ + 2δd₁ + δ²d₂), so five numbers are stored for it. */
const PER_DRAW = 5;
/** Equal weights repeat the sample's own t, up to rounding, and count as being as extreme. */
const TIE = 1e-9;
/** The interval is sought up to this many standard errors away, in steps of this ratio. */
const FARTHEST = 1e4, STEP = 1.1;

/** For the one coefficient in `estimate`. */
export function* wildBootstrap(
  estimate: Estimates,
  level: number,
  options: BootstrapOptions = {},
): Steps<Bootstrap> {
  checkOptions(options, "bootstrap", ["reps", "seed", "weights"]);
  const asked = repetitions(options, USUAL_REPS), { weights = "rademacher" } = options;
  checkValue(Object.hasOwn(SUPPORTS, weights), "weights", '"rademacher" or "webb"', weights);
  const { fit, contrasts, norms: [length] } = estimate.variances.design;
  requireLeastSquares(fit, "The bootstrap");
  const hat = requireRows(fit, "The bootstrap");
  const { clusters } = fit, support = SUPPORTS[weights], [term] = estimate.terms;
  const scores = wildScores(hat, contrastColumns(hat, contrasts)[0]);
  const variance = dot(scores.own[0], scores.own[0]);
  if (Number.isNaN(estimate.variances.standardErrors("CR0")[0])) {
    const cause = "its clustered standard error is zero, so it has no t statistic";
    throw new LeaveoutError("undefined-variance", `Cannot bootstrap "${term}": ${cause}.`);
  }

  const enumerated = support.length ** clusters <= asked.reps;
  const reps = enumerated ? support.length ** clusters : asked.reps;
  const random = new Random(asked.seed);
  const pick = (draw: number, g: number): number =>
    Math.floor(enumerated ? draw / support.length ** g : random.uniform() * support.length) %
    support.length;
  const draws = new Float64Array(PER_DRAW * reps);
  const batch = Math.min(1000, Math.ceil(2 ** 21 / Math.max(clusters, hat.crossed.dummies.count)));
  for (let first = 0; first < reps; first += batch) {
    const count = Math.min(batch, reps - first);
    withWorkspace(() => {
      const drawn = Dense.empty(clusters, count);
      for (let draw = 0; draw < count; draw++) {
        for (let g = 0; g < clusters; g++) drawn.set(g, draw, support[pick(first + draw, g)]);
      }
      summarizeDraws(scores, drawn, draws.subarray(PER_DRAW * first));
    });
    yield { done: first + count, total: reps };
  }

  const [value] = estimate.values, se = Math.sqrt(variance), size = 1 - level + 1e-12;
  const reach = (sign: number): number =>
    length * se *
    farthestAccepted((distance) => pValue(draws, variance, sign * distance * se) > size);
  const p = pValue(draws, variance, value / length);
  const lower = value - reach(1), upper = value + reach(-1);
  return { term, estimate: value, p, lower, upper, level, reps, weights, enumerated };
}

function summarizeDraws({ own, refit }: WildScores, multipliers: Dense, out: Float64Array): void {
  const [fixed, moving] = refit(multipliers);
  for (let g = 0; g < multipliers.rows; g++) {
    for (let draw = 0, at = 0; draw < multipliers.columns; draw++, at += PER_DRAW) {
      const multiplier = multipliers.get(g, draw), a = fixed.get(g, draw), b = moving.get(g, draw);
      out[at] += multiplier * own[0][g];
      out[at + 1] += multiplier * own[1][g];
      out[at + 2] += a * a;
      out[at + 3] += a * b;
      out[at + 4] += b * b;
    }
  }
}

/** The share of draws at least as extreme as the sample, whose variance is given. */
function pValue(draws: Float64Array, variance: number, delta: number): number {
  const observed = delta * delta / variance * (1 - TIE);
  let extreme = 0;
  for (let at = 0; at < draws.length; at += PER_DRAW) {
    const shift = draws[at] + delta * draws[at + 1];
    const spread = draws[at + 2] + delta * (2 * draws[at + 3] + delta * draws[at + 4]);
    if (shift * shift >= observed * spread) extreme++;
  }
  return extreme * PER_DRAW / draws.length;
}

/**
 * The greatest multiple of a standard error that `accepts`. It comes from outside, as p need not
 * fall steadily.
 */
function farthestAccepted(accepts: (distance: number) => boolean): number {
  if (accepts(FARTHEST)) return Infinity;
  let outside = FARTHEST;
  while (outside > 1 / FARTHEST && !accepts(outside / STEP)) outside /= STEP;
  return bisect(accepts, outside > 1 / FARTHEST ? outside / STEP : 0, outside);
}

/** Each has two parts: for e = û, and for e = z. */
interface WildScores {
  /** z_g′e_g. */
  readonly own: Columns;
  /** z_g′(M(v∘e))_g. Like the multipliers v, it has a row per cluster and a column per draw. */
  refit(multipliers: Dense): Dense[];
}

function wildScores(hat: RowBatch, z: Float64Array): WildScores {
  const count = hat.starts.length - 1, cells = cellsOf(hat), columns = [hat.residuals, z];
  const own = columns.map((e) => dotByRun(z, e, hat.starts));
  // The clusters' loadings U_g′e_g, on Q and on the crossed levels.
  const onBasis = withWorkspace(() =>
    basisLoadings(hat, columns, 0, count).map((loadings) => loadings.copy().entries.slice())
  );
  const onLevels = columns.map((e) => dummySums(cells.dummies, e));

  // v_g z_g′e_g − a_g′Γ Σ v_h U_h′e_h, where a_g holds the loadings of z_g.
  const refit = (multipliers: Dense): Dense[] =>
    columns.map((_, e) => {
      const scores = Dense.zeros(count, multipliers.columns);
      withWorkspace(() => {
        const [ofZ, ofE] = [onBasis[1], onBasis[e]].map((all) => Dense.from(all, count, hat.width));
        addProduct(scores, ofZ, product(ofE.transposed, multipliers), -1);
        const levels = Dense.zeros(cells.width, multipliers.columns);
        addByLevel(levels, cells, onLevels[e], multipliers, 0);
        multiplyBy(hat.crossed.inverse, levels);
        for (let g = 0; g < count; g++) {
          for (let cell = cells.starts[g]; cell < cells.starts[g + 1]; cell++) {
            const to = scores.index(g, 0), from = levels.index(cells.columns[cell], 0);
            kernels.addToRow(to, from, scores.columns, -onLevels[1][cell]);
          }
          addScaled(scores.row(g), multipliers.row(g), own[e][g]);
        }
      });
      return scores;
    });

  // With few clusters the whole map is a small matrix, whatever the columns and levels.
  const perDraw = count * hat.width + 8 * cells.columns.length + hat.crossed.inverse.values.length;
  if (count ** 2 > perDraw || count * cells.width > 2 ** 26) return { own, refit };
  const maps = withWorkspace(() => refit(Dense.identity(count)).map((map) => map.entries.slice()));
  return { own, refit: (v) => maps.map((map) => product(Dense.from(map, count, count), v)) };
}
