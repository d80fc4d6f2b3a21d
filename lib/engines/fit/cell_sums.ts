/**
 * The engine sums the products of the numeric terms in each cell, and no rows travel. A cell's mean,
 * and a Cholesky factor of its scatter matrix, are a few rows with the same cross-products as its own.
 *
 * Sums of products suffer cancellation, so each cell also bounds its rounding error. If that matters
 * to the fit, the terms are summed again, each centered and residualized on the earlier ones.
 */

import { cholesky, solveForward } from "../../numeric/cholesky.ts";
import { Dense, lowerProduct, product } from "../../numeric/dense.ts";
import { addScaled, dot } from "../../numeric/vectors.ts";
import { forEachChunk, withWorkspace } from "../../numeric/workspace.ts";
import { type Chunk, joinChunks } from "../drivers/engine.ts";
import type { EngineSample } from "../sample/count_levels.ts";
import { cached, type ChunkStream, LevelCoder, pick, sliceChunk } from "../sample/streams.ts";
import { numberSql } from "../sql.ts";
import { afterKeys, type EngineDesign, type WeightedRows, writerOf } from "./design.ts";
import type { EngineSolution } from "./least_squares.ts";

/** A term is replaced by its residual on the earlier ones if less than this share is left… */
const LEAST_LEFT = 1e-2;
/** …and with less than this, the residual is too inexact to be used on later ones. */
const RESOLVED = 1e-10;
/** The share of a column's sum of squares that may be rounding. */
const TOLERATED_ROUNDING = 1e-9;
/** A dropped column is surely collinear if rounding could hide no more than this share of it. */
const HIDDEN_SHARE = 1e-9;
/** Longer SQL than this takes longer to compile than rows do to send. */
const MOST_CHARACTERS = 2_000_000;
/** Past this many rows, an engine adds partial sums, whose rounding grows no further. */
const LONGEST_RUN = 1e7;

/** What is summed is u = L(v − shifts), for the numbers v and a unit lower triangle L. */
export class CellSums implements WeightedRows {
  readonly stream: ChunkStream = cached(() => this.#rows());
  /** Over the last pass: the total weight, the sums of u, and its scatter inside the cells. */
  #pooled!: { weight: number; sums: Float64Array; scatter: Float64Array };
  /** For each combination of the factors' levels, its keys and the rounding in each u's square. */
  #rounding: { keys: Chunk; squares: Float64Array }[] = [];

  /** @param lower absent in the first pass, where L is the identity */
  constructor(
    readonly sample: EngineSample,
    readonly design: EngineDesign,
    readonly shifts: readonly number[],
    private readonly lower?: readonly Float64Array[],
  ) {}

  get fitsInQuery(): boolean {
    const { mostCharacters = Infinity } = this.sample.modelSql.source;
    const length = this.#aggregates().reduce((total, sql) => total + sql.length, 0);
    return length <= Math.min(mostCharacters, MOST_CHARACTERS);
  }

  /** In the order that `CellMoments` reads. */
  #aggregates(): string[] {
    const { sample: { modelSql: { numbers, weight, dialect } }, shifts, lower } = this;
    const centered = numbers.map(({ sql }, j) => `(${sql} - ${numberSql(shifts[j], dialect)})`);
    const summed = centered.map((own, j) => {
      const earlier = centered.slice(0, j).flatMap((other, k) =>
        lower?.[j][k] ? `${numberSql(lower[j][k], dialect)} * ${other}` : []
      );
      return earlier.length === 0 ? own : `(${[own, ...earlier].join(" + ")})`;
    });
    const weighted = summed.map((u) => weight ? `(${weight.sql} * ${u})` : u);
    return [
      weight ? `sum(${weight.sql})` : dialect.double("count(*)"),
      ...weighted.map((u) => `sum(${u})`),
      ...weighted.flatMap((u, j) => summed.slice(j).map((other) => `sum(${u} * ${other})`)),
      ...lower ? summed.flatMap((u) => [`min(${u})`, `max(${u})`]) : [],
    ];
  }

  async *#rows(): AsyncGenerator<Chunk> {
    const { sample, shifts } = this, { modelSql, passes, order } = sample, m = shifts.length;
    this.#pooled = { weight: 0, sums: new Float64Array(m), scatter: new Float64Array(m * m) };
    this.#rounding = [];
    const factorKeys = [...modelSql.factors.values()].map(({ keys }) => keys[0]);
    const combinations = factorKeys.length > 0 ? new LevelCoder(factorKeys) : undefined;
    const label = this.lower ? "Refining" : "Fitting", cell = new CellMoments(m);

    for await (const chunk of passes.cells(label, this.#aggregates(), order)) {
      const keys = chunk.slice(0, modelSql.keys.length);
      const [counts, ...sums] = afterKeys(sample, chunk);
      const codes = combinations?.partition(chunk).codes;
      const rows = new RowWriter(counts.length, m, this.lower);
      counts.forEach((count, c) => {
        cell.load(count, sums, c);
        cell.addTo(this.#pooled);
        rows.add(c, count, Math.sqrt(cell.weight), cell.means);
        cell.factor((deviations) => rows.add(c, 0, 0, deviations));
        const code = codes?.[c] ?? 0;
        this.#rounding[code] ??= { keys: pick(keys, [c]), squares: new Float64Array(m) };
        addScaled(this.#rounding[code].squares, cell.rounding, 1);
      });
      yield rows.after(keys);
    }
  }

  /** Whether the last pass's rounding is negligible in Q, the residuals and the dropped columns. */
  isAccurateFor({ inverseR, sizes, residualSquares, kept }: EngineSolution): boolean {
    // These rows' cross-products are as large as the rounding may have been.
    const rows = joinChunks(this.#rounding.map(({ keys, squares }) => {
      const rows = new RowWriter(1, squares.length, this.lower), roots = squares.map(Math.sqrt);
      roots.forEach((root, j) => rows.add(0, 0, 0, roots.map((_, k) => k === j ? root : 0)));
      return rows.after(keys);
    }));
    const size = inverseR.length, write = writerOf(this, rows), rounding = new Float64Array(size);
    forEachChunk(0, rows[0].length, 1024, (start, end) => {
      const batch = Dense.empty(size, end - start);
      for (let j = 0; j < size; j++) write(j, start, batch.row(j));
      const moved = lowerProduct(Dense.fromRows(inverseR), batch);
      for (let j = 0; j < size; j++) rounding[j] += dot(moved.row(j), moved.row(j));
    });
    return rounding.every((square, j) => {
      if (j === size - 1) return square <= TOLERATED_ROUNDING * residualSquares;
      if (kept.includes(j)) return square <= TOLERATED_ROUNDING;
      return square <= (HIDDEN_SHARE * inverseR[j][j] * sizes[j].centered) ** 2;
    });
  }

  /** The sums in a basis in which, by the last pass, less cancels. */
  refined(): CellSums {
    const { weight, sums, scatter } = this.#pooled, m = sums.length;
    const means = numbersOf(sums.map((sum) => sum / weight), this.lower);
    const lower = withWorkspace(() => {
      const factor = Dense.from(scatter, m, m), own = (j: number): number => scatter[j * m + j];
      cholesky(factor, sums.map((_, j) => RESOLVED * own(j)));
      const left = sums.map((_, j) => factor.get(j, j));
      left.forEach((length, j) => length === 0 && factor.set(j, j, 1));
      const step = solveForward(factor, Dense.identity(m));
      left.forEach((length, j) => {
        const cancels = length ** 2 < LEAST_LEFT * own(j), row = step.row(j);
        row.set(row.map((entry) => cancels ? entry / row[j] : 0).fill(1, j, j + 1));
      });
      return (this.lower ? product(step, Dense.fromRows(this.lower)) : step).toRows();
    });
    const shifts = this.shifts.map((shift, j) => shift + means[j]);
    return new CellSums(this.sample, this.design, shifts, lower);
  }
}

/** L⁻¹u. */
function numbersOf(u: Float64Array, lower?: readonly Float64Array[]): Float64Array {
  if (lower === undefined) return u;
  const v = u.slice();
  for (let j = 0; j < v.length; j++) for (let k = 0; k < j; k++) v[j] -= lower[j][k] * v[k];
  return v;
}

/** The rows that stand for some cells, column by column. */
class RowWriter {
  readonly #cells: number[] = [];
  readonly #columns: Float64Array[];

  constructor(cells: number, size: number, private readonly lower?: readonly Float64Array[]) {
    this.#columns = Array.from({ length: 2 + size }, () => new Float64Array(cells * (1 + size)));
  }

  add(cell: number, count: number, root: number, u: Float64Array): void {
    const at = this.#cells.push(cell) - 1, columns = this.#columns, v = numbersOf(u, this.lower);
    columns[0][at] = count;
    columns[1][at] = root;
    for (let j = 0; j < v.length; j++) columns[2 + j][at] = v[j];
  }

  after(keys: Chunk): Chunk {
    return [...pick(keys, this.#cells), ...sliceChunk(this.#columns, 0, this.#cells.length)];
  }
}

/** One cell's mean and scatter, from its sums. One serves all cells, to spare allocations. */
class CellMoments {
  weight = 0;
  readonly means: Float64Array;
  /** How far rounding may have moved each number's sum of squares about its mean. */
  readonly rounding: Float64Array;
  /** The sums of products about the means, row after row. */
  readonly #scatter: Float64Array;
  /** A smaller sum of squares than this may be all rounding. */
  readonly #noiseFloor: Float64Array;
  readonly #row: Float64Array;

  constructor(private readonly size: number) {
    const vectors = Array.from({ length: 4 }, () => new Float64Array(size));
    [this.means, this.rounding, this.#noiseFloor, this.#row] = vectors;
    this.#scatter = new Float64Array(size * size);
  }

  /** The sums are of the weights, the numbers and their products. Any further are their ranges. */
  load(count: number, sums: readonly Float64Array[], cell: number): void {
    const { size, means, rounding } = this, scatter = this.#scatter;
    const weight = this.weight = sums[0][cell];
    for (let j = 0; j < size; j++) means[j] = sums[1 + j][cell] / weight;
    let at = 1 + size;
    for (let j = 0; j < size; j++) {
      // Errors usually grow as the root of the count, and at worst, for a constant, as the count.
      const error = count === 1 ? 0 : Number.EPSILON * sums[at][cell];
      rounding[j] = error * Math.sqrt(count + 16);
      this.#noiseFloor[j] = error * Math.min(count + 16, LONGEST_RUN);
      for (let k = j; k < size; k++, at++) {
        const centered = count === 1 ? 0 : sums[at][cell] - weight * means[j] * means[k];
        scatter[j * size + k] = scatter[k * size + j] = centered;
      }
    }
    for (let j = 0; at < sums.length; j++, at += 2) {
      // A term that barely varies is taken as constant, which errs to first order in its range.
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
    for (let k = 0; k < size; k++) this.#scatter[j * size + k] = this.#scatter[k * size + j] = 0;
  }

  /** Adds to sums over the cells. A scatter that may be all rounding is left out. */
  addTo(pooled: { weight: number; sums: Float64Array; scatter: Float64Array }): void {
    const { size } = this, scatter = this.#scatter;
    const varies = (j: number): boolean => scatter[j * size + j] > this.#noiseFloor[j];
    pooled.weight += this.weight;
    for (let j = 0; j < size; j++) {
      pooled.sums[j] += this.weight * this.means[j];
      for (let k = j; k < size && varies(j); k++) {
        if (varies(k)) pooled.scatter[j * size + k] += scatter[j * size + k];
      }
    }
  }

  /**
   * Pivoted Cholesky: gives the rows of an R with R′R equal to the scatter, which it overwrites. What
   * remains is below the noise floor, and is added to the rounding.
   */
  factor(emit: (row: Float64Array) => void): void {
    const { size } = this, scatter = this.#scatter, row = this.#row;
    for (;;) {
      let pivot = -1;
      for (let j = 0, best = 1; j < size; j++) {
        const margin = scatter[j * size + j] / this.#noiseFloor[j];
        if (margin > best) [pivot, best] = [j, margin];
      }
      if (pivot < 0) break;
      const length = Math.sqrt(scatter[pivot * size + pivot]);
      for (let j = 0; j < size; j++) row[j] = scatter[pivot * size + j] / length;
      for (let j = 0; j < size; j++) {
        if (row[j] === 0) continue;
        for (let k = 0; k < size; k++) scatter[j * size + k] -= row[j] * row[k];
      }
      this.#clear(pivot);
      emit(row);
    }
    for (let j = 0; j < size; j++) this.rounding[j] += Math.abs(scatter[j * size + j]);
  }
}
