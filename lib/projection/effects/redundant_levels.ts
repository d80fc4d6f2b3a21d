import { levelCount } from "./dummies.ts";
import type { Effect } from "./effect.ts";

/** A level with less of its weight than this left unexplained is a sum of other levels. */
const LEAST_SHARE = 1e-10;

/** The heaviest level of `effect` in each set that rows connect through `other`'s levels. */
function references(effect: Effect, other: Effect): number[] {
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
  return [...parent.keys()].filter((level) => parent[level] === level);
}

/** For each effect, the most levels that any one effect before it shows to be redundant. */
function redundantLevels(effects: readonly Effect[]): number[][] {
  return effects.map((effect, e) =>
    effects.slice(0, e).map((other) => references(effect, other))
      .reduce((most, found) => found.length > most.length ? found : most, [])
  );
}

/** The rank of the effects' dummies: exact for one or two effects, and an upper bound for more. */
export function connectedRank(effects: readonly Effect[]): number {
  return redundantLevels(effects).reduce((rank, found) => rank - found.length, levelCount(effects));
}

/**
 * The least pivot that each level of `effects` must have, once `earlier` ones are projected out.
 * Levels known to be redundant are ruled out by counting, so that rounding has no say in them.
 */
export function pivotFloors(earlier: readonly Effect[], effects: readonly Effect[]): Float64Array {
  const redundant = redundantLevels([...earlier, ...effects]).slice(earlier.length);
  const floors = new Float64Array(levelCount(effects));
  effects.forEach(({ weights }, e) => {
    const own = floors.subarray(levelCount(effects.slice(0, e)));
    weights.forEach((weight, level) => own[level] = LEAST_SHARE * weight);
    for (const level of redundant[e]) own[level] = Infinity;
  });
  return floors;
}
