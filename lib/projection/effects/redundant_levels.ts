import { invertSymmetric } from "../../numeric/inverse.ts";
import { addScaled, dot, scale } from "../../numeric/vectors.ts";
import { sharedCopy } from "../../numeric/workspace.ts";
import { byEffect, levelWeights } from "./dummies.ts";
import { type Effect, ownRank, type SlopedEffect } from "./effect.ts";

/** A level with less of its weight than this left unexplained is a sum of other levels. */
const LEAST_SHARE = 1e-10;
/** With slopes, a combination of levels with less than this many floors left is zero. */
const DAMPING = 10;

/** For each level of `effect`, the heaviest of those that rows connect it to through `other`'s. */
export function connectedSets(effect: Effect, other: Effect): Int32Array {
  const { codes, weights } = effect;
  const parent = Int32Array.from(weights, (_, level) => level);
  const find = (level: number): number => {
    while (parent[level] !== level) level = parent[level] = parent[parent[level]];
    return level;
  };
  const met = new Int32Array(other.weights.length).fill(-1);
  for (let i = 0, sets = weights.length; i < codes.length && sets > 1; i++) {
    if (met[other.codes[i]] < 0) met[other.codes[i]] = codes[i];
    const a = find(met[other.codes[i]]), b = find(codes[i]);
    if (a === b) continue;
    if (weights[a] >= weights[b]) parent[b] = a;
    else parent[a] = b;
    sets--;
  }
  return parent.map((_, level) => find(level));
}

/** One level of each connected set. */
function references(effect: Effect, other: Effect): number[] {
  return [...connectedSets(effect, other).filter((heaviest, level) => heaviest === level)];
}

/** For each effect, the most levels that any one effect before it shows to be redundant. */
function redundantLevels(effects: readonly Effect[]): number[][] {
  return effects.map((effect, e) =>
    effects.slice(0, e).map((other) => references(effect, other))
      .reduce((most, found) => found.length > most.length ? found : most, [])
  );
}

/** The rank of the effects' dummies: exact for one effect or two plain ones, or else a bound. */
export function connectedRank(effects: readonly SlopedEffect[]): number {
  return redundantLevels(effects).reduce(
    (rank, found, e) => rank + ownRank(effects[e]) - found.length,
    0,
  );
}

/**
 * The least pivot that each level of `effects` must have, once `earlier` ones are projected out.
 * Levels known to be redundant are ruled out by counting, so that rounding has no say in them.
 */
export function pivotFloors(earlier: readonly Effect[], effects: readonly Effect[]): Float64Array {
  const redundant = redundantLevels([...earlier, ...effects]).slice(earlier.length);
  const floors = scale(levelWeights(effects), LEAST_SHARE);
  byEffect(effects, floors).forEach((own, e) => {
    for (const level of redundant[e]) own[level] = Infinity;
  });
  return floors;
}

/**
 * Slopes make levels redundant in ways that counting misses: unit trends hold a trend in the
 * periods. Dropping whichever period came last could leave the rest so ill-conditioned that rounding
 * passed for a pivot. So the null space is found first, from δ(A + δW)⁻¹, which is its projector,
 * and the levels that weigh most in it are ruled out.
 */
function ruleOutNullSpace(matrix: Float64Array, floors: Float64Array): void {
  const size = floors.length, damped = sharedCopy(matrix);
  floors.forEach((floor, i) => {
    if (matrix[i * size + i] <= floor) floors[i] = Infinity;
    if (floors[i] < Infinity) damped[i * size + i] += DAMPING * floor;
  });
  invertSymmetric(damped, floors);
  const roots = floors.map((floor) => floor < Infinity ? Math.sqrt(DAMPING * floor) : 0);
  const shares = roots.map((root, i) => root * root * damped[i * size + i]);
  const found: Float64Array[] = [];
  for (;;) {
    const i = shares.reduce((best, share, j) => share > shares[best] ? j : best, 0);
    // A direction of the null space gives some level at least 1 / size.
    if (!(shares[i] > 0.25 / size)) return;
    const column = roots.map((root, j) => roots[i] * root * damped[i * size + j]);
    for (const earlier of found) addScaled(column, earlier, -earlier[i]);
    shares[i] = 0;
    // A projector's column has its own entry as its squared length; a merely weak direction's, less.
    if (dot(column, column) < column[i] / 2) continue;
    floors[i] = Infinity;
    found.push(scale(column, 1 / Math.sqrt(column[i])));
    column.forEach((entry, j) => shares[j] -= entry * entry);
  }
}

export function hasSlopes(effects: readonly Effect[]): boolean {
  return effects.some(({ slopeColumns }) => slopeColumns.length > 0);
}

/** `invertSymmetric`, for normal equations of these effects or after them. It may raise `floors`. */
export function invertLevels(
  matrix: Float64Array,
  floors: Float64Array,
  effects: readonly Effect[],
): number {
  if (hasSlopes(effects)) ruleOutNullSpace(matrix, floors);
  return invertSymmetric(matrix, floors);
}
