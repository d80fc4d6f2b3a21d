/**
 * A cluster vector is one v_g for every cluster, such as a contrast's z_g or M_gg⁺z_g. It is held in
 * one array, as the plan says: as a whole column, or as each cluster's products v′[û y 1 U].
 */

import { columnDots, Dense, product } from "../../numeric/dense.ts";
import { LANES } from "../../numeric/sparse_solve.ts";
import type { Columns } from "../../numeric/vectors.ts";
import { addScaled, batchesOf, dotByRun, multiplyEach, scaleByRun } from "../../numeric/vectors.ts";
import { sharedColumns, withWorkspace } from "../../numeric/workspace.ts";
import { annihilate } from "../../projection/least_squares/prepare_columns.ts";
import { applyInverse, loadingCount } from "../../projection/leave_out/hat.ts";
import type { BlockSource, FitRows } from "../../projection/leave_out/source.ts";
import { constantColumn, LOADINGS } from "../../projection/leave_out/source.ts";
import { allLoadings, type LoadingReader, loadingReader } from "./loadings.ts";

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
      const room = sharedColumns(Math.min(together, pairs.length), n);
      return batchesOf([...pairs.keys()], together).flatMap((places) => {
        const columns = places.map((j, i) =>
          scaleByRun(room[i], pairs[j].right, multiples[j], starts)
        );
        annihilate(rows, columns, isRough ? ROUGH : EXACT);
        return places.map((j, i) => dotByRun(pairs[j].left, columns[i], starts));
      });
    },
  };
}

function productLayout(space: LoadingReader): VectorLayout {
  const { count, width } = space, stride = LOADINGS + loadingCount(space);
  const loadings = (vector: Float64Array): Dense => allLoadings(space, vector);
  const throughHat = ({ left, right }: PairMatrix): Float64Array =>
    withWorkspace(() => {
      const a = loadings(left).transposed.copy();
      const b = (left === right ? a : loadings(right).transposed).copy();
      return columnDots(a, applyInverse(space, b)).slice();
    });
  return {
    length: count * stride,
    scores: (vector, column) => new Float64Array(count).map((_, g) => vector[g * stride + column]),
    timesPlain: (z, vector) =>
      withWorkspace(() => {
        // z = Qc, and c = Q′z is the sum of its loadings.
        const contrast = product(Dense.ones(1, count), loadings(z).columnRange(0, width));
        return product(contrast, loadings(vector).columnRange(0, width).transposed).entries.slice();
      }),
    throughHat,
    times(pairs, multiples) {
      const out: Float64Array[] = [];
      for (const [pair, places] of Map.groupBy(pairs.keys(), (j) => pairs[j])) {
        // The loadings give −H_gh for every pair of clusters, so a cluster with itself lacks a_g′b_g.
        const own = addScaled(throughHat(pair), pair.diagonal, 1);
        withWorkspace(() => {
          const rows = Dense.fromRows(places.map((j) => multiples[j]));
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
    : productLayout(loadingReader(source));
}
