/**
 * A cluster vector is one v_g for every cluster, such as a contrast's z_g or M_gg⁺z_g. It is held in
 * one array, as the plan says: as a whole column, or as each cluster's products v′[û y 1 U].
 */

import type { Columns } from "../../numeric/columns.ts";
import { Dense, product } from "../../numeric/dense.ts";
import { LANES } from "../../numeric/sparse_solve.ts";
import { addScaled, dot, dotByRun, multiplyEach, scaleByRun } from "../../numeric/vectors.ts";
import { sharedFloats, withWorkspace } from "../../numeric/workspace.ts";
import { annihilate } from "../../projection/least_squares/prepare_columns.ts";
import { applyInverse, loadingCount, type LoadingSpace } from "../../projection/leave_out/hat.ts";
import {
  type BlockSource,
  constantColumn,
  type FitRows,
  LOADINGS,
} from "../../projection/leave_out/source.ts";
import { heldLoadings } from "./loadings.ts";

/** The G × G matrix of a_g′M_gh b_h, given by its two cluster vectors and its own diagonal. */
export interface PairMatrix {
  readonly left: Float64Array;
  readonly right: Float64Array;
  readonly diagonal: Float64Array;
}

/** Each result has a number for each cluster. */
export interface VectorLayout {
  /** The numbers in one vector. */
  readonly length: number;
  /** The products with one of the columns û, y and 1. */
  scores(vector: Float64Array, column: number): Float64Array;
  /** z_g′v_g, for a plain z. */
  timesPlain(z: Float64Array, vector: Float64Array): Float64Array;
  /** a_g′H_gg b_g. */
  throughHat(pair: PairMatrix): Float64Array;
  /** Each matrix times the multiples in the same place. An approximation needs only a few digits. */
  times(pairs: readonly PairMatrix[], multiples: Columns, isRough?: boolean): Float64Array[];
}

/** The squared share of a column that the effects may still explain after M. */
const EXACT = 1e-20, ROUGH = 1e-10;
/** The most numbers in the columns that go through M together. */
const MOST_AT_ONCE = 2 ** 23;

function columnLayout(rows: FitRows): VectorLayout {
  const { n, starts } = rows, together = LANES * Math.ceil(MOST_AT_ONCE / LANES / n);
  return {
    length: n,
    scores: (vector, column) =>
      dotByRun(vector, [rows.residuals, rows.centered][column] ?? constantColumn(rows), starts),
    timesPlain: (z, vector) => dotByRun(z, vector, starts),
    throughHat: ({ left, right, diagonal }) =>
      addScaled(dotByRun(left, right, starts), diagonal, -1),
    times(pairs, multiples, isRough) {
      const room = pairs.slice(0, together).map(() => sharedFloats(n)), out: Float64Array[] = [];
      for (let first = 0; first < pairs.length; first += together) {
        const some = pairs.slice(first, first + together);
        const columns = some.map(({ right }, j) =>
          scaleByRun(room[j], right, multiples[first + j], starts)
        );
        annihilate(rows, columns, isRough ? ROUGH : EXACT);
        out.push(...some.map(({ left }, j) => dotByRun(left, columns[j], starts)));
      }
      return out;
    },
  };
}

function productLayout(count: number, space: LoadingSpace): VectorLayout {
  const { width } = space, stride = LOADINGS + loadingCount(space);
  const each = (value: (g: number) => number): Float64Array =>
    new Float64Array(count).map((_, g) => value(g));
  const loadings = (vector: Float64Array): Dense => heldLoadings(space, vector);
  const throughHat = ({ left, right }: PairMatrix): Float64Array =>
    withWorkspace(() => {
      const a = loadings(left), b = applyInverse(space, loadings(right).transposed.copy());
      const weighted = b.transposed.copy();
      return each((g) => dot(a.row(g), weighted.row(g)));
    });
  return {
    length: count * stride,
    scores: (vector, column) => each((g) => vector[g * stride + column]),
    timesPlain(z, vector) {
      const onBasis = (of: Float64Array, g: number): Float64Array =>
        of.subarray(g * stride + LOADINGS, g * stride + LOADINGS + width);
      // z = Qc, and c = Q′z is the sum of its loadings.
      const contrast = new Float64Array(width);
      for (let g = 0; g < count; g++) addScaled(contrast, onBasis(z, g), 1);
      return each((g) => dot(contrast, onBasis(vector, g)));
    },
    throughHat,
    times(pairs, multiples) {
      const out: Float64Array[] = [];
      for (const [pair, places] of Map.groupBy(pairs.keys(), (j) => pairs[j])) {
        // The loadings give −H_gh for every pair of clusters, so a cluster with itself lacks a_g′b_g.
        const own = addScaled(throughHat(pair), pair.diagonal, 1);
        withWorkspace(() => {
          const rows = Dense.fromRows(places.map((j) => multiples[j]), 0, count);
          const pooled = product(loadings(pair.right).transposed, rows.transposed);
          applyInverse(space, pooled);
          const spread = product(pooled.transposed, loadings(pair.left).transposed);
          places.forEach((j, i) =>
            out[j] = addScaled(multiplyEach(own.slice(), multiples[j]), spread.row(i), -1)
          );
        });
      }
      return out;
    },
  };
}

export function vectorLayout(source: BlockSource): VectorLayout {
  return source.plan.vectors === "columns"
    ? columnLayout(source.memory!.rows)
    : productLayout(source.count, source.space());
}
