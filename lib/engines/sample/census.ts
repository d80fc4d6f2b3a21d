/**
 * The final sample: its singletons, its levels, and how the effects lie in the clusters and in one
 * another. Only keys and counts travel, and only crossed levels are remembered between batches.
 */

import { withCommas } from "../../common/phrases.ts";
import { levelSizes, type Partition } from "../../projection/sample/partition.ts";
import { withoutSingletons } from "../../projection/sample/singletons.ts";
import type { Chunk } from "../drivers/engine.ts";
import { LIMITS, tooManyColumns } from "../limits.ts";
import { type Arrangement, keysAround } from "./arrangement.ts";
import { Dictionary } from "./dictionary.ts";
import { type BatchCodes, Inclusions } from "./inclusions.ts";
import type { Passes } from "./passes.ts";
import type { Grouping, Plan } from "./plan.ts";
import { differ, remembered, type Stream, wholeRuns } from "./streams.ts";
import type { Survey } from "./survey.ts";

/** A grouping whose levels are few enough to remember. */
export interface Counted {
  readonly dictionary: Dictionary;
  /** Each level's rows in the sample. Some have none. */
  readonly sizes: number[];
}

export interface EffectCensus {
  readonly effect: Grouping;
  readonly levels: number;
  /** Whether each level lies inside one of the outer clusters, and inside one of either way. */
  readonly inOuter: boolean;
  readonly nested: boolean;
  /** Whether a finer effect holds it, so that it adds nothing. */
  readonly redundant: boolean;
}

export interface Census {
  readonly effects: readonly EffectCensus[];
  /** The factors, and the effects that are not local. */
  readonly counted: ReadonlyMap<Grouping, Counted>;
  /** The singletons' positions among the usable rows, in the arrangement's order. */
  readonly singletons: readonly number[];
  /** The usable rows that are not singletons. Infinite if they were not counted. */
  readonly rows: number;
}

const BATCH_ROWS = 2 ** 15;

export async function takeCensus(
  plan: Plan,
  survey: Survey,
  arrangement: Arrangement,
  passes: Passes,
): Promise<Census> {
  const { effects, factors } = plan;
  if (effects.length + factors.size === 0) {
    return { effects: [], counted: new Map(), singletons: [], rows: Infinity };
  }
  const label = "Counting levels", order = effects.length > 0 ? arrangement.order : [];
  const stream = remembered(() =>
    4 * survey.cells < survey.passed
      ? passes.cells(label, [], order)
      : passes.rows(label, [], order)
  );
  const remembering = [
    ...factors.values(),
    ...effects.filter((e) => !arrangement.local.includes(e)),
  ];
  const dictionaries = new Map(remembering.map((each) => [each, new Dictionary(each.keys)]));
  // A row alone in a crossed level shows only when all have been counted, so the count is repeated.
  const emptied = new Map(remembering.map((each) => [each, new Set<number>()]));
  for (;;) {
    const census = await count(stream, plan, arrangement, dictionaries, emptied);
    const alone = effects.flatMap((effect) =>
      census.counted.get(effect)?.sizes.flatMap((size, level) =>
        size === 1 ? { effect, level } : []
      ) ?? []
    );
    if (alone.length === 0) return census;
    for (const { effect, level } of alone) emptied.get(effect)!.add(level);
  }
}

/**
 * Cuts the stream into batches of whole local levels, and codes the groupings in each. Those with
 * no dictionary are met in order, and are numbered as they come.
 */
async function* codedBatches(
  stream: Stream,
  groupings: readonly Grouping[],
  arrangement: Arrangement,
  dictionaries: ReadonlyMap<Grouping, Dictionary>,
): AsyncGenerator<[Chunk, Map<Grouping, BatchCodes>]> {
  const { outer, inner, local } = arrangement, lasting = new Map(dictionaries);
  if (inner) lasting.set(inner, new Dictionary(inner.keys));
  let before: Chunk | undefined, earlier = new Map<Grouping, BatchCodes>();
  for await (const batch of wholeRuns(stream(), keysAround(local, arrangement), BATCH_ROWS)) {
    const goesOn = outer && before && !differ(outer.keys, batch, 0, before, before[0].length - 1);
    earlier = new Map(groupings.map((each) => {
      const dictionary = lasting.get(each) ?? new Dictionary(each.keys);
      const partition = { codes: dictionary.codes(batch), count: dictionary.count };
      if (lasting.has(each)) return [each, partition];
      const { first = 0, count = 0 } = earlier.get(each) ?? {};
      return [each, { ...partition, first: first + count - (goesOn && each === outer ? 1 : 0) }];
    }));
    for (const [{ name }, { count }] of dictionaries) {
      if (count <= 2 * LIMITS.countedLevels) continue;
      throw tooManyColumns(`"${name}" has over ${withCommas(LIMITS.countedLevels)} levels`);
    }
    before = batch;
    yield [batch, earlier];
  }
}

/** One count of the sample, less the crossed levels that are known to be emptied. */
async function count(
  stream: Stream,
  { effects, clusters, keys }: Plan,
  arrangement: Arrangement,
  dictionaries: ReadonlyMap<Grouping, Dictionary>,
  emptied: ReadonlyMap<Grouping, ReadonlySet<number>>,
): Promise<Census> {
  const { outer, inner, local } = arrangement, ways = effects.length > 0 ? clusters : [];
  const groupings = [...dictionaries.keys(), ...local, ...ways];
  const counted = new Map(
    [...dictionaries].map(([each, dictionary]) => [each, { dictionary, sizes: [] as number[] }]),
  );
  const inclusions = new Inclusions(effects, ways), singletons: number[] = [];
  const localLevels = new Map(local.map((effect) => [effect, 0]));
  let position = 0;

  for await (const [batch, coded] of codedBatches(stream, groupings, arrangement, dictionaries)) {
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
    inclusions.observe(coded, cells);
  }

  return {
    effects: effects.map((effect, f) => ({
      effect,
      levels: localLevels.get(effect) ?? counted.get(effect)!.sizes.filter(Boolean).length,
      inOuter: inclusions.holds(effect, outer),
      nested: inclusions.holds(effect, outer) || inclusions.holds(effect, inner),
      redundant: effects.some((other, e) =>
        inclusions.holds(other, effect) && (e < f || !inclusions.holds(effect, other))
      ),
    })),
    counted,
    singletons,
    rows: position - singletons.length,
  };
}

/** The cells, ascending, that are left when those given go, and then the local singletons. */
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
