/** The share of a column's square that rounding in the engine's sums is allowed to be. */
export const TOLERATED_ROUNDING = 1e-9;

/** Past this many rows, an engine adds partial sums, whose rounding grows no further. */
const LONGEST_RUN = 1e7;

/** One cell's mean and spread, from its sums. It is loaded again for each cell. */
export class CellMoments {
  weight = 0;
  readonly means: Float64Array;
  /** How far rounding may have moved each number's sum of squares about its mean. */
  readonly rounding: Float64Array;
  /** The sums of products about the means, row after row. */
  readonly #spread: Float64Array;
  /** A smaller sum of squares than this may be all rounding. */
  readonly #floors: Float64Array;
  readonly #row: Float64Array;

  /** @param hasRanges whether each number's least and greatest value follow the sums */
  constructor(private readonly size: number, private readonly hasRanges: boolean) {
    [this.means, this.rounding, this.#floors, this.#row] = Array.from(
      { length: 4 },
      () => new Float64Array(size),
    );
    this.#spread = new Float64Array(size * size);
  }

  /** The sums are of the weights, of each number, and of each product in the upper triangle. */
  load(count: number, sums: readonly Float64Array[], cell: number): void {
    const { size, means, rounding } = this, spread = this.#spread;
    const weight = this.weight = sums[0][cell];
    for (let j = 0; j < size; j++) means[j] = sums[1 + j][cell] / weight;
    let at = 1 + size;
    for (let j = 0; j < size; j++) {
      // Errors usually grow as the root of the count, and at worst, for a constant, as the count.
      const error = count === 1 ? 0 : Number.EPSILON * sums[at][cell];
      rounding[j] = error * Math.sqrt(count + 16);
      this.#floors[j] = error * Math.min(count + 16, LONGEST_RUN);
      for (let k = j; k < size; k++, at++) {
        spread[j * size + k] = spread[k * size + j] = count === 1
          ? 0
          : sums[at][cell] - weight * means[j] * means[k];
      }
    }
    for (let j = 0; this.hasRanges && j < size; j++, at += 2) {
      // Taking a number for constant loses products that are first order in its range.
      const range = sums[at + 1][cell] - sums[at][cell];
      const lost = weight * range ** 2 / TOLERATED_ROUNDING;
      if (!(lost < rounding[j])) continue;
      means[j] = sums[at][cell] + range / 2;
      rounding[j] = lost;
      this.#clear(j);
    }
  }

  #clear(j: number): void {
    const { size } = this;
    for (let k = 0; k < size; k++) this.#spread[j * size + k] = this.#spread[k * size + j] = 0;
  }

  #varies(j: number): boolean {
    return this.#spread[j * this.size + j] > this.#floors[j];
  }

  /** Adds to sums over the cells. A spread that may be all rounding is left out. */
  addTo(sums: Float64Array, spread: Float64Array): void {
    const { size } = this;
    for (let j = 0; j < size; j++) {
      sums[j] += this.weight * this.means[j];
      if (!this.#varies(j)) continue;
      for (let k = j; k < size; k++) {
        if (this.#varies(k)) spread[j * size + k] += this.#spread[j * size + k];
      }
    }
  }

  /**
   * Gives the rows of an R with R′R equal to the spread, which it uses up. Taking the surest pivot
   * first leaves nothing behind but rounding, which is counted.
   */
  factor(emit: (row: Float64Array) => void): void {
    const { size } = this, spread = this.#spread, row = this.#row;
    for (;;) {
      let pivot = -1;
      for (let j = 0, best = 1; j < size; j++) {
        const margin = spread[j * size + j] / this.#floors[j];
        if (margin > best) [pivot, best] = [j, margin];
      }
      if (pivot < 0) break;
      const length = Math.sqrt(spread[pivot * size + pivot]);
      for (let j = 0; j < size; j++) row[j] = spread[pivot * size + j] / length;
      for (let j = 0; j < size; j++) {
        if (row[j] !== 0) {
          for (let k = 0; k < size; k++) spread[j * size + k] -= row[j] * row[k];
        }
      }
      this.#clear(pivot);
      emit(row);
    }
    for (let j = 0; j < size; j++) this.rounding[j] += Math.abs(spread[j * size + j]);
  }
}
