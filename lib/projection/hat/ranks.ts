import { connectedRank } from "../effects/redundant_levels.ts";
import { canTransform, type Hat, hatObstacle, withinOf } from "./hat.ts";
import { activeEffects, type Sample, splitEffects } from "../sample/sample.ts";

/** The ranks of the nested effects, and of what the crossed ones add. */
export interface EffectRanks {
  readonly nested: number;
  readonly crossed: number;
  /** False where they are upper bounds. */
  readonly exact: boolean;
}

/** Counting connected sets settles two effects. More take a factorization, where there is room. */
export function effectRanks(sample: Sample, hat: () => Hat): EffectRanks {
  const all = activeEffects(sample), { nested, crossed } = splitEffects(sample);
  if (all.length > 2 && crossed.length > 0 && !hatObstacle(sample)) {
    return { nested: hat().within?.rank ?? 0, crossed: hat().crossed.rank, exact: true };
  }
  if (all.length > 2 && crossed.length === 0 && canTransform(sample)) {
    return { nested: withinOf(sample)!.rank, crossed: 0, exact: true };
  }
  const nestedRank = connectedRank(nested);
  const crossedRank = crossed.length > 0 ? Math.max(0, connectedRank(all) - nestedRank) : 0;
  return { nested: nestedRank, crossed: crossedRank, exact: all.length <= 2 };
}
