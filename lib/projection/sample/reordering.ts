/**
 * Brings columns from the input's order into a sample's. Fetching each row from wherever it lies
 * misses the cache every time. So a long column is read straight through and dealt into blocks, and
 * then each block is put in order while it is cached.
 */

import { Dense } from "../../numeric/dense.ts";
import { forEachChunk } from "../../numeric/workspace.ts";
import type { Columns } from "../../numeric/columns.ts";

const BLOCK_BITS = 16, BLOCK = 2 ** BLOCK_BITS;
/** A shorter column stays in the cache, and fewer columns do not repay the planning. */
const LEAST_ROWS = 2 ** 19, LEAST_COLUMNS = 4;
/** This many clusters can all be filled at once, and so need no blocks. */
const MOST_STRETCHES = 256;

/** Writes values[order[i]] to out[i]. */
export type Reorder = (values: Float64Array, out: Float64Array) => void;

/** Whether most rows lie in another cache line than the row before. */
function isScattered(order: Int32Array): boolean {
  let jumps = 0, seen = 0;
  for (let i = 1; i < order.length; i += 61, seen++) {
    if (Math.abs(order[i] - order[i - 1]) > 4) jumps++;
  }
  return jumps > seen / 2;
}

/** Writes each input row's position, or −1, and returns how many ascending stretches `order` has. */
function invert(order: Int32Array, inverse: Int32Array): number {
  let stretches = 1;
  inverse.fill(-1);
  for (let i = 0, last = 0; i < order.length; last = order[i++]) {
    inverse[order[i]] = i;
    if (order[i] < last) stretches++;
  }
  return stretches;
}

/** Turns each input row's final position into its slot, and gives each slot its place in its block. */
function planDealing(slots: Int32Array, places: Uint16Array): void {
  const next = Int32Array.from({ length: Math.ceil(places.length / BLOCK) }, (_, b) => b * BLOCK);
  for (let row = 0; row < slots.length; row++) {
    const position = slots[row];
    if (position >= 0) places[slots[row] = next[position >> BLOCK_BITS]++] = position & (BLOCK - 1);
  }
}

// These loops take two rows a turn. V8 would inline a shorter function into a caller that it has
// optimized only lightly, where the loop runs five times slower.

export function fetchRows(values: Float64Array, order: Int32Array, out: Float64Array): void {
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

/** A way to reorder columns like these. It keeps its plan in `room`, which is as long as `order`. */
export function reorderer(order: Int32Array, columns: Columns, room?: Float64Array): Reorder {
  const n = order.length, inputRows = columns[0]?.length;
  const pays = columns.length >= LEAST_COLUMNS && inputRows <= 1.5 * n && isScattered(order);
  if (!pays) return (values, out) => fetchRows(values, order, out);
  if (n < LEAST_ROWS) {
    // Copying a column straight through brings it into the cache sooner than fetching it does.
    const cached = new Float64Array(inputRows);
    return (values, out) => {
      cached.set(values);
      fetchRows(cached, order, out);
    };
  }

  const { buffer, byteOffset } = room ?? new Float64Array(n);
  const slots = new Int32Array(buffer, byteOffset, inputRows);
  if (invert(order, slots) <= MOST_STRETCHES) return (values, out) => deal(values, slots, out);
  const places = new Uint16Array(buffer, byteOffset + slots.byteLength, n);
  planDealing(slots, places);
  return (values, out) => {
    deal(values, slots, out);
    forEachChunk(0, n, BLOCK, (start, end) => {
      const dealt = Dense.fromRows([out], start, end).entries;
      settle(dealt, places.subarray(start), out.subarray(start, end));
    });
  };
}
