/**
 * The final sample: its singletons, its levels, and how the effects lie in the clusters and in one
 * another. Only keys and counts travel, and only crossed levels are remembered between batches.
 */

import { type LeaveoutError, tooLarge } from "../../common/messages.ts";
import { withCommas } from "../../common/phrases.ts";
import type { Partition } from "../../projection/sample/partition.ts";
import { levelSizes, withoutSingletons } from "../../projection/sample/partition.ts";
import type { Chunk, Connection } from "../drivers/engine.ts";
import { anyOf } from "../sql.ts";
import type { KeySet, ModelSql } from "./model_sql.ts";
import { CheckedPasses, countRows } from "./passes.ts";
import { cached, type ChunkStream, differ, LevelCoder, wholeRuns } from "./streams.ts";

/** The order in which rows come, so that a nested effect of any size is met a level at a time. */
interface SortOrder {
  /** The way of clustering that comes first in the order, and the other if there are two. */
  readonly outer?: KeySet;
  readonly inner?: KeySet;
  /** The effects nested in the outer clusters even before singletons are dropped, largest first. */
  readonly local: readonly KeySet[];
  /** All the keys: the outer clusters', the largest local effect's, and the rest. */
  readonly order: readonly number[];
}

interface EffectLevels {
  readonly effect: KeySet;
  readonly levels: number;
  /** Whether each level lies inside one of the outer clusters, and inside one of either way. */
  readonly inOuter: boolean;
  readonly nested: boolean;
  /** Whether a finer effect holds it, so that it adds nothing. */
  readonly redundant: boolean;
}

/** The rows that a model can use, in one order. */
export interface EngineSample extends SortOrder {
  readonly modelSql: ModelSql;
  readonly passes: CheckedPasses;
  readonly effects: readonly EffectLevels[];
  /** The factors and the effects that are not local, with each level's rows. Some have none. */
  readonly crossed: ReadonlyMap<KeySet, { coder: LevelCoder; sizes: number[] }>;
  /** The singletons' positions among the usable rows, in the sort order. */
  readonly singletons: readonly number[];
  /** With two ways of clustering, the order by the other. */
  readonly otherOrder?: SortOrder;
  /** Set if every usable row is a singleton. */
  readonly isEmpty?: boolean;
}

/** The design's columns and the crossed effects' levels, together. */
export const MOST_COLUMNS = 1_000;
/** The levels of a crossed effect that are counted, in case nearly all are singletons. */
const MOST_COUNTED = 1_000_000;
const BATCH_ROWS = 2 ** 15;

export function tooManyColumns(cause: string): LeaveoutError {
  const limit = `limited to ${withCommas(MOST_COLUMNS)} together`;
  return tooLarge(
    `In an engine, the columns and the crossed effects' levels are ${limit}, and ${cause}`,
    "An absorbed effect costs none if it is nested in the clusters: cluster by it or by something " +
      "coarser, or use fewer levels.",
  );
}

function tooManyToCount({ name }: KeySet): LeaveoutError {
  return tooManyColumns(`"${name}" has over ${withCommas(MOST_COUNTED)} levels`);
}

export async function drawSample(connection: Connection, model: ModelSql): Promise<EngineSample> {
  const passes = new CheckedPasses(connection, model, await countRows(connection, model));
  const [order, otherOrder] = await sortOrders(passes);
  return { ...await countLevels(passes, order), otherOrder };
}

/** An order for each way of clustering. The first leaves the fewest levels to become columns. */
async function sortOrders(passes: CheckedPasses): Promise<SortOrder[]> {
  const { modelSql: { clusters, effects, keys }, rowCounts } = passes;
  const levels = (grouping: KeySet): number => rowCounts.levels.get(grouping)!;
  const largestFirst = (a: KeySet, b: KeySet): number => levels(b) - levels(a);
  const sqlOf = ({ keys }: KeySet): string[] => keys.map((k) => rowCounts.keys[k].sql);
  const liesInside = async (effect: KeySet, way: KeySet): Promise<boolean> => {
    if (way.keys.every((key) => effect.keys.includes(key))) return true;
    // The counts are rough, and this spares a pass for an effect such as the year.
    if (2 * levels(effect) < levels(way) && levels(effect) < MOST_COLUMNS) return false;
    const straddles = anyOf(sqlOf(way).map((sql) => `(min(${sql}) != max(${sql}))`));
    return await passes.countGroups(`Nesting of ${effect.name}`, sqlOf(effect), straddles) === 0;
  };

  const orders: SortOrder[] = clusters.length > 0 ? [] : [{ local: [], order: [...keys.keys()] }];
  for (const outer of clusters.toSorted(largestFirst)) {
    const local: KeySet[] = [];
    for (const effect of effects.toSorted(largestFirst)) {
      if (await liesInside(effect, outer)) local.push(effect);
    }
    const order = [...new Set([...outer.keys, ...local[0]?.keys ?? [], ...keys.keys()])];
    orders.push({ outer, inner: clusters.find((way) => way !== outer), local, order });
  }
  const spared = ({ local }: SortOrder): number => local.reduce((n, each) => n + levels(each), 0);
  const [{ local }] = orders.sort((a, b) => spared(b) - spared(a));
  const tooFine = effects.find((each) => !local.includes(each) && levels(each) > MOST_COUNTED);
  if (tooFine) throw tooManyToCount(tooFine);
  return orders;
}

/** The first keys of the order: rows that agree on them hold whole levels of these effects. */
export function keysAround(effects: readonly KeySet[], { outer, local }: SortOrder): number[] {
  if (effects.length === 0) return [];
  const isLargest = effects.length === 1 && effects[0] === local[0];
  return [...new Set([...outer!.keys, ...isLargest ? local[0].keys : []])];
}

export async function countLevels(passes: CheckedPasses, by: SortOrder): Promise<EngineSample> {
  const { modelSql } = passes, { effects, factors } = modelSql;
  const crossed = new Map(
    [...factors.values(), ...effects.filter((effect) => !by.local.includes(effect))]
      .map((each) => [each, { coder: new LevelCoder(each.keys), sizes: [] as number[] }]),
  );
  let sample: EngineSample = { ...by, modelSql, passes, crossed, effects: [], singletons: [] };
  if (effects.length + factors.size === 0) return sample;
  const order = effects.length > 0 ? by.order : [];
  const stream = cached(() => passes.cells("Counting levels", [], order));
  // A row alone in a crossed level shows only when all have been counted, so the count is repeated.
  const emptied = new Map<KeySet, Set<number>>();
  for (;;) {
    sample = await recount(sample, stream, emptied);
    const withSingletons = effects.filter((effect) => crossed.get(effect)?.sizes.includes(1));
    if (withSingletons.length === 0) return sample;
    for (const effect of withSingletons) {
      const levels = emptied.get(effect) ?? new Set();
      crossed.get(effect)!.sizes.forEach((size, level) => size === 1 && levels.add(level));
      emptied.set(effect, levels);
    }
  }
}

/** One count of the sample, without the crossed levels that are known to be singletons. */
async function recount(
  sample: EngineSample,
  stream: ChunkStream,
  emptied: ReadonlyMap<KeySet, ReadonlySet<number>>,
): Promise<EngineSample> {
  const { modelSql: { effects, clusters, keys }, outer, inner, local, crossed } = sample;
  const localLevels = local.map(() => 0), singletons: number[] = [];
  // The pairs that are nested so far, with the coarse level that each fine level lies in.
  let nestings = effects.flatMap((fine) =>
    [...effects, ...clusters].filter((coarse) => coarse !== fine)
      .map((coarse) => ({ fine, coarse, parents: [] as number[] }))
  );
  let position = 0;
  for (const levels of crossed.values()) levels.sizes = [];

  for await (const [batch, coded] of codedBatches(sample, stream)) {
    const counts = batch[keys.length] as Float64Array;
    const gone = [...emptied].map(([effect, levels]) => ({ ...coded.get(effect)!, levels }));
    const isGone = (cell: number): boolean =>
      gone.some((each) => each.levels.has(each.codes[cell]));
    const localCodes = local.map((effect) => coded.get(effect)!);
    const cells = survivors(counts, isGone, localCodes);
    for (let cell = 0, i = 0; cell < counts.length; position += counts[cell++]) {
      if (cells[i] === cell) i++;
      else singletons.push(position);
    }
    for (const [grouping, { sizes }] of crossed) {
      const { codes, count } = coded.get(grouping)!;
      while (sizes.length < count) sizes.push(0);
      for (const cell of cells) sizes[codes[cell]] += counts[cell];
    }
    for (const [e, codes] of localCodes.entries()) {
      localLevels[e] += levelSizes(codes, cells).filter(Boolean).length;
    }
    nestings = nestings.filter(({ fine, coarse, parents }) => {
      const levels = coded.get(fine)!.codes, { codes, first } = coded.get(coarse)!;
      // A local effect's levels end with the batch.
      if (local.includes(fine)) parents.length = 0;
      return cells.every((c) => (parents[levels[c]] ??= first + codes[c]) === first + codes[c]);
    });
  }

  const liesIn = (fine: KeySet, coarse?: KeySet): boolean =>
    nestings.some((pair) => pair.fine === fine && pair.coarse === coarse);
  const found = effects.map((effect, f) => ({
    effect,
    levels: crossed.get(effect)?.sizes.filter(Boolean).length ?? localLevels[local.indexOf(effect)],
    inOuter: liesIn(effect, outer),
    nested: liesIn(effect, outer) || liesIn(effect, inner),
    redundant: effects.some((other, e) =>
      liesIn(other, effect) && (e < f || !liesIn(effect, other))
    ),
  }));
  return { ...sample, effects: found, singletons, isEmpty: position === singletons.length };
}

/** One batch's codes for a key set, and what to add to them for codes over all batches. */
type BatchCodes = Partition & { readonly first: number };

/**
 * Cuts the stream into batches of whole local levels, and codes each key set in them. The outer
 * clusters and the local effects arrive sorted, so their levels need not be remembered.
 */
async function* codedBatches(
  sample: EngineSample,
  stream: ChunkStream,
): AsyncGenerator<[Chunk, ReadonlyMap<KeySet, BatchCodes>]> {
  const { modelSql: { effects }, outer, inner, local, crossed } = sample;
  const sorted = outer && effects.length > 0 ? [outer, ...local] : [];
  const coders = new Map([...crossed].map(([each, { coder }]) => [each, coder]));
  if (inner && effects.length > 0) coders.set(inner, new LevelCoder(inner.keys));
  const coded = new Map<KeySet, BatchCodes>();
  let before: Chunk | undefined;
  for await (const batch of wholeRuns(stream(), keysAround(local, sample), BATCH_ROWS)) {
    for (const each of sorted) {
      const { first = 0, count = 0 } = coded.get(each) ?? {};
      const goesOn = before && !differ(each.keys, batch, 0, before, before[0].length - 1);
      const partition = new LevelCoder(each.keys).partition(batch);
      coded.set(each, { ...partition, first: first + count - (goesOn ? 1 : 0) });
    }
    for (const [each, coder] of coders) {
      coded.set(each, { ...coder.partition(batch), first: 0 });
      if (each !== inner && coder.count > 2 * MOST_COUNTED) throw tooManyToCount(each);
    }
    before = batch;
    yield [batch, coded];
  }
}

/** The cells, ascending, that remain without those that are gone and the local singletons. */
function survivors(
  counts: Float64Array,
  isGone: (cell: number) => boolean,
  local: readonly Partition[],
): Int32Array {
  // A cell of several rows is listed twice, so that it is never alone.
  const listed: number[] = [];
  for (let cell = 0; cell < counts.length; cell++) {
    if (isGone(cell)) continue;
    listed.push(cell);
    if (counts[cell] > 1) listed.push(cell);
  }
  return withoutSingletons(new Int32Array(listed), local)
    .filter((cell, i, cells) => cell !== cells[i - 1]);
}
