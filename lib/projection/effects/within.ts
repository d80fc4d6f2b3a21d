/** The within transformation: the projection that removes the nested effects, cluster by cluster. */

import { addProduct, Dense, product } from "../../numeric/dense.ts";
import { Tally } from "../../numeric/sparse.ts";
import { dot } from "../../numeric/vectors.ts";
import { forEachChunk, sharedFloats, withWorkspace } from "../../numeric/workspace.ts";
import type { Dummies, LocalDummies } from "./dummies.ts";
import { dummiesOf, dummySums, localDummies, subtractDummies } from "./dummies.ts";
import { type Effect, type EffectOrSlice, ownRank, sliceEffect, sweep } from "./effect.ts";
import { addSweptProducts, wholeLayout } from "./normal_equations.ts";
import { invertLevels, pivotFloors } from "./redundant_levels.ts";

export interface Within {
  /** The groups of rows that no nested level straddles. */
  readonly starts: Int32Array;
  /** The largest nested effect, which is removed by its means and slopes. */
  readonly leading: Effect;
  /** The others, which take a small solve in each group. */
  readonly inner: Dummies;
  /** The groups' inverse normal equations for the others, each beginning at its offset. */
  readonly inverses: Float64Array;
  readonly offsets: Float64Array;
  readonly rank: number;
}

/** One group's part of the transformation, over its own rows. */
export interface LocalWithin {
  readonly leading: EffectOrSlice;
  readonly inner: LocalDummies;
  readonly inverse: Float64Array;
}

/** Where each group's inverse would begin. The last entry is the room that they all take. */
export function inverseOffsets(inner: readonly Effect[], starts: Int32Array): Float64Array {
  const offsets = sharedFloats(inner.length ? starts.length : 1), seen = inner.map(() => 0);
  for (let g = 0; g + 1 < offsets.length; g++) {
    let levels = 0;
    inner.forEach(({ codes, entries }, e) => {
      for (let i = starts[g]; i < starts[g + 1]; i++) {
        if (codes[i] === seen[e]) seen[e]++, levels += entries.length;
      }
    });
    offsets[g + 1] = offsets[g] + levels ** 2;
  }
  return offsets;
}

/** `nested` come largest first. */
export function newWithin(nested: readonly Effect[], starts: Int32Array): Within {
  const [leading, ...others] = nested, offsets = inverseOffsets(others, starts);
  const inner = dummiesOf(others), inverses = sharedFloats(offsets.at(-1)!);
  const within = { starts, leading, inner, inverses, offsets, rank: ownRank(leading) };
  const floors = pivotFloors([leading], others), tally = new Tally(inner.count);
  for (let g = 0; g + 1 < offsets.length; g++) {
    const local = localWithin(within, g, tally);
    addSweptProducts(wholeLayout(local.inverse, local.inner.count), local.inner, local.leading);
    within.rank += invertLevels(local.inverse, local.inner.levels, floors, nested);
  }
  return within;
}

/** `tally` is spare room, with a key for every inner level. */
export function localWithin(within: Within, g: number, tally: Tally): LocalWithin {
  const { starts, offsets, inverses } = within;
  return {
    leading: sliceEffect(within.leading, starts[g], starts[g + 1]),
    inner: localDummies(within.inner, starts[g], starts[g + 1], tally),
    inverse: inverses.subarray(offsets[g], offsets[g + 1]),
  };
}

/** Visits each group, with its rows of some other effects' dummies, in a workspace of its own. */
export function forEachGroup(
  within: Within,
  dummies: Dummies,
  visit: (own: LocalDummies, local: LocalWithin, start: number, end: number) => void,
): void {
  const { starts } = within, tally = new Tally(Math.max(dummies.count, within.inner.count));
  forEachChunk(0, starts.length - 1, 1, (g) => {
    const start = starts[g], end = starts[g + 1];
    visit(localDummies(dummies, start, end, tally), localWithin(within, g, tally), start, end);
  });
}

/** Removes the nested effects from one group's x, in place. */
export function removeLocal(x: Float64Array, within: LocalWithin | undefined): Float64Array {
  if (within === undefined) return x;
  const { leading, inner, inverse } = within, size = inner.count;
  sweep(x, leading);
  // The second round removes what rounding in the inverse left.
  for (let round = 0; round < 2 && size > 0; round++) {
    const sums = dummySums(inner, x);
    const solved = sums.map((_, i) => dot(inverse.subarray(i * size, (i + 1) * size), sums));
    subtractDummies(x, inner, solved);
    sweep(x, leading);
  }
  return x;
}

/** D′D for one group's dummies, after the within transformation. */
export function withinProducts(dummies: Dummies, within: LocalWithin | undefined): Dense {
  const first = within?.inner.count ?? 0, count = first + dummies.count;
  const { codes = [], entries = [] } = within?.inner ?? {};
  const after = dummies.codes.map((own) => first ? own.map((code) => code + first) : own);
  const joint = { codes: [...codes, ...after], entries: [...entries, ...dummies.entries], count };
  const all = Dense.zeros(count, count);
  addSweptProducts(wholeLayout(all.entries, count), joint, within?.leading);
  const own = all.mirror().part(first, first, dummies.count, dummies.count);
  if (!within || first === 0) return own;
  withWorkspace(() => {
    const shared = all.part(0, first, first, dummies.count);
    const solved = product(Dense.from(within.inverse, first, first), shared);
    addProduct(own, shared.transposed, solved, -1);
  });
  return own;
}
