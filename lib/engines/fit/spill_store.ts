/** Arrays kept for later: in memory while there is room, and then in a temporary file. */

import { closeSync, openSync, readSync, rmSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { isMainThread } from "node:worker_threads";
import { LeaveoutError } from "../../common/leaveout_error.ts";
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

function mostHeld(): number {
  const setting = process.env.LEAVEOUT_BLOCK_MB || String(USUAL_MIB);
  if (/^\d+$/.test(setting)) return Number(setting) * MIB;
  throw new LeaveoutError(
    "bad-argument",
    `LEAVEOUT_BLOCK_MB must be a whole number, but it is "${setting}".`,
  );
}

export class SpillStore {
  #room = mostHeld();
  #file?: Required<SpillFile>;
  #length = 0;

  add({ buffer, byteOffset, byteLength: length }: ArrayBufferView): StoredArray {
    const bytes = new Uint8Array(buffer, byteOffset, length);
    if (length <= this.#room) {
      this.#room -= length;
      // Shared, so that passing it between threads makes no copy.
      const kept = new Uint8Array(sharedFloats(Math.ceil(length / 8)).buffer, 0, length);
      kept.set(bytes);
      return kept;
    }
    try {
      const { descriptor } = this.#file ??= create(), offset = this.#length;
      for (let done = 0; done < length;) {
        done += writeSync(descriptor, bytes, done, length - done, offset + done);
      }
      this.#length += length;
      return { offset, length };
    } catch (cause) {
      throw new LeaveoutError(
        "too-large",
        `The clusters' cross-products do not fit in memory, and cannot be written to "${tmpdir()}": ` +
          `${(cause as Error).message}. Make room there, or name another folder in TMPDIR.`,
        { cause },
      );
    }
  }

  /** Ends the writing. */
  handOver(): SpillFile | undefined {
    const file = this.#file;
    this.#file = undefined;
    if (file === undefined || isMainThread) return file;
    closeSync(file.descriptor);
    return { path: file.path };
  }

  discard(): void {
    deleteSpillFile(this.#file);
    this.#file = undefined;
  }
}

function create(): Required<SpillFile> {
  const path = join(tmpdir(), `leaveout-blocks-${crypto.randomUUID()}`);
  const descriptor = openSync(path, "wx+", 0o600);
  if (isMainThread) rmSync(path);
  return { path, descriptor };
}

/** For a file that was handed over and will not be read. */
export function deleteSpillFile(file: SpillFile | undefined): void {
  if (file === undefined) return;
  if (file.descriptor !== undefined) closeSync(file.descriptor);
  rmSync(file.path, { force: true });
}

/** Makes a function that reads stored arrays. The file's room is freed when that function is collected. */
export function spillReader(file: SpillFile | undefined): (stored: StoredArray) => Uint8Array {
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
