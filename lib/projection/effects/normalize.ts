/**
 * Effects that overlap can pass a constant or a trend to one another and fit the same. Reference
 * levels settle which of them holds it.
 */

import { levelCount } from "./dummies.ts";
import { type SlopedEffect, toOwnUnits } from "./effect.ts";
import { connectedSets } from "./redundant_levels.ts";

export interface FittedEffect {
  readonly effect: SlopedEffect;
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
  const { effect } = fitted[e];
  const [finest] = candidates.map((partner) => {
    const sets = connectedSets(effect, fitted[partner].effect);
    return { partner, sets, count: new Set(sets).size };
  }).sort((a, b) => b.count - a.count);
  if (finest === undefined) return undefined;
  const { codes, weights } = fitted[finest.partner].effect;
  const partnerSets = new Int32Array(weights.length);
  codes.forEach((level, i) => partnerSets[level] = finest.sets[effect.codes[i]]);
  return { ...finest, partnerSets };
}

/** The first of these levels in each set. */
function firstInSets(levels: readonly number[], sets: Int32Array): number[] {
  const met = new Set<number>();
  return levels.filter((level) => !met.has(sets[level]) && met.add(sets[level]));
}

/** The coefficients with which an effect gives a variable, if it has its slope or it is constant in each level. */
function coefficientsOf(
  effect: SlopedEffect,
  name: string,
  values: Float64Array,
): Float64Array | undefined {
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
  const { name, values, own } = slopes[j];
  // Of two effects with the same slope, the earlier holds it.
  const holders = fitted.map(({ effect }, f) =>
    f > e && effect.slopes.some((slope) => slope.name === name)
      ? undefined
      : coefficientsOf(effect, name, values)
  );
  const connection = finestConnection(
    fitted,
    e,
    [...fitted.keys()].filter((f) => f !== e && holders[f]),
  );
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
