/**
 * The final sample: its singletons, its levels, and how the effects lie in the clusters and in one
 * another. Only keys and counts travel, and only crossed levels are remembered between batches.
 */

import {
  levelSizes,
  type Partition,
  withoutSingletons,
} from "../../projection/sample/partition.ts";
import type { Chunk } from "../drivers/engine.ts";
import { ENGINE_LIMITS, tooManyToCount } from "../limits.ts";
import { anyOf } from "../sql.ts";
import type { RowCounts } from "./count_rows.ts";
import type { KeySet, ModelSql } from "./model_sql.ts";
import type { CheckedPasses } from "./passes.ts";
import { cached, type ChunkStream, differ, LevelCoder, wholeRuns } from "./streams.ts";

/**
 * The order in which rows are asked for, so that a nested effect of any size is met a level at a
 * time.
 */
export interface SortOrder {
  /** The way of clustering that comes first in the order, and the other if there are two. */
  readonly outer?: KeySet;
  readonly inner?: KeySet;
  /** The effects nested in the outer clusters even before singletons are dropped, largest first. */
  readonly local: readonly KeySet[];
  /** All the keys: the outer clusters', the largest local effect's, and the rest. */
  readonly order: readonly number[];
}

/** A factor or crossed effect, whose levels are few enough to hold. */
interface CountedLevels {
  readonly coder: LevelCoder;
  /** Each level's rows in the sample. Some have none. */
  readonly sizes: number[];
}

export interface EffectLevels {
  readonly effect: KeySet;
  readonly levels: number;
  /** Whether each level lies inside one of the outer clusters, and inside one of either way. */
  readonly inOuter: boolean;
  readonly nested: boolean;
  /** Whether a finer effect holds it, so that it adds nothing. */
  readonly redundant: boolean;
}

export interface LevelCounts {
  readonly effects: readonly EffectLevels[];
  /** The factors, and the effects that are not local. */
  readonly counted: ReadonlyMap<KeySet, CountedLevels>;
  /** The singletons' positions among the usable rows, in the sort order. */
  readonly singletons: readonly number[];
  /** The usable rows that are not singletons. Infinite if they were not counted. */
  readonly rows: number;
}

const BATCH_ROWS = 2 ** 15;

/** An order for each way of clustering. The first leaves the fewest levels to become columns. */
export async function sortOrders(
  modelSql: ModelSql,
  rowCounts: RowCounts,
  passes: CheckedPasses,
): Promise<SortOrder[]> {
  const levels = (grouping: KeySet): number => rowCounts.levels.get(grouping)!;
  const largestFirst = (groupings: readonly KeySet[]): KeySet[] =>
    groupings.toSorted((a, b) => levels(b) - levels(a));
  const sqlOf = ({ keys }: KeySet): string[] => keys.map((k) => rowCounts.keys[k].sql);
  const liesInside = async (effect: KeySet, clusters: KeySet): Promise<boolean> => {
    if (clusters.keys.every((key) => effect.keys.includes(key))) return true;
    // The counts are rough, and this spares a pass for an effect such as the year.
    if (2 * levels(effect) < levels(clusters) && levels(effect) < ENGINE_LIMITS.columns) {
      return false;
    }
    const straddles = anyOf(sqlOf(clusters).map((sql) => `(min(${sql}) != max(${sql}))`));
    return await passes.countGroups(`Nesting of ${effect.name}`, sqlOf(effect), straddles) === 0;
  };

  const ways = [];
  for (const outer of largestFirst(modelSql.clusters)) {
    const local: KeySet[] = [];
    for (const effect of largestFirst(modelSql.effects)) {
      if (await liesInside(effect, outer)) local.push(effect);
    }
    ways.push({ outer, local, spared: local.reduce((total, effect) => total + levels(effect), 0) });
  }
  const sorted = ways.sort((a, b) => b.spared - a.spared);
  for (const effect of modelSql.effects) {
    const isCrossed = !sorted[0]?.local.includes(effect);
    if (isCrossed && levels(effect) > ENGINE_LIMITS.countedLevels) {
      throw tooManyToCount(effect.name);
    }
  }
  if (ways.length === 0) return [{ local: [], order: [...modelSql.keys.keys()] }];
  return sorted.map(({ outer, local }) => ({
    outer,
    inner: modelSql.clusters.find((way) => way !== outer),
    local,
    order: [...new Set([...outer.keys, ...local[0]?.keys ?? [], ...modelSql.keys.keys()])],
  }));
}

/** The first keys of the order: rows that agree on them hold whole levels of these effects. */
export function keysAround(effects: readonly KeySet[], { outer, local }: SortOrder): number[] {
  if (effects.length === 0) return [];
  const isLargest = effects.length === 1 && effects[0] === local[0];
  return [...new Set([...outer!.keys, ...isLargest ? local[0].keys : []])];
}

export async function countLevels(
  modelSql: ModelSql,
  sortOrder: SortOrder,
  passes: CheckedPasses,
): Promise<LevelCounts> {
  const { effects, factors } = modelSql;
  if (effects.length + factors.size === 0) {
    return { effects: [], counted: new Map(), singletons: [], rows: Infinity };
  }
  const order = effects.length > 0 ? sortOrder.order : [];
  const stream = cached(() => passes.cells("Counting levels", [], order));
  const crossed = [
    ...factors.values(),
    ...effects.filter((e) => !sortOrder.local.includes(e)),
  ];
  const coders = new Map(crossed.map((each) => [each, new LevelCoder(each.keys)]));
  // A row alone in a crossed level shows only when all have been counted, so the count is repeated.
  const emptied = new Map(crossed.map((each) => [each, new Set<number>()]));
  for (;;) {
    const levelCounts = await count(stream, modelSql, sortOrder, coders, emptied);
    const alone = effects.flatMap((effect) =>
      levelCounts.counted.get(effect)?.sizes.flatMap((size, level) =>
        size === 1 ? { effect, level } : []
      ) ?? []
    );
    if (alone.length === 0) return levelCounts;
    for (const { effect, level } of alone) emptied.get(effect)!.add(level);
  }
}

/**
 * Cuts the stream into batches of whole local levels, and codes each key set in them. A set with
 * no coder of its own arrives sorted, so its levels are numbered as they come.
 */
async function* codedBatches(
  stream: ChunkStream,
  groupings: readonly KeySet[],
  sortOrder: SortOrder,
  coders: ReadonlyMap<KeySet, LevelCoder>,
): AsyncGenerator<[Chunk, Map<KeySet, BatchCodes>]> {
  const { outer, inner, local } = sortOrder, lasting = new Map(coders);
  if (inner) lasting.set(inner, new LevelCoder(inner.keys));
  let before: Chunk | undefined, earlier = new Map<KeySet, BatchCodes>();
  for await (const batch of wholeRuns(stream(), keysAround(local, sortOrder), BATCH_ROWS)) {
    const goesOn = outer && before && !differ(outer.keys, batch, 0, before, before[0].length - 1);
    earlier = new Map(groupings.map((each) => {
      const coder = lasting.get(each) ?? new LevelCoder(each.keys);
      const partition = { codes: coder.codes(batch), count: coder.count };
      if (lasting.has(each)) return [each, partition];
      const { first = 0, count = 0 } = earlier.get(each) ?? {};
      return [each, { ...partition, first: first + count - (goesOn && each === outer ? 1 : 0) }];
    }));
    for (const [{ name }, { count }] of coders) {
      if (count > 2 * ENGINE_LIMITS.countedLevels) throw tooManyToCount(name);
    }
    before = batch;
    yield [batch, earlier];
  }
}

/** One count of the sample, without the crossed levels that are known to be singletons. */
async function count(
  stream: ChunkStream,
  { effects, clusters, keys }: ModelSql,
  sortOrder: SortOrder,
  coders: ReadonlyMap<KeySet, LevelCoder>,
  emptied: ReadonlyMap<KeySet, ReadonlySet<number>>,
): Promise<LevelCounts> {
  const { outer, inner, local } = sortOrder, ways = effects.length > 0 ? clusters : [];
  const groupings = [...coders.keys(), ...local, ...ways];
  const counted = new Map(
    [...coders].map(([each, coder]) => [each, { coder, sizes: [] as number[] }]),
  );
  const nesting = new NestingCheck(effects, ways), singletons: number[] = [];
  const localLevels = new Map(local.map((effect) => [effect, 0]));
  let position = 0;

  for await (const [batch, coded] of codedBatches(stream, groupings, sortOrder, coders)) {
    const counts = batch[keys.length] as Float64Array;
    const gone = [...emptied].filter(([, levels]) => levels.size > 0)
      .map(([effect, levels]) => ({ codes: coded.get(effect)!.codes, levels }));
    const cells = survivors(
      counts,
      (cell) => gone.some(({ codes, levels }) => levels.has(codes[cell])),
      local.map((effect) => coded.get(effect)!),
    );
    for (let cell = 0, i = 0; cell < counts.length; position += counts[cell++]) {
      if (cells[i] === cell) i++;
      else singletons.push(position);
    }
    for (const [grouping, { sizes }] of counted) {
      const { codes, count } = coded.get(grouping)!;
      while (sizes.length < count) sizes.push(0);
      for (const cell of cells) sizes[codes[cell]] += counts[cell];
    }
    for (const [effect, levels] of localLevels) {
      localLevels.set(
        effect,
        levels + levelSizes(coded.get(effect)!, cells).filter(Boolean).length,
      );
    }
    nesting.observe(coded, cells);
  }

  return {
    effects: effects.map((effect, f) => ({
      effect,
      levels: localLevels.get(effect) ?? counted.get(effect)!.sizes.filter(Boolean).length,
      inOuter: nesting.holds(effect, outer),
      nested: nesting.holds(effect, outer) || nesting.holds(effect, inner),
      redundant: effects.some((other, e) =>
        nesting.holds(other, effect) && (e < f || !nesting.holds(effect, other))
      ),
    })),
    counted,
    singletons,
    rows: position - singletons.length,
  };
}

/** The cells, ascending, that remain without those that are gone and the local singletons. */
function survivors(
  counts: Float64Array,
  isGone: (cell: number) => boolean,
  local: readonly Partition[],
): Int32Array {
  // A cell of several rows is listed twice, so that it is never alone.
  const listed = new Int32Array(2 * counts.length);
  let length = 0;
  for (let cell = 0; cell < counts.length; cell++) {
    if (isGone(cell)) continue;
    listed[length++] = cell;
    if (counts[cell] > 1) listed[length++] = cell;
  }
  return withoutSingletons(listed.subarray(0, length), local)
    .filter((cell, i, cells) => cell !== cells[i - 1]);
}

/** One batch's codes for a key set. */
interface BatchCodes extends Partition {
  /** What to add to them for codes over all batches. Absent if they are such codes already. */
  readonly first?: number;
}

/** Which effects are nested in another effect or in the clusters, over a stream of batches. */
class NestingCheck {
  /** For each pair that is nested so far, the coarse level that each fine level lies in. */
  readonly #parents: Map<KeySet, Map<KeySet, number[]>>;

  constructor(effects: readonly KeySet[], clusters: readonly KeySet[]) {
    const others = (effect: KeySet): KeySet[] =>
      [...effects, ...clusters].filter((other) => other !== effect);
    this.#parents = new Map(
      effects.map((effect) => [effect, new Map(others(effect).map((other) => [other, []]))]),
    );
  }

  observe(batch: ReadonlyMap<KeySet, BatchCodes>, cells: Int32Array): void {
    for (const [effect, candidates] of this.#parents) {
      const fine = batch.get(effect)!;
      for (const [other, parents] of candidates) {
        const { codes, first = 0 } = batch.get(other)!;
        const hasOneParent = (cell: number): boolean =>
          (parents[fine.codes[cell]] ??= first + codes[cell]) === first + codes[cell];
        if (!cells.every(hasOneParent)) candidates.delete(other);
        // A local effect's levels end with the batch.
        else if (fine.first !== undefined) parents.length = 0;
      }
    }
  }

  holds(fine: KeySet, coarse: KeySet | undefined): boolean {
    return coarse !== undefined && this.#parents.get(fine)!.has(coarse);
  }
}
