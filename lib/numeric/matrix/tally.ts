/** Running totals for a few of many keys, cleared at the cost of those few. */
export class Tally {
  /** The keys met since the last `clear`, in order; the first `count` are meaningful. */
  readonly keys: Int32Array;
  /** Their totals, in the same order. */
  readonly totals: Float64Array;
  count = 0;
  /** One more than a key's position in `keys`, or zero. */
  readonly #slots: Int32Array;

  constructor(size: number) {
    this.keys = new Int32Array(size);
    this.totals = new Float64Array(size);
    this.#slots = new Int32Array(size);
  }

  /** A key's position in `keys`, where it is put if new. */
  slot(key: number): number {
    if (this.#slots[key] === 0) {
      this.keys[this.count] = key;
      this.totals[this.count] = 0;
      this.#slots[key] = ++this.count;
    }
    return this.#slots[key] - 1;
  }

  add(key: number, value: number): void {
    this.totals[this.slot(key)] += value;
  }

  total(key: number): number {
    return this.#slots[key] === 0 ? 0 : this.totals[this.#slots[key] - 1];
  }

  clear(): void {
    for (let i = 0; i < this.count; i++) this.#slots[this.keys[i]] = 0;
    this.count = 0;
  }
}
