/** How many parameters the absorbed effects hold. */

import { Random } from "../../numeric/random.ts";
import { addScaled, range } from "../../numeric/vectors.ts";
import { absorb, type Absorber } from "../effects/absorber.ts";
import { byEffect, levelCount, subtractDummies } from "../effects/dummies.ts";
import { type Effect, hasSlopes, ownRank, withoutSlopes } from "../effects/effect.ts";
import { connectedRank } from "../effects/redundant_levels.ts";
import { activeEffects, planOf, type Sample, splitEffects } from "../sample/sample.ts";
import { hasWithin, type Hat, newHat, withinOf } from "./hat.ts";

/** The ranks of the nested effects, and of what the crossed ones add. */
export interface EffectRanks {
  readonly nested: number;
  readonly crossed: number;
  /** False where they are upper bounds. */
  readonly exact: boolean;
}

/**
 * Whether each effect after the first two adds all its levels but one. It does if a fit to made-up
 * values for them gives those back, but for a constant.
 */
function laterEffectsAreFull(absorber: Absorber): boolean {
  const { effects, rest } = absorber, random = new Random(1), later = effects.slice(2);
  const truth = new Float64Array(rest.count), found = new Float64Array(levelCount(effects));
  random.normals(truth.subarray(-levelCount(later)));
  const column = new Float64Array(effects[0].codes.length);
  subtractDummies(column, rest, truth);
  absorb([column], absorber, [found]);
  const misses = addScaled(found.subarray(-truth.length), truth, 1).subarray(-levelCount(later));
  return byEffect(later, misses).map(range).every(([least, greatest]) => greatest - least < 1e-6);
}

/** Counting settles one effect, or two plain ones. More take a factorization, where there is room. */
export function effectRanks(sample: Sample, absorber?: Absorber, hat?: () => Hat): EffectRanks {
  const all = activeEffects(sample), { nested, crossed } = splitEffects(sample);
  const isCounted = (effects: readonly Effect[]): boolean =>
    effects.length <= (hasSlopes(effects) ? 1 : 2);
  if (!isCounted(all) && crossed.length > 0 && hat) {
    return { nested: hat().within?.rank ?? 0, crossed: hat().crossed.rank, exact: true };
  }
  const isFactored = !isCounted(nested) && hasWithin(sample);
  const nestedRank = isFactored ? withinOf(sample)!.rank : connectedRank(nested);
  const isNestedExact = isFactored || isCounted(nested);
  if (crossed.length === 0) return { nested: nestedRank, crossed: 0, exact: isNestedExact };
  const rank = absorber?.direct && !isCounted(all)
    ? ownRank(all[0]) + absorber.direct.rank
    : connectedRank(all);
  const exact = isCounted(all) || (isNestedExact && absorber !== undefined &&
    (absorber.direct !== undefined || (!hasSlopes(all) && laterEffectsAreFull(absorber))));
  return { nested: nestedRank, crossed: Math.max(0, rank - nestedRank), exact };
}

/**
 * What nested slopes add to CR1's count of parameters. As in fixest, each counts in every level,
 * and so does a crossed level that only they make redundant, as unit trends do one period.
 */
export function nestedSlopeCount(sample: Sample, ranks: EffectRanks): number {
  const { nested, crossed } = splitEffects(sample);
  if (!hasSlopes(nested)) return 0;
  const count = levelCount(nested) - levelCount(nested.map(withoutSlopes));
  if (crossed.length === 0) return count;
  const effects = sample.effects.map((effect) => effect.nested ? withoutSlopes(effect) : effect);
  const plain = { ...sample, effects };
  const plan = planOf(plain, 0), span = { n: sample.order.length, basis: [] };
  const hat = plan.inverse === "none" ? undefined : () => newHat(plain, span, plan);
  return count + effectRanks(plain, undefined, hat).crossed - ranks.crossed;
}
