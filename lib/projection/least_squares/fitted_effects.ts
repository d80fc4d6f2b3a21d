/** The fitted effects: on rows that need not be the sample's, and level by level. */

import { multiplyEach, valuesAt } from "../../numeric/vectors.ts";
import { absorb } from "../effects/absorber.ts";
import { byEffect, levelCount } from "../effects/dummies.ts";
import { type Effect, type SlopeVariable, toOwnUnits } from "../effects/effect.ts";
import { connectedSets } from "../effects/redundant_levels.ts";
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
  effects: readonly Effect[],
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
    slopes: slopes.map(({ values }) => ({ values: valuesAt(values, positions) })),
  }));
  return sumOfTerms(sample.effects, coefficientsByEffect(sample, levels), renumbered(sample, rows));
}

/** Arbitrary terms of about 1, among which no sum with whole weights is zero by chance. */
function madeUp(effect: Effect, salt: number): Float64Array {
  const term = (i: number): number => 0.5 + Math.abs(1e4 * Math.sin(1 + salt + i * Math.E)) % 1;
  const coefficients = Float64Array.from({ length: levelCount([effect]) }, (_, i) => term(i));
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
  const isIdentified = (i: number): boolean => Math.abs(wanted[i] - recovered[i]) < 1e-7 * sizes[i];
  return at(levels).map((sum, i) => isIdentified(i) ? sum : NaN);
}

// Effects that overlap can pass a constant or a trend to one another and fit the same. Reference
// levels settle which of them holds it.

export interface FittedEffect {
  readonly effect: Effect;
  /** Its levels, in the order in which they are preferred as references. */
  readonly order: readonly number[];
  /** As `absorb` lays them out. */
  readonly coefficients: Float64Array;
}

/** Levels of one effect, one in each connected set, whose value or slope is zero by choice. */
export interface Reference {
  readonly effect: number;
  /** The slope's position, or none for the levels' own values. */
  readonly slope?: number;
  /** The effect that holds what they lost. */
  readonly partner: number;
  readonly levels: readonly number[];
}

/** How the rows connect an effect's levels with a partner's. A set goes by one of the former. */
interface Connection {
  readonly partner: number;
  readonly sets: Int32Array;
  readonly partnerSets: Int32Array;
}

/** The connection with whichever candidate splits the levels into the most sets. */
function finestConnection(
  fitted: readonly FittedEffect[],
  e: number,
  candidates: readonly number[],
): Connection | undefined {
  return candidates.map((partner) => {
    const [sets, partnerSets] = connectedSets(fitted[e].effect, fitted[partner].effect);
    return { partner, sets, partnerSets, count: new Set(sets).size };
  }).sort((a, b) => b.count - a.count)[0];
}

/** The first of these levels in each set. */
function firstInSets(levels: readonly number[], sets: Int32Array): number[] {
  const met = new Set<number>();
  return levels.filter((level) => !met.has(sets[level]) && met.add(sets[level]));
}

/** The coefficients with which an effect gives a variable, if it has its slope or it is constant in each level. */
function coefficientsOf(effect: Effect, variable: SlopeVariable): Float64Array | undefined {
  const { name, values } = variable;
  const { codes, slopes } = effect, slope = slopes.find((slope) => slope.name === name);
  if (slope === undefined) {
    const constants = new Float64Array(effect.weights.length);
    codes.forEach((level, i) => constants[level] = values[i]);
    return codes.every((level, i) => constants[level] === values[i]) ? constants : undefined;
  }
  const coefficients = new Float64Array(levelCount([effect]));
  coefficients.set(slope.earlier);
  coefficients.set(slope.own, slope.earlier.length);
  toOwnUnits(effect, coefficients);
  slope.origins.forEach((origin, level) => coefficients[level] += origin);
  return coefficients;
}

/** Moves each set's amount of a variable, given by its coefficients in both effects, to the partner. */
function transfer(
  fitted: readonly FittedEffect[],
  e: number,
  { partner, sets, partnerSets }: Connection,
  amounts: ReadonlyMap<number, number>,
  variable: (effect: number) => Float64Array,
): void {
  for (const [f, own, sign] of [[e, sets, -1], [partner, partnerSets, 1]] as const) {
    variable(f).forEach((unit, at) =>
      fitted[f].coefficients[at] += sign * unit * (amounts.get(own[at % own.length]) ?? 0)
    );
  }
}

function settleSlope(fitted: readonly FittedEffect[], e: number, j: number): Reference[] {
  const { effect: { slopes, weights }, order, coefficients } = fitted[e];
  const { name, own } = slopes[j];
  // Of two effects with the same slope, the earlier holds it.
  const holders = fitted.map(({ effect }, f) =>
    f > e && effect.slopes.some((slope) => slope.name === name)
      ? undefined
      : coefficientsOf(effect, slopes[j])
  );
  const candidates = [...fitted.keys()].filter((f) => f !== e && holders[f]);
  const connection = finestConnection(fitted, e, candidates);
  if (connection === undefined) return [];
  const { sets, partner } = connection;
  const rank = (level: number): number => slopes.filter(({ own }) => own[level]).length;
  const levels = firstInSets(order.toSorted((a, b) => rank(b) - rank(a)), sets)
    .filter((level) => own[level]);
  const amounts = new Map(
    levels.map((level) => [sets[level], coefficients[(j + 1) * weights.length + level]]),
  );
  transfer(fitted, e, connection, amounts, (f) => holders[f]!);
  return levels.length > 0 ? [{ effect: e, slope: j, partner, levels }] : [];
}

function settleConstant(fitted: readonly FittedEffect[], e: number): Reference[] {
  const connection = finestConnection(fitted, e, [...fitted.keys()].slice(0, e));
  if (connection === undefined) return [];
  const { order, coefficients } = fitted[e], { sets, partner } = connection;
  const levels = firstInSets(order, sets);
  const amounts = new Map(levels.map((level) => [sets[level], coefficients[level]]));
  transfer(fitted, e, connection, amounts, (f) => fitted[f].effect.weights.map(() => 1));
  return [{ effect: e, partner, levels }];
}

function measureFromZero({ effect: { slopes }, coefficients }: FittedEffect): void {
  slopes.forEach(({ origins }, j) =>
    origins.forEach((origin, level) =>
      coefficients[level] -= origin * coefficients[(j + 1) * origins.length + level]
    )
  );
}

/**
 * Rewrites the coefficients so that the references are zero, and each level's value is that where
 * its slopes' variables are zero. The last effect goes first, since it changes earlier ones.
 */
export function normalize(fitted: readonly FittedEffect[]): Reference[] {
  const lastFirst = [...fitted.keys()].reverse();
  const slopes = lastFirst.flatMap((e) =>
    fitted[e].effect.slopes.flatMap((_, j) => settleSlope(fitted, e, j))
  );
  fitted.forEach(measureFromZero);
  return [...lastFirst.flatMap((e) => settleConstant(fitted, e)).reverse(), ...slopes];
}
