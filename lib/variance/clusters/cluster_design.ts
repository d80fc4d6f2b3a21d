/** How some contrasts lie among the clusters, whatever the outcome. */

import type { Watcher } from "../../common/interrupt.ts";
import { memoize } from "../../common/once.ts";
import { Dense, product } from "../../numeric/dense.ts";
import { Matrix } from "../../numeric/ml_matrix.ts";
import { type Columns, dot } from "../../numeric/vectors.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import { type Spectra, spectraOf } from "../spectra/spectra.ts";
import { ClusterPasses } from "../sums/passes.ts";
import { type Pairing, squareTraces } from "../sums/traces.ts";
import { type LinearizedFit, requireOneWay, requireRows, type Way } from "./linearized_fit.ts";

/** The contrasts are scaled so that z′z = 1, and a list of numbers has one for each of them. */
export class ClusterDesign {
  /** The c of each z = Qc, at unit length. */
  readonly contrasts: Columns;
  /** The lengths that they had. */
  readonly norms: readonly number[];
  readonly #squareTraces = new Map<Pairing, number[]>();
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
    const forLcoc = !fit.method && !way;
    return this.#passes ??= new ClusterPasses(fit.blocks(way)!, contrasts, forLcoc, watch);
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
      const rows = Dense.fromRows(this.contrasts);
      return this.matrix(product(rows, rows.transposed).entries);
    });
  }

  trace({ power, diagonal }: Pairing): number[] {
    return this.each((j) => this.passes.sumOfLengths(power, j, diagonal));
  }

  /** The trace of the matrix's square. */
  squareTrace(pairing: Pairing): number[] {
    return memoize(this.#squareTraces, pairing, () => squareTraces(this.passes, pairing));
  }

  /** The product of two matrices' diagonals, where they have one power. */
  diagonalProduct(one: Pairing, other: Pairing): number[] {
    return this.each((j) => this.passes.sumOfLengths(one.power, j, one.diagonal, other.diagonal));
  }

  /** Every cluster's H_gg, diagonalized, for `what` to use. */
  spectra(what: string, withVectors: boolean = false): Spectra {
    return spectraOf(requireRows(this.fit, what), withVectors);
  }
}
