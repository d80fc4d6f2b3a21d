/** How effects' levels are connected, and which of them are sums of others. */

import { type BlockDiagonal, forEachSet } from "../../numeric/block_diagonal.ts";
import { invertSymmetric } from "../../numeric/inverse.ts";
import { addScaled, dot, indices, scale, sum } from "../../numeric/vectors.ts";
import { sharedCopy } from "../../numeric/workspace.ts";
import { FEW_LEVELS } from "../../plan.ts";
import { byEffect, levelCount, levelWeights } from "./dummies.ts";
import { type Effect, hasSlopes, ownRank } from "./effect.ts";

/** A level with less of its weight than this left unexplained is a sum of other levels. */
export const LEAST_PIVOT_SHARE = 1e-10;
/** With slopes, a combination of levels with less than this many floors left is zero. */
const DAMPING = 10;

/**
 * The sets of levels that the rows connect, by union and find. For `effect` and then each of the
 * others, it gives every level's set, which goes by its heaviest level of `effect`.
 */
export function connectedSets({ codes, weights }: Effect, ...others: Effect[]): Int32Array[] {
  const parents = indices(weights.length);
  const find = (level: number): number => {
    while (parents[level] !== level) level = parents[level] = parents[parents[level]];
    return level;
  };
  let count = weights.length;
  const firstMet = others.map(({ codes: theirs, weights: { length } }) => {
    const met = new Int32Array(length).fill(-1);
    for (let i = 0; i < codes.length && count > 1; i++) {
      if (met[theirs[i]] < 0) met[theirs[i]] = codes[i];
      if (met[theirs[i]] === codes[i]) continue;
      const a = find(met[theirs[i]]), b = find(codes[i]);
      if (a === b) continue;
      if (weights[a] >= weights[b]) parents[b] = a;
      else parents[a] = b;
      count--;
    }
    return met;
  });
  // A level goes unmet only once there is a single set.
  return [parents, ...firstMet].map((levels) => levels.map((level) => find(Math.max(0, level))));
}

/**
 * The connected set of each column of some effects' dummies, where the levels of `all` connect them.
 * A few columns are taken as one set.
 */
export function columnSets(some: readonly Effect[], all: readonly Effect[]): Int32Array {
  const out = new Int32Array(levelCount(some));
  if (out.length <= FEW_LEVELS) return out;
  const smallest = all.at(-1)!, [, ...sets] = connectedSets(smallest, ...all);
  const numbers = new Int32Array(smallest.weights.length).fill(-1);
  let at = 0, count = 0;
  for (const effect of some) {
    for (let j = 0; j < effect.entries.length; j++) {
      for (const set of sets[all.indexOf(effect)]) {
        out[at++] = numbers[set] < 0 ? numbers[set] = count++ : numbers[set];
      }
    }
  }
  return out;
}

/** One level of each connected set. */
function references(effect: Effect, other: Effect): number[] {
  return [...connectedSets(effect, other)[0].filter((heaviest, level) => heaviest === level)];
}

/** For each effect, the most levels that any one effect before it shows to be redundant. */
function redundantLevels(effects: readonly Effect[]): number[][] {
  return effects.map((effect, e) =>
    effects.slice(0, e).map((other) => references(effect, other))
      .reduce((most, found) => found.length > most.length ? found : most, [])
  );
}

/** The rank of the effects' dummies: exact for one effect or two plain ones, or else a bound. */
export function connectedRank(effects: readonly Effect[]): number {
  return sum(redundantLevels(effects).map((found, e) => ownRank(effects[e]) - found.length));
}

/**
 * The least pivot that each level of `effects` must have, once `earlier` ones are projected out.
 * Levels known to be redundant are ruled out by counting, so that rounding has no say in them.
 */
export function pivotFloors(earlier: readonly Effect[], effects: readonly Effect[]): Float64Array {
  const redundant = redundantLevels([...earlier, ...effects]).slice(earlier.length);
  const floors = scale(levelWeights(effects), LEAST_PIVOT_SHARE);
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

/**
 * Inverts in place the normal equations of some levels, and gives their rank. `floors` are those of
 * all the levels, and `effects` include any that were projected out first.
 */
export function invertLevels(
  matrix: Float64Array,
  levels: Int32Array,
  floors: Float64Array,
  effects: readonly Effect[],
): number {
  const own = new Float64Array(levels.length).map((_, i) => floors[levels[i]]);
  if (hasSlopes(effects)) ruleOutNullSpace(matrix, own);
  return invertSymmetric(matrix, own);
}

/** Γ, a generalized inverse of some effects' normal equations, and their rank. */
export interface LevelInverse {
  readonly inverse: BlockDiagonal;
  readonly rank: number;
}

/** Inverts the normal equations of `effects` in place, once `earlier` ones are projected out. */
export function invertSets(
  matrix: BlockDiagonal,
  earlier: readonly Effect[],
  effects: readonly Effect[],
): LevelInverse {
  const floors = pivotFloors(earlier, effects), all = [...earlier, ...effects];
  let rank = 0;
  forEachSet(matrix, (block, levels) => rank += invertLevels(block, levels, floors, all));
  return { inverse: matrix, rank };
}
