/** Arrays that workers can read and write. */

/** Smaller amounts are weighed together. */
const LEAST_WEIGHED = 2 ** 22;

let allocated = 0, weighed = 0;

/** The bytes of shared memory that this thread has asked for so far. */
export function sharedBytes(): number {
  return allocated;
}

/**
 * V8 does not count shared memory when it decides whether to collect garbage. An ordinary buffer
 * of the same size makes it count. A resizable one is mapped afresh, and so is never resident.
 */
export function weigh<T extends object>(holder: T, bytesSoFar: number): T {
  const bytes = bytesSoFar - weighed;
  if (bytes < LEAST_WEIGHED) return holder;
  weighed = bytesSoFar;
  return Object.defineProperty(holder, "ballast", {
    value: new ArrayBuffer(bytes, { maxByteLength: bytes }),
  });
}

function sharedBuffer(bytes: number): SharedArrayBuffer {
  return weigh(new SharedArrayBuffer(bytes), allocated += bytes);
}

export function sharedFloats(length: number): Float64Array {
  return new Float64Array(sharedBuffer(8 * length));
}

export function sharedCopy(values: Float64Array): Float64Array {
  const copy = sharedFloats(values.length);
  copy.set(values);
  return copy;
}

export function sharedIntegers(length: number): Int32Array {
  return new Int32Array(sharedBuffer(4 * length));
}
