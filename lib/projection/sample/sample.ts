/** The rows of a fit in the order of their clusters, and how the effects lie among them. */

import { memoize } from "../../common/once.ts";
import { setSizes } from "../../numeric/block_diagonal.ts";
import { dot, gather, indices, range, type Runs } from "../../numeric/vectors.ts";
import { sharedFloats, sharedIntegers } from "../../numeric/workspace.ts";
import { type Plan, planFor } from "../../plan.ts";
import { type Absorber, newAbsorber, plainLevels } from "../effects/absorber.ts";
import { levelCount } from "../effects/dummies.ts";
import { type Effect, levelRuns, newEffect, type RootWeights } from "../effects/effect.ts";
import { columnSets } from "../effects/redundant_levels.ts";
import { inverseOffsets } from "../effects/within.ts";
import type { GivenEffect, Partition } from "./partition.ts";
import { levelSizes, refines, renumber, sortBy } from "./partition.ts";
import { inLabelOrder, mayDraw, rowsByValue, type TieBreakers } from "./value_order.ts";

interface SampleEffect extends Effect {
  /** Whether each level lies inside one cluster, of either kind if there are two. */
  readonly nested: boolean;
  /** Whether a finer effect holds it and has its slopes, so that it adds nothing. */
  readonly redundant: boolean;
  /** Each input level's number here, or −1. */
  readonly numbers: Int32Array;
}

/** The rows of a fit, cluster by cluster. Every column of the estimator is in this order. */
export interface Sample {
  /** Each row's input position. */
  readonly order: Int32Array;
  /** Where each cluster begins. With no clusters, each row is one. */
  readonly starts: Int32Array;
  readonly clustered: boolean;
  /** With two-way clusters: the second kind, and the cells where the two meet. */
  readonly twoWay?: { readonly second: Runs; readonly cells: Runs };
  readonly rootWeights: RootWeights;
  /** In the order given. */
  readonly effects: readonly SampleEffect[];
}

/** The effects that add something, largest first. */
export function activeEffects(sample: Sample): SampleEffect[] {
  return sample.effects.filter((effect) => !effect.redundant)
    .sort((a, b) => b.weights.length - a.weights.length);
}

export function splitEffects(sample: Sample): Record<"nested" | "crossed", SampleEffect[]> {
  const effects = activeEffects(sample);
  return { nested: effects.filter((e) => e.nested), crossed: effects.filter((e) => !e.nested) };
}

/** The rows of each cluster of either kind, or of each cell where the two kinds meet. */
export function clusterRuns({ starts, twoWay }: Sample, way: "first" | "second" | "cells"): Runs {
  return way === "first" ? { starts } : twoWay![way];
}

export function totalWeight({ order, rootWeights }: Sample): number {
  return rootWeights ? dot(rootWeights, rootWeights) : order.length;
}

/** The greatest weight over the least. */
export function weightRatio({ rootWeights }: Sample): number {
  if (rootWeights === undefined) return 1;
  const [least, greatest] = range(rootWeights);
  return (greatest / least) ** 2;
}

function countUsed(effect: Partition, rows: Int32Array): number {
  return levelSizes(effect, rows).filter(Boolean).length;
}

function takeRoots(weights: Float64Array, roots: Float64Array = weights): Float64Array {
  for (let i = 0; i < weights.length; i++) roots[i] = Math.sqrt(weights[i]);
  return roots;
}

/** The same rows under other weights, which are given in the sample's order. */
export function reweightedSample(sample: Sample, weights: Float64Array): Sample {
  const rootWeights = takeRoots(weights, sharedFloats(weights.length));
  const effects = sample.effects.map((effect) => ({
    ...effect,
    ...newEffect(effect.codes, effect.weights.length, rootWeights, effect.slopes),
  }));
  return { ...sample, rootWeights, effects };
}

function secondWay(first: Partition, second: Partition, order: Int32Array): Sample["twoWay"] {
  const { codes, count } = renumber(second, order), cells = sharedIntegers(order.length + 1);
  let found = 0;
  for (let i = 1; i < order.length; i++) {
    const same = codes[i] === codes[i - 1] && first.codes[order[i]] === first.codes[order[i - 1]];
    if (!same) cells[++found] = i;
  }
  cells[++found] = order.length;
  const byLevel = levelRuns(newEffect(codes, count, undefined));
  return { second: byLevel, cells: { starts: cells.subarray(0, found + 1) } };
}

/** Whether another effect is as fine as each, and has its slopes. Of two alike, the first stays. */
function redundantEffects(effects: readonly GivenEffect[], rows: Int32Array): boolean[] {
  const names = effects.map(({ slopes = [] }) => slopes.map(({ name }) => name));
  const holds = (e: number, f: number): boolean =>
    names[f].every((name) => names[e].includes(name)) && refines(effects[e], effects[f], rows);
  return effects.map((_, f) =>
    effects.some((_, e) => e !== f && holds(e, f) && (e < f || !holds(f, e)))
  );
}

/** Orders the rows, and finds how the effects lie in the clusters and in one another. */
export function arrangeSample(
  given: Int32Array,
  effects: readonly GivenEffect[],
  givenClusters: readonly Partition[],
  weights: Float64Array | undefined,
  tieBreakers?: TieBreakers,
): Sample {
  const byWay = givenClusters.map((way) => effects.map((effect) => refines(effect, way, given)));
  const nested = effects.map((_, e) => byWay.some((isNested) => isNested[e]));
  const redundant = redundantEffects(effects, given);

  // Random draws go by place, so a fit that may make them orders its rows and levels by value.
  const isByValue = tieBreakers && (byWay.length > 0 ? byWay : [nested]).some((isNested, way) => {
    const rows = given.length, clusters = givenClusters[way]?.count ?? rows;
    return mayDraw({ rows, clusters, columns: tieBreakers.columns.length }, effects, isNested);
  });
  const labelled = new Map<Int32Array, Partition>();
  const relabelled = (partition: Partition): Partition =>
    isByValue
      ? memoize(labelled, partition.codes, () => inLabelOrder(partition, given))
      : partition;
  const clusters = givenClusters.map(relabelled);
  const partitions = new Set([...effects.map(relabelled), ...clusters]);
  const rows = isByValue
    ? rowsByValue(given, [...partitions], effects, weights, tieBreakers)
    : given;

  // Inside a cluster, rows go by the largest nested effect, so that its levels lie together.
  const candidates = effects.filter((_, e) => nested[e] && !redundant[e]);
  if (candidates.length > 1) candidates.sort((a, b) => countUsed(b, rows) - countUsed(a, rows));
  const inner: Partition | undefined = clusters[1] ?? (candidates[0] && relabelled(candidates[0]));
  const presorted = inner && inner.codes !== clusters[0].codes ? sortBy(inner, rows).order : rows;
  const { order, starts } = clusters.length
    ? sortBy(clusters[0], presorted)
    : { order: rows, starts: indices(rows.length + 1) };

  const rootWeights = weights && takeRoots(gather(weights, order));
  const arranged = effects.map((effect, e) => {
    const { codes, count, numbers } = renumber(effect, order);
    const slopes = effect.slopes?.map((own) => ({ ...own, values: gather(own.values, order) }));
    const own = newEffect(codes, count, rootWeights, slopes);
    return { ...own, nested: nested[e], redundant: redundant[e], numbers };
  });
  const twoWay = clusters[1] && secondWay(clusters[0], clusters[1], order);
  return { order, starts, rootWeights, clustered: clusters.length > 0, twoWay, effects: arranged };
}

/** The same rows in one of their two kinds of cluster, which keep their numbers. */
export function oneWaySample(sample: Sample, way: "first" | "second"): Sample {
  const { starts, order } = clusterRuns(sample, way), count = starts.length - 1;
  const codes = new Int32Array(sample.order.length);
  for (let g = 0; g < count; g++) {
    for (let at = starts[g]; at < starts[g + 1]; at++) codes[order ? order[at] : at] = g;
  }
  return arrangeSample(
    indices(codes.length),
    sample.effects.map(({ codes, weights, slopes }) => ({ codes, count: weights.length, slopes })),
    [{ codes, count }],
    sample.rootWeights?.map((root) => root * root),
  );
}

export function absorberOf(sample: Sample, earlier?: Absorber): Absorber | undefined {
  const effects = activeEffects(sample);
  return effects.length > 0 ? newAbsorber(effects, earlier) : undefined;
}

/** The groups of rows that no nested level straddles. With two ways, that is all of them. */
export function withinStarts({ twoWay, starts, order }: Sample): Int32Array {
  return twoWay ? Int32Array.of(0, order.length) : starts;
}

/** The numbers in the inverses that remove several nested effects. */
export function withinEntries(sample: Sample): number {
  return inverseOffsets(splitEffects(sample).nested.slice(1), withinStarts(sample)).at(-1)!;
}

export function planOf(sample: Sample, columns: number): Plan {
  const all = activeEffects(sample), { nested, crossed } = splitEffects(sample);
  const { starts } = sample;
  let largestCluster = 0;
  for (let g = 1; g < starts.length; g++) {
    largestCluster = Math.max(largestCluster, starts[g] - starts[g - 1]);
  }
  const effects = {
    crossed: crossed.map((effect) => levelCount([effect])),
    isAnyNested: nested.length > 0,
    crossedSets: setSizes(columnSets(crossed, all)),
    solvedSets: setSizes(columnSets(all.slice(1), all)),
    withinEntries: withinEntries(sample),
    largestCluster,
    plainLevels: plainLevels(all),
  };
  return planFor({ rows: sample.order.length, clusters: starts.length - 1, columns, effects });
}
