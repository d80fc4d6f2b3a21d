/** Σ (Q_g′û_g)(Q_g′û_g)′ over each way of clustering and over their cells, in one more pass. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import { withCommas } from "../../common/phrases.ts";
import { Dense } from "../../numeric/matrix/dense.ts";
import { addUpperProduct, product } from "../../numeric/matrix/products.ts";
import { addScaled } from "../../numeric/matrix/vectors.ts";
import { forEachChunk, heap, withWorkspace } from "../../numeric/memory/workspace.ts";
import type { Chunk } from "../drivers/engine.ts";
import { LIMITS } from "../limits.ts";
import { Dictionary } from "../sample/dictionary.ts";
import { differ } from "../sample/streams.ts";
import type { Solved } from "./least_squares.ts";
import type { Rows } from "./rows.ts";
import { emptyTotals, type Setting, slabsOf } from "./slabs.ts";

export interface TwoWayScores {
  /** Each is a square matrix over the regressors' columns of Q, row after row. */
  readonly outer: Float64Array;
  readonly inner: Float64Array;
  readonly cells: Float64Array;
  readonly innerCount: number;
  /** The keys of some row, to name the inner cluster if there is only one. */
  readonly firstRow: Chunk;
}

const FOLDED_AT = 2 ** 16;

/** Clusters' scores, a row for each, and the sum of their squares. */
class Scores {
  count = 0;
  #rows = new Float64Array(FOLDED_AT);
  readonly #squares: Float64Array;

  constructor(readonly width: number) {
    this.#squares = new Float64Array(width * width);
  }

  /** Adds a row of the workspace, times a residual, to a cluster's score. */
  add(cluster: number, from: number, residual: number): void {
    const { width } = this, at = cluster * width;
    this.count = Math.max(this.count, cluster + 1);
    if (at + width > this.#rows.length) this.#grow();
    const rows = this.#rows, values = heap;
    for (let j = 0; j < width; j++) rows[at + j] += values[from + j] * residual;
  }

  #grow(): void {
    if (this.#rows.length >= LIMITS.heldNumbers) {
      throw new LeaveoutError(
        "too-large",
        `With two-way clusters in an engine, the second way's clusters times the columns are ` +
          `limited to ${withCommas(LIMITS.heldNumbers)}. Use fewer columns, or cluster one way.`,
      );
    }
    const larger = new Float64Array(2 * this.#rows.length);
    larger.set(this.#rows);
    this.#rows = larger;
  }

  /** Takes the clusters so far as complete, and frees their rows. */
  fold(): Float64Array {
    const { width } = this;
    forEachChunk(0, this.count, 2048, (first, end) => {
      const rows = Dense.from(this.#rows.subarray(first * width, end * width), end - first, width);
      const squares = addUpperProduct(Dense.zeros(width, width), rows.transposed, rows);
      addScaled(this.#squares, squares.mirror().entries, 1);
    });
    this.#rows.fill(0, 0, this.count * width);
    this.count = 0;
    return this.#squares;
  }

  /** The number for a new cluster, once the earlier ones are complete. */
  next(): number {
    if (this.count * this.width > FOLDED_AT / 2) this.fold();
    return this.count;
  }
}

export async function twoWayScores(
  setting: Setting,
  rows: Rows,
  solved: Solved,
): Promise<TwoWayScores> {
  const { outer, inner } = setting.arrangement, { recipes, kept } = solved, size = recipes.length;
  const own = kept.filter((j) => j >= setting.design.levels.length), width = own.length;
  const [byOuter, byInner, byCell] = Array.from({ length: 3 }, () => new Scores(width));
  const dictionary = new Dictionary(inner!.keys), cells = new Map<number, number>();
  const wanted = [...own, size - 1].map((j) => recipes[j]);
  let cluster = 0, firstCell = 0, first: Chunk | undefined, last: Chunk | undefined;
  for await (const slab of slabsOf(setting, rows, emptyTotals(setting.design))) {
    const chunk = slab.rows, codes = dictionary.codes(chunk);
    withWorkspace(() => {
      const columns = slab.write(Dense.empty(size + 1, slab.length)).rowRange(0, size);
      const fitted = product(columns.transposed, Dense.fromRows(wanted, 0, size).transposed);
      for (let i = 0; i < slab.length; i++) {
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
    });
    first ??= chunk.map((values) => values.slice(0, 1));
    last = chunk;
  }
  return {
    outer: byOuter.fold(),
    inner: byInner.fold(),
    cells: byCell.fold(),
    innerCount: dictionary.count,
    firstRow: first!,
  };
}
