import { memoize, once } from "../../common/once.ts";
import type { Columns } from "../../numeric/columns.ts";
import { Dense, product } from "../../numeric/dense.ts";
import { Matrix } from "../../numeric/ml_matrix.ts";
import { addScaled, dot } from "../../numeric/vectors.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import { loadingCount } from "../../projection/leave_out/hat.ts";
import { logDeterminant } from "../determinant/log_determinant.ts";
import type { LogDeterminant, ShiftMatrix } from "../determinant/shift_matrix.ts";
import { type Spectra, spectraOf } from "../spectra/spectra.ts";
import { Passes, type Vectors } from "../sums/passes.ts";
import { type Pairing, squareTraces, sumOfLengths } from "../sums/square_trace.ts";
import { type LinearizedFit, requireBlocks, requireRows } from "./linearized_fit.ts";

// The G × G matrices behind degrees of freedom. Z, V and W hold a contrast's z_g, M_gg^(+½)z_g and
// M_gg⁺z_g, a cluster to a column, padded with zeros.
export const ZMW: Pairing = { left: "plain", power: -1, diagonal: 0 };
export const VMV: Pairing = { left: "adjusted", power: -0.5, diagonal: 0 };
export const WMW: Pairing = { left: "adjusted", power: -1, diagonal: 1 };

const ROUGH_FREEDOM = 2000;

/**
 * How some contrasts lie among the clusters, whatever the outcome. The contrasts are scaled so that
 * z′z = 1, and a list of numbers has one for each of them.
 */
export class ClusterDesign {
  /** The c of each z = Qc, at unit length. */
  readonly contrasts: Columns;
  /** The lengths that they had. */
  readonly norms: readonly number[];
  readonly #squareTraces = new Map<Pairing, number[]>();
  #passes?: Passes;
  #lastBatch?: { places: number[]; vectors: Vectors };

  constructor(readonly fit: LinearizedFit, contrasts: Columns) {
    this.norms = contrasts.map((contrast) => Math.sqrt(dot(contrast, contrast)));
    this.contrasts = contrasts.map((contrast, j) => contrast.map((entry) => entry / this.norms[j]));
  }

  get passes(): Passes {
    return this.#passes ??= new Passes(requireBlocks(this.fit, "Leaving out"), this.contrasts);
  }

  /** For each contrast, the first few clusters without which it cannot be estimated. */
  get essential(): number[][] {
    return this.passes.essential;
  }

  each<T>(value: (contrast: number) => T): T[] {
    return this.contrasts.map((_, j) => value(j));
  }

  /** A square matrix over the contrasts, from its entries row after row. */
  matrix(entries: ArrayLike<number>): Matrix {
    return Matrix.from1DArray(this.contrasts.length, this.contrasts.length, entries);
  }

  /** z′z for each pair of contrasts. */
  get products(): Matrix {
    return withWorkspace(() => {
      const rows = Dense.fromRows(this.contrasts, 0, this.contrasts[0]?.length ?? 0);
      return this.matrix(product(rows, rows.transposed).entries);
    });
  }

  trace({ power, diagonal }: Pairing): number[] {
    return sumOfLengths(this.passes, power, diagonal);
  }

  /** The trace of the matrix's square. */
  squareTrace(pairing: Pairing): number[] {
    return memoize(this.#squareTraces, pairing, () => squareTraces(this.passes, pairing));
  }

  /** The product of two matrices' diagonals, where they have one power. */
  diagonalProduct(one: Pairing, other: Pairing): number[] {
    return sumOfLengths(this.passes, one.power, one.diagonal, other.diagonal);
  }

  /** log det(I + s·W′MW) as a function of s, for one contrast. */
  shiftDeterminant(j: number): LogDeterminant {
    const { source } = this.passes;
    const matrix: ShiftMatrix = {
      count: source.count,
      rank: loadingCount(source),
      residualFreedom: this.fit.residualFreedom,
      trace: this.trace(WMW)[j],
      squareTrace: this.#roughSquareTrace(j) ?? this.squareTrace(WMW)[j],
      diagonals: once(() => this.#diagonals(j)),
      vector: () => ({ layout: this.passes.layout, w: this.#leftOut(j, "adjusted") }),
    };
    return logDeterminant(matrix);
  }

  /**
   * tr K² lies between the sums of squares of K's diagonal and of D. With thousands of degrees of
   * freedom their mean gives any p above 0.001 to 1%, and spares a costly trace.
   */
  #roughSquareTrace(j: number): number | undefined {
    if (this.passes.gathered(-1).sums.adjustedLoadings) return undefined;
    const [least, most] = ([1, 2] as const).map((length) =>
      sumOfLengths(this.passes, -1, length, length)[j]
    );
    return this.trace(WMW)[j] ** 2 > ROUGH_FREEDOM * most ? (least + most) / 2 : undefined;
  }

  /** Every cluster's H_gg, diagonalized, for `what` to use. */
  spectra(what: string, withVectors: boolean = false): Spectra {
    return spectraOf(requireRows(this.fit, what), withVectors);
  }

  /** Often one alone is needed. Otherwise they come in order, so a pass serves those that follow. */
  #leftOut(j: number, kind: "plain" | "adjusted"): Float64Array {
    const { passes } = this;
    if (!this.#lastBatch?.places.includes(j)) {
      const places = [...this.contrasts.keys()].slice(
        j,
        j + (this.#lastBatch ? passes.batchSize : 1),
      );
      this.#lastBatch = { places, vectors: passes.vectors(-1, places) };
    }
    const { places, vectors } = this.#lastBatch;
    return vectors[kind][j - places[0]];
  }

  #diagonals(j: number): ReturnType<ShiftMatrix["diagonals"]> {
    const { passes } = this, lengths = passes.lengths(-1, 2, j);
    if (lengths) return { own: passes.lengths(-1, 1, j)!, lengths };
    const w = this.#leftOut(j, "adjusted");
    const own = passes.layout.timesPlain(this.#leftOut(j, "plain"), w);
    return { own, lengths: addScaled(passes.layout.throughHat(w, w, own), own, 1) };
  }
}
