/**
 * The engine sums the products of the numeric terms in each cell, and no rows travel. A cell's mean,
 * and a Cholesky factor of its scatter matrix, are a few rows with the same cross-products as its own.
 *
 * Sums of products suffer cancellation, so each cell also bounds its rounding error. If that matters
 * to the fit, the terms are summed again, each centered and residualized on the earlier ones.
 */

import { cholesky, solveForward } from "../../numeric/cholesky.ts";
import { Dense, lowerProduct, product } from "../../numeric/dense.ts";
import { dot } from "../../numeric/vectors.ts";
import { forEachChunk, withWorkspace } from "../../numeric/workspace.ts";
import { type Chunk, joinChunks } from "../drivers/engine.ts";
import type { EngineSample } from "../sample/count_levels.ts";
import { cached, type ChunkStream, LevelCoder, pick } from "../sample/streams.ts";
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
  #rounding: { keys: Chunk; squares: number[] }[] = [];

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
    const label = this.lower ? "Refining" : "Fitting";

    for await (const chunk of passes.cells(label, this.#aggregates(), order)) {
      const keys = chunk.slice(0, modelSql.keys.length),
        [counts, ...sums] = afterKeys(sample, chunk);
      const codes = combinations?.partition(chunk).codes;
      const rows = Array.from(counts, (count, c) => {
        const cell = new CellMoments(m, count, sums.map((values) => values[c]));
        cell.addTo(this.#pooled);
        const deviations = cell.factor().map((u) => this.#row(0, 0, u));
        const rounding = this.#rounding[codes?.[c] ?? 0] ??= { keys: pick(keys, [c]), squares: [] };
        rounding.squares = cell.rounding.map((square, j) => square + (rounding.squares[j] ?? 0));
        return [this.#row(count, Math.sqrt(cell.weight), cell.means), ...deviations];
      });
      yield chunkOf(keys, rows);
    }
  }

  /** A row of the stream after its keys, with the numbers L⁻¹u. */
  #row(count: number, root: number, u: readonly number[]): number[] {
    const { lower } = this, v = [...u];
    for (let j = 0; lower && j < v.length; j++) {
      for (let k = 0; k < j; k++) v[j] -= lower[j][k] * v[k];
    }
    return [count, root, ...v];
  }

  /** Whether the last pass's rounding is negligible in Q, the residuals and the dropped columns. */
  isAccurateFor({ inverseR, sizes, residualSquares, kept }: EngineSolution): boolean {
    // These rows' cross-products are as large as the rounding may have been.
    const rows = joinChunks(this.#rounding.map(({ keys, squares }) => {
      const alone = (j: number): number[] => squares.map((s, k) => k === j ? Math.sqrt(s) : 0);
      return chunkOf(keys, [squares.map((_, j) => this.#row(0, 0, alone(j)))]);
    }));
    const size = inverseR.length, write = writerOf(this, rows), rounding = new Float64Array(size);
    forEachChunk(0, rows[0].length, 1024, (start, end) => {
      const batch = Dense.empty(size, end - start);
      for (let j = 0; j < size; j++) write(j, start, batch.row(j));
      const moved = lowerProduct(Dense.fromRows(inverseR, 0, size), batch);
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
    const [, , ...means] = this.#row(0, 0, Array.from(sums, (sum) => sum / weight));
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
      return (this.lower ? product(step, Dense.fromRows(this.lower, 0, m)) : step).toRows();
    });
    const shifts = this.shifts.map((shift, j) => shift + means[j]);
    return new CellSums(this.sample, this.design, shifts, lower);
  }
}

/** Each cell's rows, after its keys. */
function chunkOf(keys: Chunk, byCell: readonly number[][][]): Chunk {
  const rows = byCell.flat(), cells = byCell.flatMap((own, cell) => own.map(() => cell));
  const numbers = rows[0].map((_, j) => new Float64Array(rows.map((row) => row[j])));
  return [...pick(keys, cells), ...numbers];
}

/** One cell's mean and scatter. */
class CellMoments {
  readonly weight: number;
  readonly means: number[];
  /** How far rounding may have moved each number's sum of squares about its mean. */
  readonly rounding: number[] = [];
  /** The sums of products about the means. */
  readonly #scatter: number[][];
  /** A smaller sum of squares than this may be all rounding. */
  readonly #noiseFloor: number[] = [];

  /** The sums are of the weights, the numbers and their products. Any further are their ranges. */
  constructor(size: number, count: number, sums: readonly number[]) {
    const weight = this.weight = sums[0];
    const means = this.means = sums.slice(1, 1 + size).map((sum) => sum / weight);
    const scatter = this.#scatter = means.map(() => [...means].fill(0));
    let at = 1 + size;
    for (let j = 0; j < size; j++) {
      // Errors usually grow as the root of the count, and at worst, for a constant, as the count.
      const error = count === 1 ? 0 : Number.EPSILON * sums[at];
      this.rounding[j] = error * Math.sqrt(count + 16);
      this.#noiseFloor[j] = error * Math.min(count + 16, LONGEST_RUN);
      for (let k = j; k < size; k++, at++) {
        if (count > 1) scatter[j][k] = scatter[k][j] = sums[at] - weight * means[j] * means[k];
      }
    }
    for (let j = 0; at < sums.length; j++, at += 2) {
      // A term that barely varies is taken as constant, which errs to first order in its range.
      const range = sums[at + 1] - sums[at], lost = weight * range ** 2 / TOLERATED_ROUNDING;
      if (!(lost < this.rounding[j])) continue;
      means[j] = sums[at] + range / 2;
      this.rounding[j] = lost;
      this.#clear(j);
    }
  }

  #clear(j: number): void {
    this.#scatter[j].fill(0);
    for (const row of this.#scatter) row[j] = 0;
  }

  /** Adds to sums over the cells. A scatter that may be all rounding is left out. */
  addTo(pooled: { weight: number; sums: Float64Array; scatter: Float64Array }): void {
    const scatter = this.#scatter, size = scatter.length;
    const varying = [...scatter.keys()].filter((j) => scatter[j][j] > this.#noiseFloor[j]);
    pooled.weight += this.weight;
    this.means.forEach((mean, j) => pooled.sums[j] += this.weight * mean);
    for (const j of varying) {
      for (const k of varying) if (k >= j) pooled.scatter[j * size + k] += scatter[j][k];
    }
  }

  /**
   * Pivoted Cholesky: the rows of an R with R′R equal to the scatter, which it overwrites. What
   * remains is below the noise floor, and is added to the rounding.
   */
  factor(): number[][] {
    const scatter = this.#scatter, size = scatter.length, rows: number[][] = [];
    for (;;) {
      let pivot = -1;
      for (let j = 0, best = 1; j < size; j++) {
        const margin = scatter[j][j] / this.#noiseFloor[j];
        if (margin > best) [pivot, best] = [j, margin];
      }
      if (pivot < 0) break;
      const length = Math.sqrt(scatter[pivot][pivot]), row = scatter[pivot].map((s) => s / length);
      for (let j = 0; j < size; j++) {
        if (row[j] !== 0) { for (let k = 0; k < size; k++) scatter[j][k] -= row[j] * row[k]; }
      }
      this.#clear(pivot);
      rows.push(row);
    }
    scatter.forEach((left, j) => this.rounding[j] += Math.abs(left[j]));
    return rows;
  }
}
