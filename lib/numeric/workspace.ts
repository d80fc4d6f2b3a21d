/**
 * This thread's WebAssembly kernels, and the memory they work in. Only the pieces being worked on
 * are copied here, so its 4 GiB do not bound the data. Room is taken as on a stack. Whole columns
 * lie outside it, in shared arrays that workers can read and write.
 */

import { tooLarge } from "../common/messages.ts";
import { FUSED, PORTABLE } from "./kernel_binary.ts";

/** The functions of assembly/kernels.ts, which document their arguments. */
type Kernels = Record<
  | "multiply"
  | "choleskyStrip"
  | "solveTriangle"
  | "copy"
  | "mirror"
  | "clear"
  | "columnLengths"
  | "addToColumn"
  | "addToRow"
  | "deflate"
  | "identityMinus"
  | "sparseProductPanel"
  | "sparseForward"
  | "sparseBack"
  | "laneDots"
  | "laneCombine"
  | "reflectBothSides"
  | "reflectRows"
  | "rotateRows",
  (...values: number[]) => number
>;

const PAGE = 8192;
const MOST_PAGES = 65536;
/** The kernels' own buffers lie below this. */
const RESERVED = 16 * PAGE;
/** Kernels read whole tiles, and so a little past the last matrix. */
const OVERREAD = 16;
/** A larger memory is let go when the work is done, since it cannot shrink. */
const MOST_KEPT = 2 ** 24;

let compiled: WebAssembly.Module | undefined;
let memory: WebAssembly.Memory | undefined;
/** The memory has a new buffer object each time that it grows. */
let buffers = new WeakSet<ArrayBufferLike>();
let top = RESERVED;
let depth = 0;

/** Callable inside `withWorkspace`. */
export let kernels: Kernels;
/** The whole memory. A view of it stays valid when it grows, but may not reach the new part. */
export let heap: Float64Array = new Float64Array(0);

function decode(base64: string): Uint8Array<ArrayBuffer> {
  const text = atob(base64), bytes = new Uint8Array(text.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

/** With fused multiply-add where the engine has it. */
function compile(): WebAssembly.Module {
  const fused = decode(FUSED);
  return new WebAssembly.Module(WebAssembly.validate(fused) ? fused : decode(PORTABLE));
}

function start(): void {
  // Shared, so that its views outlast its growth, and can be part of a job for other threads.
  const fresh = new WebAssembly.Memory({ initial: 32, maximum: MOST_PAGES, shared: true });
  // Unset meanwhile, so that an interrupt cannot leave the kernels and the heap apart.
  memory = undefined;
  kernels = new WebAssembly.Instance(compiled ??= compile(), { env: { memory: fresh } })
    .exports as Kernels;
  heap = new Float64Array(fresh.buffer);
  buffers = new WeakSet([heap.buffer]);
  memory = fresh;
}

/** Lets go of what an interrupted computation held. */
function recover(): void {
  if (depth === 0) return;
  start();
  top = RESERVED;
  depth = 0;
}

/** Runs `work`, then frees what it reserved. */
export function withWorkspace<T>(work: () => T): T {
  if (memory === undefined) start();
  if (depth === 0) whenIdle(recover);
  const mark = top;
  depth++;
  try {
    return work();
  } finally {
    top = mark;
    if (--depth === 0 && heap.length > MOST_KEPT) start();
  }
}

/** Visits a range `step` at a time, and frees what each visit reserved. */
export function forEachChunk(
  first: number,
  end: number,
  step: number,
  visit: (start: number, end: number) => void,
): void {
  for (let start = first; start < end; start += step) {
    withWorkspace(() => visit(start, Math.min(end, start + step)));
  }
}

/** Visits each item, and frees what each visit reserved. */
export function forEachScoped<T>(items: readonly T[], visit: (item: T, i: number) => void): void {
  items.forEach((item, i) => withWorkspace(() => visit(item, i)));
}

/** The position of `count` doubles, not cleared, that last until `withWorkspace` returns. */
export function reserve(count: number): number {
  const at = top;
  top += count + (-count & 7);
  if (top + OVERREAD > heap.length) grow();
  return at;
}

/** The position of these values, which are copied unless they lie here already. */
export function place(values: Float64Array | Int32Array): number {
  if (buffers.has(values.buffer)) return values.byteOffset / 8;
  const at = reserve(Math.ceil(values.byteLength / 8));
  if (values instanceof Float64Array) heap.set(values, at);
  else new Int32Array(heap.buffer, 8 * at, values.length).set(values);
  return at;
}

function grow(): void {
  if (depth === 0) throw new Error("Matrices can only be made inside withWorkspace.");
  const needed = Math.ceil((top + OVERREAD) / PAGE), held = heap.length / PAGE;
  if (needed > MOST_PAGES) {
    const fact = "This computation needs over 4 GiB for its matrices";
    throw tooLarge(fact, "Use fewer columns, or absorb factors.");
  }
  memory!.grow(Math.min(MOST_PAGES, Math.max(needed, Math.ceil(held * 1.25))) - held);
  heap = new Float64Array(memory!.buffer);
  buffers.add(heap.buffer);
}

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

export function sharedColumns(count: number, length: number): Float64Array[] {
  return Array.from({ length: count }, () => sharedFloats(length));
}

export function sharedCopy(values: Float64Array): Float64Array {
  const copy = sharedFloats(values.length);
  copy.set(values);
  return copy;
}

export function sharedIntegers(length: number): Int32Array {
  return new Int32Array(sharedBuffer(4 * length));
}

const callbacks = new Set<() => void>();
const bell = new Int32Array(new SharedArrayBuffer(4));
let scheduled = false;

function runCallbacks(): void {
  scheduled = false;
  for (const callback of callbacks) callback();
  callbacks.clear();
}

/**
 * Calls back once, when the running code has returned or been terminated. The Jupyter kernel
 * interrupts a cell by terminating it, so that no `finally` runs. Work is synchronous, so whatever
 * is still open when the event loop next turns was cut short.
 */
export function whenIdle(callback: () => void): void {
  callbacks.add(callback);
  if (scheduled) return;
  // The first timer takes Deno over 10 ms, and a microtask can run while a module is loaded.
  Promise.resolve(Atomics.waitAsync(bell, 0, 0).value).then(runCallbacks);
  Atomics.notify(bell, 0);
  scheduled = true;
}
