/** The fitted effects, on rows that need not be the sample's. */

import { multiplyEach } from "../../numeric/vectors.ts";
import { absorb } from "../effects/absorber.ts";
import { byEffect, levelCount } from "../effects/dummies.ts";
import type { SlopedEffect } from "../effects/effect.ts";
import type { GivenEffect } from "../sample/partition.ts";
import { activeEffects, type Sample } from "../sample/sample.ts";
import type { Span } from "./prepare_columns.ts";

/** Some rows' levels in one effect, with −1 for none, and their values of its slopes' variables. */
interface EffectRows {
  readonly codes: Int32Array;
  readonly slopes: readonly { readonly values: Float64Array }[];
}

/** The levels and slopes of each effect, in the order given. A redundant one has zeros. */
export function coefficientsByEffect(sample: Sample, levels: Float64Array): Float64Array[] {
  const active = activeEffects(sample), parts = byEffect(active, levels);
  return sample.effects.map((effect) =>
    parts[active.indexOf(effect)] ?? new Float64Array(levelCount([effect]))
  );
}

/** The sum of each row's terms, or of their sizes. Its levels are numbered as the sample's are. */
function sumOfTerms(
  effects: readonly SlopedEffect[],
  coefficients: readonly Float64Array[],
  rows: readonly EffectRows[],
  measure: (term: number) => number = (term) => term,
): Float64Array {
  const sums = new Float64Array(rows[0].codes.length);
  effects.forEach(({ weights, slopes }, e) => {
    const { codes } = rows[e], own = coefficients[e];
    codes.forEach((level, i) => sums[i] += level < 0 ? NaN : measure(own[level]));
    slopes.forEach(({ origins }, j) => {
      const { values } = rows[e].slopes[j], slope = own.subarray((j + 1) * weights.length);
      codes.forEach((level, i) => sums[i] += measure(slope[level] * (values[i] - origins[level])));
    });
  });
  return sums;
}

function renumbered({ effects }: Sample, rows: readonly EffectRows[]): EffectRows[] {
  return rows.map(({ codes, slopes }, e) => ({
    codes: codes.map((code) => code < 0 ? -1 : effects[e].numbers[code]),
    slopes,
  }));
}

/** The effects' sum at some input positions, identified or not. */
export function effectsAt(
  sample: Sample,
  levels: Float64Array,
  effects: readonly GivenEffect[],
  positions: Int32Array,
): Float64Array {
  if (effects.length === 0) return new Float64Array(positions.length);
  const rows = effects.map(({ codes, slopes = [] }) => ({
    codes: positions.map((row) => codes[row]),
    slopes: slopes.map(({ values }) => ({
      values: Float64Array.from(positions, (row) => values[row]),
    })),
  }));
  return sumOfTerms(sample.effects, coefficientsByEffect(sample, levels), renumbered(sample, rows));
}

/** Arbitrary terms of about 1, among which no sum with whole weights is zero by chance. */
function madeUp(effect: SlopedEffect, salt: number): Float64Array {
  const coefficients = Float64Array.from(
    { length: levelCount([effect]) },
    (_, i) => 0.5 + Math.abs(1e4 * Math.sin(1 + salt + i * Math.E)) % 1,
  );
  effect.slopes.forEach(({ spreads }, j) => {
    const varying = spreads.filter(Boolean).sort(), typical = varying[varying.length >> 1] ?? 1;
    const own = coefficients.subarray((j + 1) * spreads.length);
    spreads.forEach((spread, level) => own[level] /= spread || typical);
  });
  return coefficients;
}

/**
 * The sum of the absorbed effects for rows with these input levels. It is NaN for an unseen level,
 * and where the sample does not identify it: for levels that it does not connect, or along a slope
 * whose variable it does not move.
 */
export function sumOfEffects(
  sample: Sample,
  { absorber }: Pick<Span, "absorber">,
  levels: Float64Array,
  given: readonly EffectRows[],
): Float64Array {
  const { effects, rootWeights } = sample, rows = renumbered(sample, given);
  const at = (found: Float64Array): Float64Array =>
    sumOfTerms(effects, coefficientsByEffect(sample, found), rows);

  // A fit to made-up effects recovers only those sums of them that the sample identifies.
  const truth = effects.map((effect, e) => madeUp(effect, e / 7));
  const column = sumOfTerms(effects, truth, effects), found = new Float64Array(levels.length);
  absorb([rootWeights ? multiplyEach(column, rootWeights) : column], absorber!, [found]);
  const wanted = sumOfTerms(effects, truth, rows), recovered = at(found);
  const sizes = sumOfTerms(effects, truth, rows, Math.abs);
  return at(levels).map((sum, i) =>
    Math.abs(wanted[i] - recovered[i]) < 1e-7 * sizes[i] ? sum : NaN
  );
}
