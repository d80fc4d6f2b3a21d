/** Reads ClickHouse's Native format: blocks of columns, here only of doubles and strings. */

import type { Chunk, Values } from "./engine.ts";

/** A server that fails in mid-answer appends its error, which is shorter than this. */
const TAIL_BYTES = 8192;
const MOST_COLUMNS = 1e6, MOST_ROWS = 1e8;

const utf8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
const latin1 = new TextDecoder("latin1");

/** The body stopped being blocks. Its message is the text that it ended with. */
export class BrokenBody extends Error {}

class Bytes {
  buffer: Uint8Array = new Uint8Array(0);
  at = 0;

  constructor(readonly parts: AsyncIterator<Uint8Array>) {}

  get ready(): number {
    return this.buffer.length - this.at;
  }

  /** Waits for this many unread bytes, or for the end. */
  async fill(count: number): Promise<void> {
    if (this.ready >= count) return;
    const kept = Math.min(this.at, TAIL_BYTES), parts = [this.buffer.subarray(this.at - kept)];
    let length = parts[0].length;
    while (length - kept < count) {
      const { done, value } = await this.parts.next();
      if (done) break;
      parts.push(value);
      length += value.length;
    }
    this.buffer = new Uint8Array(length);
    parts.reduce((at, part) => (this.buffer.set(part, at), at + part.length), 0);
    this.at = kept;
  }

  take(count: number): Uint8Array {
    if (count > this.ready) throw this.broken();
    return this.buffer.subarray(this.at, this.at += count);
  }

  /** A whole number, seven bits to a byte. It needs up to ten bytes to be ready. */
  varint(): number {
    for (let value = 0, scale = 1;; scale *= 128) {
      if (this.ready === 0) throw this.broken();
      const byte = this.buffer[this.at++];
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
  }

  broken(): BrokenBody {
    return new BrokenBody(latin1.decode(this.buffer.subarray(-TAIL_BYTES)));
  }
}

export async function* nativeBlocks(body: AsyncIterable<Uint8Array>): AsyncGenerator<Chunk> {
  const bytes = new Bytes(body[Symbol.asyncIterator]());
  for (await bytes.fill(20); bytes.ready > 0; await bytes.fill(20)) {
    const width = bytes.varint(), rows = bytes.varint(), columns: Values[] = [];
    while (columns.length < width) {
      const [, type] = await strings(bytes, 2);
      if (width > MOST_COLUMNS || rows > MOST_ROWS || (type !== "Float64" && type !== "String")) {
        await bytes.fill(TAIL_BYTES);
        throw bytes.broken();
      }
      columns.push(await (type === "String" ? strings : doubles)(bytes, rows));
    }
    if (rows > 0) yield columns;
  }
}

async function doubles(bytes: Bytes, rows: number): Promise<Float64Array> {
  await bytes.fill(8 * rows);
  return new Float64Array(bytes.take(8 * rows).slice().buffer);
}

async function strings(bytes: Bytes, rows: number): Promise<string[]> {
  const texts: string[] = [];
  while (texts.length < rows) {
    if (bytes.ready < 10) await bytes.fill(10);
    const length = bytes.varint();
    if (bytes.ready < length) await bytes.fill(length);
    texts.push(decode(bytes.take(length)));
  }
  return texts;
}

/** ClickHouse's strings are any bytes, and replacing the bad ones would merge levels. */
function decode(bytes: Uint8Array): string {
  try {
    return utf8.decode(bytes);
  } catch {
    return latin1.decode(bytes);
  }
}
