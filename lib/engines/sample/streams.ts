/** Streams of chunks whose first columns are the keys, and whose next is the count of rows. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import { withCommas } from "../../common/phrases.ts";
import { type Chunk, joinChunks, type Values } from "../drivers/engine.ts";
import { LIMITS } from "../limits.ts";

/** The same chunks again at each call. */
export type Stream = () => AsyncIterable<Chunk>;

/** A stream of up to this many numbers is asked of the engine only once: 128 MB. */
const MOST_REMEMBERED = 2 ** 24;

export function remembered(stream: Stream): Stream {
  let whole: Chunk[] | undefined;
  return async function* () {
    if (whole) return yield* whole;
    let held: Chunk[] | undefined = [], numbers = 0;
    for await (const chunk of stream()) {
      numbers += chunk.length * chunk[0].length;
      if (numbers > MOST_REMEMBERED) held = undefined;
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

export function pick(values: Values, rows: ArrayLike<number>): Values {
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
    if (rows * chunk.length <= LIMITS.heldNumbers) continue;
    throw new LeaveoutError(
      "too-large",
      `This model needs the rows of one nested level together, or with several nested effects ` +
        `those of one cluster, and one has over ${withCommas(rows - length)}. Use smaller ` +
        "clusters, or write the effect with fewest levels as a factor().",
    );
  }
  if (rows > 0) yield joinChunks(held);
}

/** Leaves out the lone rows at these ascending positions, counted in the data's rows. */
export async function* without(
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
