/** The diagonal of H: what the regressors give each row, and what the crossed effects add. */

import { entryAt, setSizes, submatrix } from "../../numeric/block_diagonal.ts";
import { squareRoot } from "../../numeric/cholesky.ts";
import { type Part, runParts, runsOf } from "../../numeric/parallel.ts";
import { Random } from "../../numeric/random.ts";
import { Tally } from "../../numeric/sparse.ts";
import { LANES } from "../../numeric/sparse_solve.ts";
import { addScaled, type Runs } from "../../numeric/vectors.ts";
import { sharedFloats } from "../../numeric/workspace.ts";
import { canInvert, type Plan } from "../../plan.ts";
import { absorb, type Absorber, directAbsorber, newAbsorber } from "../effects/absorber.ts";
import { subtractDummies, tallyRun } from "../effects/dummies.ts";
import { type Effect, levelRuns, sweep } from "../effects/effect.ts";
import { columnSets } from "../effects/redundant_levels.ts";
import { forEachGroup, removeLocal, type Within } from "../effects/within.ts";
import type { Span } from "../least_squares/prepare_columns.ts";
import { type Sample, splitEffects } from "../sample/sample.ts";
import type { Crossed, Hat } from "./hat.ts";

/** Each row's share from the effects beside the largest is then right to about a fifth. */
const PROJECTIONS = 64;

function addSquares(out: Float64Array, values: Float64Array): void {
  for (let i = 0; i < values.length; i++) out[i] += values[i] * values[i];
}

type Centering = { out: Float64Array; crossed: Omit<Crossed, "rank">; swept: Effect; runs: Runs };

/**
 * Adds m′Γm − 2d′Γm, where m is what the effect `swept` explains of the row's d. That is Σ u_j m_j,
 * over the row's entries u_j for the effect and its slopes, and its level's coefficients m_j.
 */
export function centeringPart(input: Centering, part: Part): void {
  const { out, crossed: { dummies, inverse }, swept, runs } = input;
  const { codes, entries, count } = dummies, { values, offsets, places } = inverse;
  const [first, end] = runsOf(part, runs.starts), parts = swept.entries;
  const tallies = parts.map(() => new Tally(count)), pulled = new Float64Array(count);
  for (let run = first; run < end; run++) {
    const weight = swept.weights[run];
    for (let j = 0; j < parts.length; j++) tallyRun(tallies[j], dummies, parts[j], runs, run);
    // Every tally meets the same keys in the same order.
    const { keys, count: touched } = tallies[0];
    for (let j = 0; j < parts.length; j++) {
      const u = parts[j], { totals } = tallies[j];
      for (let a = 0; a < touched; a++) {
        const row = offsets[keys[a]];
        let sum = 0;
        for (let b = 0; b < touched; b++) sum += values[row + places[keys[b]]] * totals[b];
        pulled[keys[a]] = sum / weight;
      }
      for (let k = 0; k < parts.length; k++) {
        const v = parts[k], others = tallies[k].totals;
        let center = 0;
        for (let a = 0; a < touched; a++) center += pulled[keys[a]] * others[a] / weight;
        for (let at = runs.starts[run]; at < runs.starts[run + 1]; at++) {
          const i = runs.order ? runs.order[at] : at;
          let change = center * (v ? v[i] : 1);
          for (let e = 0; k === j && e < codes.length; e++) {
            change -= 2 * (entries[e]?.[i] ?? 1) * pulled[codes[e][i]];
          }
          out[i] += (u ? u[i] : 1) * change;
        }
      }
    }
  }
}

/** Adds each row's d̃′Γd̃, where d̃ is what the effect `swept` leaves of its dummies d. */
function addCentered(out: Float64Array, crossed: Omit<Crossed, "rank">, swept: Effect): void {
  const { dummies: { codes, entries }, inverse } = crossed;
  for (let e = 0; e < codes.length; e++) {
    for (let f = 0; f < codes.length; f++) {
      const left = codes[e], right = codes[f], a = entries[e], b = entries[f];
      for (let i = 0; i < out.length; i++) {
        out[i] += (a ? a[i] : 1) * (b ? b[i] : 1) * entryAt(inverse, left[i], right[i]);
      }
    }
  }
  const input = { out, crossed, swept, runs: levelRuns(swept) };
  runParts({ module: import.meta.url, task: centeringPart, input, cost: 50 * out.length });
}

/** With several nested effects, adds the squares of D̃F′, where F′F = Γ, a column at a time. */
function addTransformed(out: Float64Array, crossed: Crossed, within: Within): void {
  forEachGroup(within, crossed.dummies, (dummies, local, start, end) => {
    const triangle = squareRoot(submatrix(crossed.inverse, dummies.levels));
    const column = new Float64Array(end - start);
    for (let j = 0; j < triangle.rows; j++) {
      subtractDummies(column.fill(0), dummies, triangle.row(j));
      addSquares(out.subarray(start), removeLocal(column, local));
    }
  });
}

interface Projections {
  readonly absorber: Absorber;
  /** Over the draws, the squares of what the rest explain beside the leading effect, and leave. */
  readonly explained: Float64Array;
  readonly left: Float64Array;
}

export function projectionPart({ absorber, explained, left }: Projections, part: Part): void {
  const random = new Random(part.index), { leading } = absorber;
  const draws = Array.from({ length: LANES }, () => random.signs(new Float64Array(left.length)));
  for (const draw of draws) sweep(draw, leading);
  const residuals = draws.map((draw) => draw.slice());
  absorb(residuals, absorber, undefined, 1e-7);
  draws.forEach((draw, j) => addScaled(draw, residuals[j], -1));
  part.inTurn(() => {
    for (const draw of draws) addSquares(explained, draw);
    for (const residual of residuals) addSquares(left, residual);
  });
}

/** By Kline, Saggio and Sølvsten's (2020) random projections, scaled so that the two add up. */
function addProjected(out: Float64Array, absorber: Absorber): void {
  const explained = sharedFloats(out.length), left = sharedFloats(out.length);
  const input = { absorber, explained, left }, parts = PROJECTIONS / LANES;
  const cost = 40 * PROJECTIONS * out.length;
  runParts({ module: import.meta.url, task: projectionPart, input, parts, cost });
  explained.forEach((square, i) =>
    out[i] += (1 - out[i]) * (square && square / (square + left[i]))
  );
}

/** Each row's leverage in some effects: its exact share in the largest, and what the rest add. */
function effectLeverage(absorber: Absorber, isExact: boolean): Float64Array {
  const { effects, leading, rest } = absorber, { codes, weights } = leading;
  const out = sharedFloats(codes.length);
  for (const u of leading.entries) {
    for (let i = 0; i < out.length; i++) out[i] += (u ? u[i] * u[i] : 1) / weights[codes[i]];
  }
  if (!isExact) addProjected(out, absorber);
  else if (rest.count > 0) {
    const { inverse } = absorber.direct ?? directAbsorber(effects).direct!;
    addCentered(out, { dummies: rest, inverse }, leading);
  }
  return out;
}

function crossedLeverage(sample: Sample, span: Span, plan: Plan, hat: () => Hat): Float64Array {
  const { nested, crossed: effects } = splitEffects(sample);
  if (effects.length === 0) return sharedFloats(span.n);
  if (nested.length > 0 && plan.inverse === "stored") {
    const { crossed, within } = hat(), out = sharedFloats(span.n);
    if (nested.length > 1) addTransformed(out, crossed, within!);
    else addCentered(out, crossed, nested[0]);
    return out;
  }
  const out = effectLeverage(span.absorber!, plan.leverage === "exact");
  if (nested.length === 0) return out;
  const isExact = canInvert(setSizes(columnSets(nested.slice(1), nested)));
  return addScaled(out, effectLeverage(newAbsorber(nested), isExact), -1);
}

export function leverageOf(sample: Sample, span: Span, plan: Plan, hat: () => Hat): Float64Array {
  const out = crossedLeverage(sample, span, plan, hat);
  for (const column of span.basis) addSquares(out, column);
  // Rounding can carry a leverage of 0 or 1 just outside.
  for (let i = 0; i < out.length; i++) out[i] = Math.min(1, Math.max(0, out[i]));
  return out;
}
