import { connectedRank, hasSlopes } from "../effects/redundant_levels.ts";
import { activeEffects, type Sample, splitEffects } from "../sample/sample.ts";
import { canTransform, type Hat, hatObstacle, newHat, withinOf } from "./hat.ts";

/** The ranks of the nested effects, and of what the crossed ones add. */
export interface EffectRanks {
  readonly nested: number;
  readonly crossed: number;
  /** False where they are upper bounds. */
  readonly exact: boolean;
}

/** Counting settles one effect, or two plain ones. More take a factorization, where there is room. */
export function effectRanks(sample: Sample, hat: () => Hat): EffectRanks {
  const all = activeEffects(sample), { nested, crossed } = splitEffects(sample);
  const counts = all.length <= (hasSlopes(all) ? 1 : 2);
  if (!counts && crossed.length > 0 && !hatObstacle(sample)) {
    return { nested: hat().within?.rank ?? 0, crossed: hat().crossed.rank, exact: true };
  }
  if (!counts && crossed.length === 0 && canTransform(sample)) {
    return { nested: withinOf(sample)!.rank, crossed: 0, exact: true };
  }
  const nestedRank = connectedRank(nested);
  const crossedRank = crossed.length > 0 ? Math.max(0, connectedRank(all) - nestedRank) : 0;
  return { nested: nestedRank, crossed: crossedRank, exact: counts };
}

/**
 * What nested slopes add to CR1's count of parameters. As in fixest, each counts in every level,
 * and so does a crossed level that only they make redundant, as unit trends do one period.
 */
export function nestedSlopeCount(sample: Sample, ranks: EffectRanks): number {
  const { nested, crossed } = splitEffects(sample);
  if (!hasSlopes(nested)) return 0;
  const count = nested.reduce(
    (sum, { weights, slopes }) => sum + weights.length * slopes.length,
    0,
  );
  if (crossed.length === 0) return count;
  const plain = {
    ...sample,
    effects: sample.effects.map((effect) =>
      effect.nested ? { ...effect, slopes: [], slopeColumns: [] } : effect
    ),
  };
  const hat = (): Hat => newHat(plain, { n: sample.order.length, basis: [] });
  return count + effectRanks(plain, hat).crossed - ranks.crossed;
}
