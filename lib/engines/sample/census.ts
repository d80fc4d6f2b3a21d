/**
 * The final sample: its singletons, its levels, and how the effects lie in the clusters and in one
 * another. Only keys and counts travel, and only crossed levels are remembered between batches.
 */

import { withCommas } from "../../common/phrases.ts";
import { withoutSingletons } from "../../projection/sample/singletons.ts";
import type { Chunk } from "../drivers/engine.ts";
import { LIMITS, tooManyColumns } from "../limits.ts";
import { type Arrangement, keysAround } from "./arrangement.ts";
import { Dictionary } from "./dictionary.ts";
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

/** Whether each level of one grouping has so far lain inside one level of another. */
class Inclusion {
  holds = true;
  #homes: number[] = [];

  observe(fine: Int32Array, coarse: Int32Array, first: number, rows: Int32Array): void {
    const homes = this.#homes;
    for (let i = 0; this.holds && i < rows.length; i++) {
      const home = first + coarse[rows[i]];
      this.holds = (homes[fine[rows[i]]] ??= home) === home;
    }
  }

  /** For a grouping whose codes begin again in each batch. */
  forget(): void {
    this.#homes = [];
  }
}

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

async function count(
  stream: Stream,
  plan: Plan,
  arrangement: Arrangement,
  dictionaries: ReadonlyMap<Grouping, Dictionary>,
  emptied: ReadonlyMap<Grouping, ReadonlySet<number>>,
): Promise<Census> {
  const { effects } = plan, { outer, inner, local } = arrangement;
  const ways = effects.length > 0 ? [outer, inner].flatMap((way) => way ?? []) : [];
  const counted = new Map(
    [...dictionaries].map(([each, dictionary]) => [each, { dictionary, sizes: [] as number[] }]),
  );
  const inclusions = new Map(effects.map((effect) => [
    effect,
    new Map([...effects, ...ways].map((other) => [other, new Inclusion()])),
  ]));
  // The inner clusters are met again and again. The outer ones are numbered as they come.
  const lasting = new Map([
    ...dictionaries,
    ...inner ? [[inner, new Dictionary(inner.keys)] as const] : [],
  ]);
  const firstCodes = new Map([...local, ...ways].map((each) => [each, 0]));
  const localLevels = new Map(local.map((effect) => [effect, 0])), singletons: number[] = [];
  let position = 0, last: Chunk | undefined;

  for await (const batch of wholeRuns(stream(), keysAround(local, arrangement), BATCH_ROWS)) {
    const counts = batch[plan.keys.length] as Float64Array;
    const partitions = new Map(
      [...new Set([...dictionaries.keys(), ...effects, ...ways])].map((each) => {
        const dictionary = lasting.get(each) ?? new Dictionary(each.keys);
        return [each, { codes: dictionary.codes(batch), count: dictionary.count }];
      }),
    );
    for (const [{ name }, { count }] of dictionaries) {
      if (count <= 2 * LIMITS.countedLevels) continue;
      throw tooManyColumns(`"${name}" has over ${withCommas(LIMITS.countedLevels)} levels`);
    }
    const codesOf = (grouping: Grouping): Int32Array => partitions.get(grouping)!.codes;
    const gone = [...emptied].filter(([, levels]) => levels.size > 0)
      .map(([effect, levels]) => ({ codes: codesOf(effect), levels }));
    const rows = survivors(
      counts,
      (cell) => gone.some(({ codes, levels }) => levels.has(codes[cell])),
      local.map((effect) => partitions.get(effect)!),
    );
    for (let cell = 0, i = 0; cell < counts.length; position += counts[cell++]) {
      if (rows[i] === cell) i++;
      else singletons.push(position);
    }

    for (const [grouping, { sizes, dictionary }] of counted) {
      const codes = codesOf(grouping);
      while (sizes.length < dictionary.count) sizes.push(0);
      for (const cell of rows) sizes[codes[cell]] += counts[cell];
    }
    for (const effect of local) {
      const codes = codesOf(effect), used = new Uint8Array(partitions.get(effect)!.count);
      for (const cell of rows) used[codes[cell]] = 1;
      localLevels.set(effect, used.reduce((total, one) => total + one, localLevels.get(effect)!));
    }
    // A cluster that goes on from the last batch keeps its number.
    if (
      outer && last && ways.length > 0 && !differ(outer.keys, batch, 0, last, last[0].length - 1)
    ) {
      firstCodes.set(outer, firstCodes.get(outer)! - 1);
    }
    for (const [effect, others] of inclusions) {
      for (const [other, inclusion] of others) {
        if (other === effect) continue;
        const first = lasting.has(other) ? 0 : firstCodes.get(other)!;
        inclusion.observe(codesOf(effect), codesOf(other), first, rows);
        if (!lasting.has(effect)) inclusion.forget();
      }
    }
    for (const [each, first] of firstCodes) {
      firstCodes.set(each, first + partitions.get(each)!.count);
    }
    last = batch;
  }

  const holds = (fine: Grouping, coarse?: Grouping): boolean =>
    coarse !== undefined && inclusions.get(fine)!.get(coarse)!.holds;
  return {
    effects: effects.map((effect, f) => ({
      effect,
      levels: localLevels.get(effect) ?? counted.get(effect)!.sizes.filter(Boolean).length,
      inOuter: holds(effect, outer),
      nested: holds(effect, outer) || holds(effect, inner),
      redundant: effects.some((other, e) =>
        e !== f && holds(other, effect) && (e < f || !holds(effect, other))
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
  local: readonly { codes: Int32Array; count: number }[],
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
