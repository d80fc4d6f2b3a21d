/**
 * The Jupyter kernel interrupts a cell by terminating it, so that no `finally` runs. Work is
 * synchronous, so whatever is still open when the event loop next turns was cut short.
 */

const callbacks = new Set<() => void>();
const bell = new Int32Array(new SharedArrayBuffer(4));
let scheduled = false;

function runCallbacks(): void {
  scheduled = false;
  for (const callback of callbacks) callback();
  callbacks.clear();
}

/** Calls back once, when the running code has returned or been terminated. */
export function whenIdle(callback: () => void): void {
  callbacks.add(callback);
  if (scheduled) return;
  // The first timer takes Deno over 10 ms, and a microtask can run while a module is loaded.
  Promise.resolve(Atomics.waitAsync(bell, 0, 0).value).then(runCallbacks);
  Atomics.notify(bell, 0);
  scheduled = true;
}
