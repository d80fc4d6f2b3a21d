/** How some contrasts lie among the clusters, whatever the outcome. */

import type { Watcher } from "../../common/interrupt.ts";
import { memoize, once } from "../../common/once.ts";
import type { Columns } from "../../numeric/columns.ts";
import { Dense, product } from "../../numeric/dense.ts";
import { Matrix } from "../../numeric/ml_matrix.ts";
import { addScaled, dot } from "../../numeric/vectors.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import { loadingCount } from "../../projection/leave_out/hat.ts";
import type { LogDeterminant, ShiftMatrix } from "../determinant/approximations.ts";
import { LastMatrix, logDeterminant } from "../determinant/log_determinant.ts";
import { type Spectra, spectraOf } from "../spectra/spectra.ts";
import type { PairMatrix } from "../sums/layout.ts";
import { whiteLoadings } from "../sums/loadings.ts";
import { wholeMatrix } from "../sums/pair_sums.ts";
import { ClusterPasses } from "../sums/passes.ts";
import { type Pairing, pairMatrices, squareTraces } from "../sums/traces.ts";
import { type LinearizedFit, requireOneWay, requireRows, type Way } from "./linearized_fit.ts";

// The G × G matrices behind degrees of freedom. Z, V and W hold a contrast's z_g, M_gg^(+½)z_g and
// M_gg⁺z_g, a cluster to a column, padded with zeros.
export const ZMW: Pairing = { left: "plain", power: -1, diagonal: 0 };
export const VMV: Pairing = { left: "adjusted", power: -0.5, diagonal: 0 };
export const WMW: Pairing = { left: "adjusted", power: -1, diagonal: 1 };

/** The contrasts are scaled so that z′z = 1, and a list of numbers has one for each of them. */
export class ClusterDesign {
  /** The c of each z = Qc, at unit length. */
  readonly contrasts: Columns;
  /** The lengths that they had. */
  readonly norms: readonly number[];
  readonly #squareTraces = new Map<Pairing, number[]>();
  readonly #lastMatrix = new LastMatrix();
  #passes?: ClusterPasses;
  #ways?: readonly ClusterDesign[];

  /** With two-way clusters, only a design that names its way can leave clusters out. */
  constructor(
    readonly fit: LinearizedFit,
    contrasts: Columns,
    readonly watch?: Watcher,
    readonly way?: Way,
  ) {
    this.norms = contrasts.map((contrast) => Math.sqrt(dot(contrast, contrast)));
    this.contrasts = contrasts.map((contrast, j) => contrast.map((entry) => entry / this.norms[j]));
  }

  /** One design for each kind of cluster whose blocks are within reach. With one kind, that is this. */
  get ways(): readonly ClusterDesign[] {
    const { fit, contrasts, watch } = this;
    if (fit.hasOnlyScores) return [];
    if (fit.clustering !== "two-way" || this.way) return [this];
    return this.#ways ??= (["first", "second"] as const).filter((way) => fit.blocks(way))
      .map((way) => new ClusterDesign(fit, contrasts, watch, way));
  }

  get passes(): ClusterPasses {
    const { fit, way, contrasts, watch } = this;
    if (way === undefined) requireOneWay(fit, "Leaving out");
    return this.#passes ??= new ClusterPasses(
      fit.blocks(way)!,
      contrasts,
      !fit.method && !way,
      watch,
    );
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
    return this.passes.sumOfLengths(power, diagonal);
  }

  /** The trace of the matrix's square. */
  squareTrace(pairing: Pairing): number[] {
    return memoize(this.#squareTraces, pairing, () => squareTraces(this.passes, pairing));
  }

  /** The product of two matrices' diagonals, where they have one power. */
  diagonalProduct(one: Pairing, other: Pairing): number[] {
    return this.passes.sumOfLengths(one.power, one.diagonal, other.diagonal);
  }

  /** log det(I + s·W′MW) as a function of s, for one contrast. */
  shiftDeterminant(j: number): LogDeterminant {
    const { passes } = this, { layout, source: { count, plan } } = passes;
    const pair = (): PairMatrix =>
      pairMatrices(passes, WMW, passes.vectors(WMW.power, [j]), [j])[0];
    const matrix: ShiftMatrix = {
      count,
      residualFreedom: this.fit.residualFreedom,
      trace: this.trace(WMW)[j],
      squareTrace: this.squareTrace(WMW)[j],
      diagonals: once(() => {
        const k = pair();
        return { own: k.diagonal, lengths: addScaled(layout.throughHat(k), k.diagonal, 1) };
      }),
      whole: () => wholeMatrix(passes, pair()),
      loadings: () =>
        2 * loadingCount(passes.reader) < count
          ? whiteLoadings(passes.reader, pair().right)
          : undefined,
      times(rows) {
        const k = pair(), multiples = rows.toRows();
        return Dense.fromRows(layout.times(multiples.map(() => k), multiples), 0, count);
      },
    };
    return logDeterminant(matrix, plan, this.#lastMatrix);
  }

  /** Every cluster's H_gg, diagonalized, for `what` to use. */
  spectra(what: string, withVectors: boolean = false): Spectra {
    return spectraOf(requireRows(this.fit, what), withVectors);
  }
}
