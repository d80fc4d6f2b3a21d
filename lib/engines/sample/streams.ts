/** Caching, recutting and coding streams of chunks, whose first columns are the keys. */

import { tooLarge } from "../../common/messages.ts";
import { withCommas } from "../../common/phrases.ts";
import type { Partition } from "../../projection/sample/partition.ts";
import { type Chunk, joinChunks } from "../drivers/engine.ts";

/** The same chunks again at each call. */
export type ChunkStream = () => AsyncIterable<Chunk>;

/** A stream of up to this many numbers is asked of the engine only once: 128 MB. */
const MOST_CACHED_NUMBERS = 2 ** 24;
/** The numbers held at once for one nested level, or for the second way of clustering: 512 MB. */
export const MOST_HELD_NUMBERS = 2 ** 26;
/** The levels held at once are what a Map takes, so a pair of codes makes one exact number. */
const MOST_LEVELS = 16_000_000;

export function cached(stream: ChunkStream): ChunkStream {
  let whole: Chunk[] | undefined;
  return async function* () {
    if (whole) return yield* whole;
    let held: Chunk[] | undefined = [], numbers = 0;
    for await (const chunk of stream()) {
      numbers += chunk.length * chunk[0].length;
      if (numbers > MOST_CACHED_NUMBERS) held = undefined;
      held?.push(chunk);
      yield chunk;
    }
    whole = held;
  };
}

export function sliceChunk(chunk: Chunk, start: number, end?: number): Chunk {
  return chunk.map((values) =>
    values instanceof Float64Array ? values.subarray(start, end) : values.slice(start, end)
  );
}

export function pick(chunk: Chunk, rows: readonly number[]): Chunk {
  return chunk.map((values) =>
    values instanceof Float64Array
      ? new Float64Array(rows.map((row) => values[row]))
      : rows.map((row) => values[row])
  );
}

/** Whether row i of one chunk and row j of another differ in any of these keys. */
export function differ(keys: readonly number[], a: Chunk, i: number, b: Chunk, j: number): boolean {
  for (let k = 0; k < keys.length; k++) if (a[keys[k]][i] !== b[keys[k]][j]) return true;
  return false;
}

/** Where the last run of rows that agree on the keys begins, or −1 if in an earlier chunk. */
function lastRun(keys: readonly number[], chunk: Chunk, before: Chunk | undefined): number {
  if (keys.length === 0) return chunk[0].length;
  for (let i = chunk[0].length - 1; i > 0; i--) if (differ(keys, chunk, i, chunk, i - 1)) return i;
  return before && differ(keys, chunk, 0, before, before[0].length - 1) ? 0 : -1;
}

/** Recuts a stream that is ordered by `keys`, so that rows which agree on them stay together. */
export async function* wholeRuns(
  chunks: AsyncIterable<Chunk>,
  keys: readonly number[],
  leastRows: number,
): AsyncGenerator<Chunk> {
  let held: Chunk[] = [], rows = 0;
  for await (const chunk of chunks) {
    const { length } = chunk[0];
    rows += length;
    const cut = rows < leastRows ? -1 : lastRun(keys, chunk, held.at(-1));
    if (cut >= 0) {
      const batch = joinChunks([...held, sliceChunk(chunk, 0, cut)]);
      held = cut < length ? [sliceChunk(chunk, cut)] : [];
      rows = length - cut;
      yield batch;
      continue;
    }
    held.push(chunk);
    if (rows * chunk.length <= MOST_HELD_NUMBERS) continue;
    throw tooLarge(
      "This model needs the rows of one nested level together, or with several nested effects " +
        `those of one cluster, and one has over ${withCommas(rows - length)}`,
      "Use smaller clusters, or write the effect with fewest levels as a factor().",
    );
  }
  if (rows > 0) yield joinChunks(held);
}

type Level = number | string;

function coded(known: Map<Level, number>, values: ArrayLike<Level>): Int32Array {
  const codes = new Int32Array(values.length);
  for (let i = 0; i < codes.length; i++) {
    const value = values[i];
    const code = i > 0 && value === values[i - 1] ? codes[i - 1] : known.get(value);
    if (code === undefined && known.size === MOST_LEVELS) {
      throw tooLarge(
        `In an engine, a second way of clustering is limited to ${withCommas(MOST_LEVELS)} ` +
          "clusters, and a cluster to as many levels of one effect",
        "Cluster one way, or more finely.",
      );
    }
    codes[i] = code ?? known.set(value, known.size).size - 1;
  }
  return codes;
}

/** Numbers the levels of some keys as they first appear. */
export class LevelCoder {
  readonly #values: Map<Level, number>[];
  readonly #pairs: Map<Level, number>[];

  constructor(readonly keys: readonly number[]) {
    this.#values = keys.map(() => new Map());
    this.#pairs = keys.slice(1).map(() => new Map());
  }

  get count(): number {
    return (this.#pairs.at(-1) ?? this.#values[0]).size;
  }

  /** The first key's values, by their codes. */
  get values(): Level[] {
    return [...this.#values[0].keys()];
  }

  /** The count is of all the levels so far. */
  partition(chunk: Chunk): Partition {
    const byKey = this.keys.map((key, k) => coded(this.#values[k], chunk[key]));
    const codes = byKey.reduce((earlier, next, k) => {
      const pairs = new Float64Array(next.length);
      for (let i = 0; i < pairs.length; i++) pairs[i] = earlier[i] * MOST_LEVELS + next[i];
      return coded(this.#pairs[k - 1], pairs);
    });
    return { codes, count: this.count };
  }
}
