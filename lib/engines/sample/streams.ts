/**
 * Caching, recutting and coding streams of chunks. A chunk's first columns are the keys, and its
 * next is the count of rows.
 */

import { type Chunk, type ChunkColumn, joinChunks } from "../drivers/engine.ts";
import { ENGINE_LIMITS, levelTooLarge, tooManyLevels } from "../limits.ts";

/** The same chunks again at each call. */
export type ChunkStream = () => AsyncIterable<Chunk>;

/** A stream of up to this many numbers is asked of the engine only once: 128 MB. */
const MOST_CACHED_NUMBERS = 2 ** 24;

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

export function pick(values: ChunkColumn, rows: ArrayLike<number>): ChunkColumn {
  if (!(values instanceof Float64Array)) return Array.from(rows, (row) => values[row]);
  const picked = new Float64Array(rows.length);
  for (let i = 0; i < picked.length; i++) picked[i] = values[rows[i]];
  return picked;
}

/** Whether row i of one chunk and row j of another differ in any of these keys. */
export function differ(keys: readonly number[], a: Chunk, i: number, b: Chunk, j: number): boolean {
  for (let k = 0; k < keys.length; k++) if (a[keys[k]][i] !== b[keys[k]][j]) return true;
  return false;
}

/**
 * Where the last run of rows that agree on the keys begins, or −1 if that is in an earlier chunk.
 */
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
    if (rows * chunk.length > ENGINE_LIMITS.heldNumbers) throw levelTooLarge(rows - length);
  }
  if (rows > 0) yield joinChunks(held);
}

/** Leaves out the singletons at these ascending positions, which count the data's rows. */
export async function* skipSingletons(
  chunks: AsyncIterable<Chunk>,
  countsAt: number,
  positions: ArrayLike<number>,
): AsyncGenerator<Chunk> {
  let position = 0, next = 0;
  for await (const chunk of chunks) {
    if (next === positions.length) {
      yield chunk;
      continue;
    }
    const counts = chunk[countsAt] as Float64Array, kept: number[] = [];
    for (let i = 0; i < counts.length; position += counts[i++]) {
      if (counts[i] === 1 && position === positions[next]) next++;
      else kept.push(i);
    }
    if (kept.length === counts.length) yield chunk;
    else if (kept.length > 0) yield chunk.map((values) => pick(values, kept));
  }
}

type Level = number | string;

/** More codes than one Map can hold, so that a pair of them makes one exact number. */
const RADIX = 2 ** 25;

function coded(known: Map<Level, number>, values: ArrayLike<Level>): Int32Array {
  const codes = new Int32Array(values.length);
  for (let i = 0; i < codes.length; i++) {
    const value = values[i];
    let code = i > 0 && value === values[i - 1] ? codes[i - 1] : known.get(value);
    if (code === undefined) {
      if (known.size === ENGINE_LIMITS.heldLevels) throw tooManyLevels();
      known.set(value, code = known.size);
    }
    codes[i] = code;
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

  codes(chunk: Chunk): Int32Array {
    return this.keys.map((key, k) => coded(this.#values[k], chunk[key])).reduce(
      (codes, next, k) => {
        const pairs = new Float64Array(codes.length);
        for (let i = 0; i < pairs.length; i++) pairs[i] = codes[i] * RADIX + next[i];
        return coded(this.#pairs[k - 1], pairs);
      },
    );
  }
}
