/** Arrays that workers can read and write. */

const LEAST_WEIGHED = 2 ** 18;

/**
 * V8 does not count shared memory when it decides whether to collect garbage. An ordinary buffer
 * of the same size, never touched and so never resident, makes it count.
 */
export function weigh<T extends object>(holder: T, bytes: number): T {
  if (bytes < LEAST_WEIGHED) return holder;
  return Object.defineProperty(holder, "ballast", { value: new ArrayBuffer(bytes) });
}

function sharedBuffer(bytes: number): SharedArrayBuffer {
  return weigh(new SharedArrayBuffer(bytes), bytes);
}

export function sharedFloats(length: number): Float64Array {
  return new Float64Array(sharedBuffer(8 * length));
}

export function sharedIntegers(length: number): Int32Array {
  return new Int32Array(sharedBuffer(4 * length));
}
