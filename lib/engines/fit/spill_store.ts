/** Arrays kept for later: in memory while there is room, and then in a temporary file. */

import { closeSync, openSync, readSync, rmSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { isMainThread } from "node:worker_threads";
import { tooLarge } from "../../common/messages.ts";
import { checkValue } from "../../common/options.ts";
import { sharedFloats } from "../../numeric/workspace.ts";

/** The bytes themselves, or their place in the file. */
export type StoredArray = Uint8Array | { readonly offset: number; readonly length: number };

/** A worker passes on the file's path. The main thread opens it and deletes its name. */
export interface SpillFile {
  readonly path: string;
  descriptor?: number;
}

const MIB = 2 ** 20, USUAL_MIB = 256;

const closer = new FinalizationRegistry<number>(closeSync);

export class SpillStore {
  #file?: Required<SpillFile>;
  /** The bytes of memory that are left, and the length of the file. */
  #used: { room: number; length: number };
  #committed: { room: number; length: number };

  constructor() {
    const setting = process.env.LEAVEOUT_BLOCK_MB || String(USUAL_MIB);
    checkValue(/^\d+$/.test(setting), "LEAVEOUT_BLOCK_MB", "a whole number", setting);
    this.#committed = { room: Number(setting) * MIB, length: 0 };
    this.#used = { ...this.#committed };
  }

  add({ buffer, byteOffset, byteLength: length }: ArrayBufferView): StoredArray {
    const bytes = new Uint8Array(buffer, byteOffset, length);
    if (length <= this.#used.room) {
      this.#used.room -= length;
      // Shared, so that passing it between threads makes no copy.
      const kept = new Uint8Array(sharedFloats(Math.ceil(length / 8)).buffer, 0, length);
      kept.set(bytes);
      return kept;
    }
    try {
      const { descriptor } = this.#file ??= create(), offset = this.#used.length;
      for (let done = 0; done < length;) {
        done += writeSync(descriptor, bytes, done, length - done, offset + done);
      }
      this.#used.length += length;
      return { offset, length };
    } catch (cause) {
      const fact = "The clusters' cross-products do not fit in memory, and cannot be written to " +
        `"${tmpdir()}": ${(cause as Error).message}`;
      throw tooLarge(fact, "Make room there, or name another folder in TMPDIR.", cause);
    }
  }

  commit(): void {
    this.#committed = { ...this.#used };
  }

  /** Gives up all that was added since the last commit, and uses its room again. */
  rollBack(): void {
    this.#used = { ...this.#committed };
  }

  /** Ends the writing. */
  handOver(): SpillFile | undefined {
    const file = this.#file;
    this.#file = undefined;
    if (file === undefined || isMainThread) return file;
    closeSync(file.descriptor);
    return { path: file.path };
  }

  /** Deletes the file, unless it was handed over. */
  discard(): void {
    if (this.#file === undefined) return;
    closeSync(this.#file.descriptor);
    rmSync(this.#file.path, { force: true });
  }
}

function create(): Required<SpillFile> {
  const path = join(tmpdir(), `leaveout-blocks-${crypto.randomUUID()}`);
  const descriptor = openSync(path, "wx+", 0o600);
  if (isMainThread) rmSync(path);
  return { path, descriptor };
}

export type SpillReader = (stored: StoredArray) => Uint8Array;

/** The file's room is freed when the reader is collected. */
export function spillReader(file: SpillFile | undefined): SpillReader {
  const descriptor = file && (file.descriptor ?? openSync(file.path, "r"));
  const read = (stored: StoredArray): Uint8Array => {
    if (stored instanceof Uint8Array) return stored;
    const bytes = new Uint8Array(stored.length);
    for (let done = 0; done < bytes.length;) {
      const count = readSync(descriptor!, bytes, done, bytes.length - done, stored.offset + done);
      if (count === 0) throw new Error("The temporary file of cross-products was cut short.");
      done += count;
    }
    return bytes;
  };
  if (file) {
    rmSync(file.path, { force: true });
    closer.register(read, descriptor!);
  }
  return read;
}
