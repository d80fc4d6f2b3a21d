/**
 * The engine sums the numbers' products in each cell, and no rows travel. A cell's mean, and a
 * square root of its spread about that, are a few rows with the same cross-products as its own.
 *
 * Sums of products lose the digits that cancel in them. So each cell also says how much of its
 * sums may be rounding. If that matters to the fit, the numbers are summed again, each less its
 * mean and what the earlier ones explain.
 */

import { cholesky, solveForward } from "../../numeric/matrix/cholesky.ts";
import { Dense } from "../../numeric/matrix/dense.ts";
import { product } from "../../numeric/matrix/products.ts";
import { withWorkspace } from "../../numeric/memory/workspace.ts";
import { type Chunk, joinChunks } from "../drivers/engine.ts";
import { Dictionary } from "../sample/dictionary.ts";
import type { Passes } from "../sample/passes.ts";
import type { Plan } from "../sample/plan.ts";
import { pick, remembered, type Stream } from "../sample/streams.ts";
import { numberSql } from "../sql/dialect.ts";
import { CellMoments } from "./cell_moments.ts";
import { NUMBERS, type Rows } from "./rows.ts";

/**
 * What is summed: u = L(v − shifts), for the numbers v and a lower triangle L with ones on its
 * diagonal.
 */
export interface Basis {
  readonly shifts: readonly number[];
  /** Absent in the first pass, where L is the identity. */
  readonly lower?: readonly Float64Array[];
}

/** A number is replaced by its remainder on the earlier ones if less than this share is left… */
const LEAST_LEFT = 1e-2;
/** …and with less than this, the remainder is too rough to be used on later ones. */
const RESOLVED = 1e-10;
/** Longer SQL than this costs more to plan than rows do to send. */
const MOST_CHARACTERS = 2_000_000;

/** How many sums a cell has. */
export function sumsPerCell(numbers: number): number {
  return (numbers + 1) * (numbers + 2) / 2;
}

export class CellSums implements Rows {
  readonly stream: Stream;
  readonly shifts: readonly number[];
  /** Whether the query is short enough to send. */
  readonly isShort: boolean;
  /** Over the last pass: the total weight, the sums of u, and its spread inside the cells. */
  #pooled!: { weight: number; sums: Float64Array; spread: Float64Array };
  /** For each combination of the factors' levels, its keys and the rounding in each u's square. */
  #rounding: { keys: Chunk; squares: Float64Array }[] = [];

  constructor(
    private readonly plan: Plan,
    private readonly passes: Passes,
    private readonly order: readonly number[],
    private readonly basis: Basis,
  ) {
    const aggregates = aggregatesOf(plan, basis);
    this.shifts = basis.shifts;
    this.isShort = aggregates.reduce((length, sql) => length + sql.length, 0) <=
      (plan.source.mostCharacters ?? MOST_CHARACTERS);
    this.stream = remembered(() => this.#rows(aggregates));
  }

  async *#rows(aggregates: readonly string[]): AsyncGenerator<Chunk> {
    const { plan: { keys, numbers, factors }, basis: { lower } } = this, m = numbers.length;
    const pooled = this.#pooled = {
      weight: 0,
      sums: new Float64Array(m),
      spread: new Float64Array(m * m),
    };
    const rounding: { keys: Chunk; squares: Float64Array }[] = this.#rounding = [];
    const factorKeys = [...factors.values()].map(({ keys }) => keys[0]);
    const combinations = factorKeys.length > 0 ? new Dictionary(factorKeys) : undefined;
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
        cell.addTo(pooled.sums, pooled.spread);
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

  /** Rows whose cross-products are as large as the rounding in the last pass may have been. */
  roundingRows(): Chunk {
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
    const { weight, sums, spread } = this.#pooled, m = sums.length;
    const means = this.#numbersOf(sums.map((sum) => sum / weight));
    const lower = withWorkspace(() => {
      const factor = Dense.from(spread, m, m), own = (j: number): number => spread[j * m + j];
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
    return new CellSums(this.plan, this.passes, this.order, { shifts, lower });
  }
}

/** In the order that `CellMoments` reads. */
function aggregatesOf({ numbers, weight, dialect }: Plan, { shifts, lower }: Basis): string[] {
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
