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
import type { ModelSql } from "../sample/model_sql.ts";
import type { CheckedPasses } from "../sample/passes.ts";
import { cached, type ChunkStream, LevelCoder, pick } from "../sample/streams.ts";
import { numberSql } from "../sql.ts";
import {
  allColumns,
  type EngineFitContext,
  NUMBERS,
  type WeightedRows,
  writerOf,
} from "./design_batches.ts";
import type { EngineSolution } from "./least_squares.ts";

/**
 * What is summed: u = L(v − shifts), for the numbers v and a lower triangle L with ones on its
 * diagonal.
 */
interface Basis {
  readonly shifts: readonly number[];
  /** Absent in the first pass, where L is the identity. */
  readonly lower?: readonly Float64Array[];
}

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

/** How many sums a cell has. */
export function sumsPerCell(numbers: number): number {
  return (numbers + 1) * (numbers + 2) / 2;
}

export class CellSums implements WeightedRows {
  readonly stream: ChunkStream;
  readonly shifts: readonly number[];
  readonly fitsInQuery: boolean;
  /** Over the last pass: the total weight, the sums of u, and its scatter inside the cells. */
  #pooled!: { weight: number; sums: Float64Array; scatter: Float64Array };
  /** For each combination of the factors' levels, its keys and the rounding in each u's square. */
  #rounding: { keys: Chunk; squares: Float64Array }[] = [];

  constructor(
    private readonly modelSql: ModelSql,
    private readonly passes: CheckedPasses,
    private readonly order: readonly number[],
    private readonly basis: Basis,
  ) {
    const aggregates = aggregatesOf(modelSql, basis);
    this.shifts = basis.shifts;
    this.fitsInQuery = aggregates.reduce((length, sql) => length + sql.length, 0) <=
      Math.min(modelSql.source.mostCharacters ?? Infinity, MOST_CHARACTERS);
    this.stream = cached(() => this.#rows(aggregates));
  }

  async *#rows(aggregates: readonly string[]): AsyncGenerator<Chunk> {
    const { modelSql: { keys, numbers, factors }, basis: { lower } } = this, m = numbers.length;
    const pooled = this.#pooled = {
      weight: 0,
      sums: new Float64Array(m),
      scatter: new Float64Array(m * m),
    };
    const rounding: { keys: Chunk; squares: Float64Array }[] = this.#rounding = [];
    const factorKeys = [...factors.values()].map(({ keys }) => keys[0]);
    const combinations = factorKeys.length > 0 ? new LevelCoder(factorKeys) : undefined;
    const cell = new CellMoments(m, lower !== undefined);
    const label = lower ? "Refining" : "Fitting";

    for await (const chunk of this.passes.cells(label, aggregates, this.order)) {
      const [counts, ...sums] = chunk.slice(keys.length) as Float64Array[];
      const codes = combinations?.codes(chunk), cells: number[] = [];
      const out = Array.from(
        { length: NUMBERS + m },
        () => new Float64Array(counts.length * (m + 1)),
      );
      const add = (c: number, count: number, root: number, u: Float64Array): void => {
        const at = cells.push(c) - 1, v = this.#numbersOf(u);
        out[0][at] = count;
        out[1][at] = root;
        for (let j = 0; j < m; j++) out[NUMBERS + j][at] = v[j];
      };
      counts.forEach((count, c) => {
        cell.load(count, sums, c);
        pooled.weight += cell.weight;
        cell.addTo(pooled.sums, pooled.scatter);
        add(c, count, Math.sqrt(cell.weight), cell.means);
        cell.factor((row) => add(c, 0, 0, row));
        const { squares } = rounding[codes?.[c] ?? 0] ??= {
          keys: chunk.slice(0, keys.length).map((values) => pick(values, [c])),
          squares: new Float64Array(m),
        };
        for (let j = 0; j < m; j++) squares[j] += cell.rounding[j];
      });
      yield [
        ...chunk.slice(0, keys.length).map((values) => pick(values, cells)),
        ...out.map((values) => values.subarray(0, cells.length)),
      ];
    }
  }

  /** L⁻¹u. */
  #numbersOf(u: Float64Array): Float64Array {
    const { lower } = this.basis;
    if (lower === undefined) return u;
    const v = u.slice();
    for (let j = 0; j < v.length; j++) for (let k = 0; k < j; k++) v[j] -= lower[j][k] * v[k];
    return v;
  }

  /** Whether the last pass's rounding is negligible in Q, the residuals and the dropped columns. */
  isAccurateFor(context: EngineFitContext, solved: EngineSolution): boolean {
    const { inverseR, sizes, residualSquares } = solved, size = inverseR.length;
    const rows = this.#roundingRows(), write = writerOf(context, this.shifts, rows);
    const columns = allColumns(context.design).slice(0, size), rounding = new Float64Array(size);
    forEachChunk(0, rows[0].length, 1024, (start, end) => {
      const batch = Dense.empty(size, end - start);
      columns.forEach((column, j) => write(column, start, batch.row(j)));
      const moved = lowerProduct(Dense.fromRows(inverseR, 0, size), batch);
      for (let j = 0; j < size; j++) rounding[j] += dot(moved.row(j), moved.row(j));
    });
    const kept = new Set(solved.kept);
    return rounding.every((square, j) =>
      j === size - 1 || kept.has(j)
        ? square <= TOLERATED_ROUNDING * (kept.has(j) ? 1 : residualSquares)
        : square <= (HIDDEN_SHARE * inverseR[j][j] * sizes[j].centered) ** 2
    );
  }

  /** Rows whose cross-products are as large as the rounding in the last pass may have been. */
  #roundingRows(): Chunk {
    return joinChunks(this.#rounding.map(({ keys, squares }) => {
      const rows = Array.from(
        squares,
        (square, j) => this.#numbersOf(squares.map((_, k) => k === j ? Math.sqrt(square) : 0)),
      );
      const zeros = new Float64Array(rows.length);
      return [
        ...keys.map((values) => pick(values, zeros)),
        zeros,
        zeros,
        ...rows.map((_, j) => Float64Array.from(rows, (row) => row[j])),
      ];
    }));
  }

  /** The sums in a basis in which, by the last pass, less cancels. */
  refined(): CellSums {
    const { weight, sums, scatter } = this.#pooled, m = sums.length;
    const means = this.#numbersOf(sums.map((sum) => sum / weight));
    const lower = withWorkspace(() => {
      const factor = Dense.from(scatter, m, m), own = (j: number): number => scatter[j * m + j];
      cholesky(factor, sums.map((_, j) => RESOLVED * own(j)));
      const left = sums.map((_, j) => factor.get(j, j));
      left.forEach((length, j) => length === 0 && factor.set(j, j, 1));
      const step = solveForward(factor, Dense.identity(m));
      left.forEach((length, j) => {
        const cancels = length ** 2 < LEAST_LEFT * own(j), row = step.row(j);
        row.set(row.map((entry, k) => k === j ? 1 : cancels ? entry / row[j] : 0));
      });
      const before = this.basis.lower;
      return (before ? product(step, Dense.fromRows(before, 0, m)) : step).toRows();
    });
    const shifts = this.shifts.map((shift, j) => shift + means[j]);
    return new CellSums(this.modelSql, this.passes, this.order, { shifts, lower });
  }
}

/** In the order that `CellMoments` reads. */
function aggregatesOf({ numbers, weight, dialect }: ModelSql, { shifts, lower }: Basis): string[] {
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

/** Past this many rows, an engine adds partial sums, whose rounding grows no further. */
const LONGEST_RUN = 1e7;

/** One cell's mean and scatter, from its sums. It is loaded again for each cell. */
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

  /** @param hasRanges whether each number's least and greatest value follow the sums */
  constructor(private readonly size: number, private readonly hasRanges: boolean) {
    [this.means, this.rounding, this.#noiseFloor, this.#row] = Array.from(
      { length: 4 },
      () => new Float64Array(size),
    );
    this.#scatter = new Float64Array(size * size);
  }

  /** The sums are of the weights, of each number, and of each product in the upper triangle. */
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
        scatter[j * size + k] = scatter[k * size + j] = count === 1
          ? 0
          : sums[at][cell] - weight * means[j] * means[k];
      }
    }
    for (let j = 0; this.hasRanges && j < size; j++, at += 2) {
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

  #varies(j: number): boolean {
    return this.#scatter[j * this.size + j] > this.#noiseFloor[j];
  }

  /** Adds to sums over the cells. A scatter that may be all rounding is left out. */
  addTo(sums: Float64Array, scatter: Float64Array): void {
    const { size } = this;
    for (let j = 0; j < size; j++) {
      sums[j] += this.weight * this.means[j];
      if (!this.#varies(j)) continue;
      for (let k = j; k < size; k++) {
        if (this.#varies(k)) scatter[j * size + k] += this.#scatter[j * size + k];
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
        if (row[j] !== 0) {
          for (let k = 0; k < size; k++) scatter[j * size + k] -= row[j] * row[k];
        }
      }
      this.#clear(pivot);
      emit(row);
    }
    for (let j = 0; j < size; j++) this.rounding[j] += Math.abs(scatter[j * size + j]);
  }
}
