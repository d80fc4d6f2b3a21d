/**
 * A cluster vector is one v_g for every cluster, such as a contrast's z_g or M_gg⁺z_g. It is held in
 * one array, in whichever layout is shorter: as a whole column, or as each cluster's v′[û y 1 U].
 */

import { Dense } from "../../numeric/dense.ts";
import type { Pattern } from "../../numeric/sparse.ts";
import { addScaled, dot, dotByRun } from "../../numeric/vectors.ts";
import { sharedIntegers, withWorkspace } from "../../numeric/workspace.ts";
import { dummySums } from "../../projection/effects/dummies.ts";
import {
  applyInverse,
  constantColumn,
  loadingCount,
  type LoadingSpace,
} from "../../projection/leave_out/hat.ts";
import { type BlockSource, LOADINGS, type RowBatch } from "../../projection/leave_out/source.ts";
import { basisLoadings, type Cells, cellsOf } from "./loadings.ts";

/** A layout as plain data, for other threads. */
export type LayoutPlan =
  & LoadingSpace
  & {
    readonly count: number;
    /** M for each pair of rows in different clusters, where `withRowPairs` finds that worth it. */
    readonly rowPairs?: Float64Array;
  }
  & ({ readonly rows: RowBatch; readonly cells: Cells } | { readonly cells: Pattern });

export interface Layout {
  readonly plan: LayoutPlan;
  /** For each vector, its loadings on Q, with a row for each cluster from `first` to `end`. */
  onBasis(vectors: readonly Float64Array[], first: number, end: number): Dense[];
  /** Its loadings on the crossed levels, one for each cell, in the workspace. */
  onLevels(vector: Float64Array): Float64Array;
  /** Each cluster's product with one of the columns û, y and 1. */
  scores(vector: Float64Array, column: number): Float64Array;
  /** Each z_g′v_g, for a plain z. */
  timesPlain(z: Float64Array, vector: Float64Array): Float64Array;
  /** Each a_g′H_gg b_g, given each a_g′M_gg b_g. */
  throughHat(a: Float64Array, b: Float64Array, throughResidual: Float64Array): Float64Array;
}

function productLength(source: BlockSource): number {
  return source.count * (LOADINGS + loadingCount(source));
}

export function usesColumns(source: BlockSource): boolean {
  return source.rows !== undefined && source.rows.n < productLength(source);
}

export function vectorLength(source: BlockSource): number {
  return usesColumns(source) ? source.rows!.n : productLength(source);
}

export function planLayout(source: BlockSource): LayoutPlan {
  const { width, crossed, count, rows } = source;
  if (usesColumns(source)) return { width, crossed, count, rows: rows!, cells: cellsOf(rows!) };
  const starts = sharedIntegers(count + 1), columns = sharedIntegers(count * crossed.levels);
  for (let g = 0; g <= count; g++) starts[g] = g * crossed.levels;
  for (let cell = 0; cell < columns.length; cell++) columns[cell] = cell % crossed.levels;
  return { width, crossed, count, cells: { starts, columns, width: crossed.levels } };
}

export function layoutOf(plan: LayoutPlan): Layout {
  return "rows" in plan ? columnLayout(plan, plan.rows, plan.cells) : productLayout(plan);
}

/** The same layout, with some vectors' loadings on Q found together, in one reading of Q. */
export function preloaded(layout: Layout, vectors: readonly Float64Array[]): Layout {
  const distinct = [...new Set(vectors)], all = layout.onBasis(distinct, 0, layout.plan.count);
  return {
    ...layout,
    onBasis: (some, first, end) =>
      some.map((vector) => all[distinct.indexOf(vector)].rowRange(first, end - first).copy()),
  };
}

function columnLayout(plan: LayoutPlan, rows: RowBatch, cells: Cells): Layout {
  const { starts } = rows;
  return {
    plan,
    onBasis: (vectors, first, end) => basisLoadings(rows, vectors, first, end),
    onLevels: (vector) =>
      dummySums(cells.dummies, vector, Dense.zeros(1, cells.dummies.count).entries),
    scores: (vector, column) =>
      dotByRun(vector, [rows.residuals, rows.centered][column] ?? constantColumn(rows), starts),
    timesPlain: (z, vector) => dotByRun(z, vector, starts),
    throughHat: (a, b, throughResidual) => addScaled(dotByRun(a, b, starts), throughResidual, -1),
  };
}

function productLayout(plan: LayoutPlan): Layout {
  const { width, count, crossed: { levels } } = plan, stride = LOADINGS + width + levels;
  const part = (vector: Float64Array, g: number, first: number, length: number): Float64Array =>
    vector.subarray(g * stride + first, g * stride + first + length);
  const each = (value: (g: number) => number): Float64Array =>
    new Float64Array(count).map((_, g) => value(g));
  const matrix = (vector: Float64Array, first: number, end: number): Dense =>
    Dense.from(vector.subarray(first * stride, end * stride), end - first, stride);
  return {
    plan,
    onBasis: (vectors, first, end) =>
      vectors.map((vector) => matrix(vector, first, end).columnRange(LOADINGS, width)),
    onLevels(vector: Float64Array): Float64Array {
      const out = Dense.empty(count, levels).entries;
      for (let g = 0; g < count; g++) {
        out.set(part(vector, g, LOADINGS + width, levels), g * levels);
      }
      return out;
    },
    scores: (vector, column) => each((g) => vector[g * stride + column]),
    timesPlain(z: Float64Array, vector: Float64Array): Float64Array {
      // z = Qc, and c = Q′z is the sum of its loadings.
      const contrast = new Float64Array(width);
      for (let g = 0; g < count; g++) addScaled(contrast, part(z, g, LOADINGS, width), 1);
      return each((g) => dot(contrast, part(vector, g, LOADINGS, width)));
    },
    throughHat: (a, b) =>
      withWorkspace(() => {
        const loadings = matrix(b, 0, count).columnRange(LOADINGS).transposed.copy();
        const weighted = applyInverse(plan, loadings).transposed.copy();
        return each((g) => dot(part(a, g, LOADINGS, width + levels), weighted.row(g)));
      }),
  };
}
