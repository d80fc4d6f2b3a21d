import type { MessagePort, Worker } from "node:worker_threads";
import { startThread, threads } from "./node_threads.ts";

const WATCHER = `
  import { parentPort } from "node:worker_threads";
  parentPort.on("message", ({ port, cut }) => {
    port.on("close", () => Atomics.store(cut, 0, 1)).on("message", () => {});
  });`;

let watcher: Worker | undefined;

/**
 * Tells a blocked thread, which hears no events, that another has ended. However a thread ends, its
 * ports close, and a third thread listens for that. It starts only when first asked.
 */
export class Lifeline {
  /** For the other thread to hold. */
  readonly farEnd: MessagePort;
  #nearEnd: MessagePort | undefined;
  readonly #cut = new Int32Array(new SharedArrayBuffer(4));

  constructor() {
    ({ port1: this.#nearEnd, port2: this.farEnd } = new (threads().MessageChannel)());
  }

  /** Makes `isCut` follow the other thread, from a moment after this call. */
  watch(): void {
    const port = this.#nearEnd;
    if (port === undefined) return;
    this.#nearEnd = undefined;
    (watcher ??= startThread(WATCHER)).postMessage({ port, cut: this.#cut }, [port]);
  }

  get isCut(): boolean {
    return Atomics.load(this.#cut, 0) === 1;
  }
}
