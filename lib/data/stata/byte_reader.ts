import { isUtf8 } from "node:buffer";
import { damaged } from "../files/damaged.ts";

const UTF8 = new TextDecoder();

/** Reads a Stata file front to back, and refuses to pass its end. */
export class ByteReader {
  readonly view: DataView;
  readonly #legacy: TextDecoder;
  readonly #isEncodingGiven: boolean;
  at = 0;
  isLittleEndian = true;
  /** Whether some string was not UTF-8. Files before format 118 do not say what they are. */
  assumedLegacyText = false;

  constructor(readonly bytes: Uint8Array, encoding?: string) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.#legacy = new TextDecoder(encoding ?? "windows-1252");
    this.#isEncodingGiven = encoding !== undefined;
  }

  get remaining(): number {
    return this.bytes.length - this.at;
  }

  /** Passes over some bytes, and gives the position of the first. */
  skip(count: number): number {
    if (!(count >= 0 && count <= this.remaining)) throw damaged("Stata data", "it ends too soon");
    this.at += count;
    return this.at - count;
  }

  unsigned(size: number): number {
    return this.unsignedAt(this.skip(size), size);
  }

  unsignedAt(start: number, size: number): number {
    let value = 0;
    for (let place = 0; place < size; place++) {
      value = value * 256 + this.bytes[start + (this.isLittleEndian ? size - 1 - place : place)];
    }
    return value;
  }

  text(size: number): string {
    return this.textAt(this.skip(size), size);
  }

  /** The string in a field, which ends at the field's first zero byte. */
  textAt(start: number, size: number): string {
    const field = this.bytes.subarray(start, start + size);
    const zero = field.indexOf(0);
    const used = zero < 0 ? field : field.subarray(0, zero);
    if (this.#isEncodingGiven) return this.#legacy.decode(used);
    const text = UTF8.decode(used);
    if (!text.includes("\ufffd") || isUtf8(used)) return text;
    this.assumedLegacyText = true;
    return this.#legacy.decode(used);
  }

  /** Passes over some ASCII if it comes next. */
  accept(tag: string): boolean {
    const isNext = Array.from(tag).every((letter, place) =>
      this.bytes[this.at + place] === letter.charCodeAt(0)
    );
    if (isNext) this.at += tag.length;
    return isNext;
  }

  expect(tag: string): void {
    if (this.accept(tag)) return;
    throw damaged(
      "Stata data",
      this.remaining < tag.length ? "it ends too soon" : `byte ${this.at} should start ${tag}`,
    );
  }
}
