/**
 * Brings columns from the input's order into a sample's. Fetching each row from wherever it lies
 * misses the cache every time. So a long column is read straight through and dealt into blocks, and
 * then each block is put in order while it is cached.
 */

const BLOCK_BITS = 16, BLOCK = 2 ** BLOCK_BITS;
/** A shorter column stays in the cache. */
const LEAST_DEALT = 2 ** 19;

export interface Dealing {
  /** Where each input row is dealt to, or −1. */
  readonly slots: Int32Array;
  /** For each slot, the row's final place in the same block. */
  readonly places: Uint16Array;
}

export interface Reordering {
  /** Each row's input position. */
  readonly order: Int32Array;
  /** Absent where fetching is as quick. */
  readonly dealing?: Dealing;
}

/** Whether most rows lie in another cache line than the row before. */
function isScattered(order: Int32Array): boolean {
  let jumps = 0, seen = 0;
  for (let i = 1; i < order.length; i += 61, seen++) {
    if (Math.abs(order[i] - order[i - 1]) > 4) jumps++;
  }
  return jumps > seen / 2;
}

function inverseOf(order: Int32Array, inputRows: number): Int32Array {
  const inverse = new Int32Array(inputRows).fill(-1);
  for (let i = 0; i < order.length; i++) inverse[order[i]] = i;
  return inverse;
}

export function reorderingOf(order: Int32Array, inputRows: number): Reordering {
  if (order.length < Math.max(LEAST_DEALT, inputRows / 2) || !isScattered(order)) return { order };
  const slots = inverseOf(order, inputRows), places = new Uint16Array(order.length);
  const next = Int32Array.from({ length: Math.ceil(order.length / BLOCK) }, (_, b) => b * BLOCK);
  for (let row = 0; row < inputRows; row++) {
    const position = slots[row];
    if (position >= 0) places[slots[row] = next[position >> BLOCK_BITS]++] = position & (BLOCK - 1);
  }
  return { order, dealing: { slots, places } };
}

// These loops take two rows a turn. V8 would inline a shorter function into a caller that it has
// optimized only lightly, where the loop runs five times slower.

function fetch(values: Float64Array, order: Int32Array, out: Float64Array): void {
  const n = order.length;
  if (n % 2) out[0] = values[order[0]];
  for (let i = n % 2; i < n; i += 2) {
    out[i] = values[order[i]];
    out[i + 1] = values[order[i + 1]];
  }
}

function deal(values: Float64Array, slots: Int32Array, out: Float64Array): void {
  const n = slots.length;
  if (n % 2 && slots[0] >= 0) out[slots[0]] = values[0];
  for (let row = n % 2; row < n; row += 2) {
    const one = slots[row], next = slots[row + 1];
    if (one >= 0) out[one] = values[row];
    if (next >= 0) out[next] = values[row + 1];
  }
}

function settle(dealt: Float64Array, places: Uint16Array, block: Float64Array): void {
  const n = block.length;
  if (n % 2) block[places[0]] = dealt[0];
  for (let i = n % 2; i < n; i += 2) {
    block[places[i]] = dealt[i];
    block[places[i + 1]] = dealt[i + 1];
  }
}

/** Writes values[order[i]] to out[i]. */
export function reorder(
  { order, dealing }: Reordering,
  values: Float64Array,
  out: Float64Array,
): Float64Array {
  if (dealing === undefined) {
    fetch(values, order, out);
    return out;
  }
  deal(values, dealing.slots, out);
  const dealt = out.slice(0, BLOCK);
  for (let start = 0; start < out.length; start += BLOCK) {
    const block = out.subarray(start, start + BLOCK);
    dealt.set(block);
    settle(dealt, dealing.places.subarray(start), block);
  }
  return out;
}
