/**
 * The order in which rows are asked for, so that a nested effect of any size is met a level at a
 * time.
 */

import { withCommas } from "../../common/phrases.ts";
import { LIMITS, tooManyColumns } from "../limits.ts";
import { anyOf } from "../sql/select.ts";
import type { Passes } from "./passes.ts";
import type { Grouping, Plan } from "./plan.ts";
import type { Survey } from "./survey.ts";

export interface Arrangement {
  /** The way of clustering that comes first in the order, and the other if there are two. */
  readonly outer?: Grouping;
  readonly inner?: Grouping;
  /** The effects that lie inside the outer clusters even before singletons go, largest first. */
  readonly local: readonly Grouping[];
  /** All the keys: the outer clusters', the largest local effect's, and the rest. */
  readonly order: readonly number[];
}

/** One for each way of clustering. The first leaves the fewest levels to become columns. */
export async function arrangements(
  plan: Plan,
  survey: Survey,
  passes: Passes,
): Promise<Arrangement[]> {
  const levels = (grouping: Grouping): number => survey.levels.get(grouping)!;
  const largestFirst = (groupings: readonly Grouping[]): Grouping[] =>
    groupings.toSorted((a, b) => levels(b) - levels(a));
  const sqlOf = ({ keys }: Grouping): string[] => keys.map((k) => survey.keys[k].sql);
  const liesInside = async (effect: Grouping, clusters: Grouping): Promise<boolean> => {
    if (clusters.keys.every((key) => effect.keys.includes(key))) return true;
    // The counts are rough, and this spares a pass for an effect such as the year.
    if (2 * levels(effect) < levels(clusters) && levels(effect) < LIMITS.columns) return false;
    const straddles = anyOf(sqlOf(clusters).map((sql) => `(min(${sql}) != max(${sql}))`));
    return await passes.countGroups(`Nesting of ${effect.name}`, sqlOf(effect), straddles) === 0;
  };

  const ways = [];
  for (const outer of largestFirst(plan.clusters)) {
    const local: Grouping[] = [];
    for (const effect of largestFirst(plan.effects)) {
      if (await liesInside(effect, outer)) local.push(effect);
    }
    ways.push({ outer, local, spared: local.reduce((total, effect) => total + levels(effect), 0) });
  }
  const sorted = ways.sort((a, b) => b.spared - a.spared);
  for (const effect of plan.effects) {
    if (sorted[0]?.local.includes(effect) || levels(effect) <= LIMITS.countedLevels) continue;
    throw tooManyColumns(`"${effect.name}" has over ${withCommas(LIMITS.countedLevels)} levels`);
  }
  if (ways.length === 0) return [{ local: [], order: [...plan.keys.keys()] }];
  return sorted.map(({ outer, local }) => ({
    outer,
    inner: plan.clusters.find((way) => way !== outer),
    local,
    order: [...new Set([...outer.keys, ...local[0]?.keys ?? [], ...plan.keys.keys()])],
  }));
}

/** The first keys of the order: rows that agree on them hold whole levels of these effects. */
export function keysAround(effects: readonly Grouping[], { outer, local }: Arrangement): number[] {
  if (effects.length === 0) return [];
  const isLargest = effects.length === 1 && effects[0] === local[0];
  return [...new Set([...outer!.keys, ...isLargest ? local[0].keys : []])];
}
