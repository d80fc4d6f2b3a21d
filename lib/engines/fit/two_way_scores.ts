/**
 * Q_g′û_g for each cluster of either way and for their cells, in one more pass. They are kept one
 * by one, since the sum of their squares could not tell a variance that is only rounding.
 */

import { tooLarge } from "../../common/messages.ts";
import { withCommas } from "../../common/phrases.ts";
import { Dense, product } from "../../numeric/dense.ts";
import { heap } from "../../numeric/workspace.ts";
import type { Chunk } from "../drivers/engine.ts";
import { differ, LevelCoder, MOST_HELD_NUMBERS } from "../sample/streams.ts";
import { forEachBatch } from "./design.ts";
import type { EngineSolution } from "./least_squares.ts";
import type { SpillStore, StoredArray } from "./spill_store.ts";

export interface TwoWayScores {
  /** Each array has a row for each of some clusters, over the regressors' columns of Q. */
  readonly scores: Record<"outer" | "inner" | "cells", readonly StoredArray[]>;
  /** Their count, and the values that name the first, for the error if it is the only one. */
  readonly innerClusters: { readonly count: number; readonly first: readonly (number | string)[] };
}

const ARRAY_NUMBERS = 2 ** 16;

export async function twoWayScores(
  { rows, inverseR, kept }: EngineSolution,
  store: SpillStore,
): Promise<TwoWayScores> {
  const { outer, inner } = rows.sample, size = inverseR.length;
  const own = kept.filter((j) => j >= rows.design.levels.length), width = own.length;
  const [byOuter, byInner, byCell] = Array.from({ length: 3 }, () => new Scores(width, store));
  const coder = new LevelCoder(inner!.keys), cells = new Map<number, number>();
  const wanted = [...own, size - 1].map((j) => inverseR[j]);
  let cluster = 0, firstCell = 0, first: (number | string)[] | undefined, last: Chunk | undefined;
  await forEachBatch(rows, (matrix, chunk) => {
    const { codes } = coder.partition(chunk), columns = matrix.rowRange(0, size);
    const fitted = product(columns.transposed, Dense.fromRows(wanted).transposed);
    for (let i = 0; i < codes.length; i++) {
      const before = i > 0 ? chunk : last;
      if (before && differ(outer!.keys, chunk, i, before, (i || before[0].length) - 1)) {
        [cluster, firstCell] = [byOuter.next(), byCell.next()];
        cells.clear();
      }
      if (!cells.has(codes[i])) cells.set(codes[i], firstCell + cells.size);
      const from = fitted.index(i, 0), residual = fitted.get(i, width);
      byOuter.add(cluster, from, residual);
      byInner.add(codes[i], from, residual);
      byCell.add(cells.get(codes[i])!, from, residual);
    }
    first ??= inner!.keys.map((key) => chunk[key][0]);
    last = chunk;
  });
  const scores = { outer: byOuter.flush(), inner: byInner.flush(), cells: byCell.flush() };
  return { scores, innerClusters: { count: coder.count, first: first! } };
}

/** The scores of the clusters that are not yet complete, a row for each. */
class Scores {
  count = 0;
  #rows = new Float64Array(ARRAY_NUMBERS);
  readonly #stored: StoredArray[] = [];

  constructor(readonly width: number, private readonly store: SpillStore) {}

  /** Adds a row of the workspace, times a residual, to a cluster's score. */
  add(cluster: number, from: number, residual: number): void {
    const { width } = this, at = cluster * width;
    this.count = Math.max(this.count, cluster + 1);
    if (at + width > this.#rows.length) this.#grow();
    const rows = this.#rows, values = heap;
    for (let j = 0; j < width; j++) rows[at + j] += values[from + j] * residual;
  }

  #grow(): void {
    if (this.#rows.length >= MOST_HELD_NUMBERS) {
      throw tooLarge(
        "With two-way clusters in an engine, the second way's clusters times the columns are " +
          `limited to ${withCommas(MOST_HELD_NUMBERS)}`,
        "Use fewer columns, or cluster one way.",
      );
    }
    const larger = new Float64Array(2 * this.#rows.length);
    larger.set(this.#rows);
    this.#rows = larger;
  }

  /** Takes the clusters so far as complete, and frees their rows. */
  flush(): StoredArray[] {
    const { width, count } = this, step = Math.ceil(ARRAY_NUMBERS / Math.max(1, width));
    for (let first = 0; width > 0 && first < count; first += step) {
      const end = Math.min(count, first + step);
      this.#stored.push(this.store.add(this.#rows.subarray(first * width, end * width)));
    }
    this.#rows.fill(0, 0, count * width);
    this.count = 0;
    return this.#stored;
  }

  /** The number for a new cluster, once the earlier ones are complete. */
  next(): number {
    if (this.count * this.width > ARRAY_NUMBERS / 2) this.flush();
    return this.count;
  }
}
