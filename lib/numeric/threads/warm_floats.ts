import type { Part } from "./job.ts";
import { offerParts } from "./run_parts.ts";
import { sharedFloats } from "../memory/shared_arrays.ts";

const PAGE_BYTES = 4096;
/** The first touch of a page can take longer than all the arithmetic later done on it. */
const PAGE_COST = 4000;

/** Takes the arrays from the last, so as to meet a caller who fills them from the first. */
export function touchPart(arrays: readonly Float64Array[], { index, count }: Part): void {
  const words = new Int32Array(arrays[count - 1 - index].buffer);
  // Atomic, so that it cannot undo what the caller writes meanwhile.
  for (let at = words.length - 1; at >= 0; at -= PAGE_BYTES / 4) Atomics.or(words, at, 0);
}

/** New shared arrays, whose pages idle workers bring into memory while the caller goes on. */
export function warmFloats(count: number, length: number): Float64Array[] {
  const input = Array.from({ length: count }, () => sharedFloats(length));
  const cost = count * length * 8 / PAGE_BYTES * PAGE_COST;
  offerParts({ module: import.meta.url, task: touchPart, input, parts: count, cost });
  return input;
}
