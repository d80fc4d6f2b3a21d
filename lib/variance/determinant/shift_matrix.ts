import { submatrix } from "../../numeric/block_diagonal.ts";
import { squareRoot } from "../../numeric/cholesky.ts";
import { Dense, product } from "../../numeric/dense.ts";
import { addScaled } from "../../numeric/vectors.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import { loadingCount } from "../../projection/leave_out/hat.ts";
import type { ClusterDesign } from "../clusters/cluster_design.ts";
import type { PairMatrix } from "../sums/layout.ts";
import { allLoadings } from "../sums/loadings.ts";
import { wholeMatrix } from "../sums/pair_sums.ts";
import { pairMatrices, WMW } from "../sums/traces.ts";

const LAST_MADE = new WeakMap<ClusterDesign, { make: unknown; made: unknown }>();

/**
 * K, the G × G covariance of one contrast's leave-out shifts under independent errors: w_g′M_gh w_h
 * for w_g = M_gg⁺z_g. It is D − LL′, where D holds each w_g′w_g, and L their loadings.
 */
export class ShiftMatrix {
  readonly count: number;
  readonly trace: number;
  readonly squareTrace: number;
  #diagonals?: { own: Float64Array; lengths: Float64Array };

  constructor(readonly design: ClusterDesign, readonly contrast: number) {
    this.count = design.passes.source.count;
    this.trace = design.trace(WMW)[contrast];
    this.squareTrace = design.squareTrace(WMW)[contrast];
  }

  #pair(): PairMatrix {
    const { passes } = this.design, places = [this.contrast];
    return pairMatrices(passes, WMW, passes.vectors(WMW.power, places), places)[0];
  }

  /** The diagonals of K and of D. */
  get diagonals(): { own: Float64Array; lengths: Float64Array } {
    if (this.#diagonals) return this.#diagonals;
    const k = this.#pair(), throughHat = this.design.passes.layout.throughHat(k);
    return this.#diagonals = { own: k.diagonal, lengths: addScaled(throughHat, k.diagonal, 1) };
  }

  whole(): Dense {
    return wholeMatrix(this.design.passes, this.#pair());
  }

  /** L, or nothing where K is the quicker to factor. */
  loadings(): Dense | undefined {
    const { reader } = this.design.passes;
    if (2 * loadingCount(reader) >= this.count) return undefined;
    const all = allLoadings(reader, this.#pair().right).copy();
    // A root of Γ goes into the loadings on the crossed levels.
    const { width, crossed: { inverse } } = reader, levels = all.columnRange(width);
    product(levels.copy(), squareRoot(submatrix(inverse)).transposed, levels);
    return all;
  }

  /** K times each row. */
  times(rows: Dense): Dense {
    const k = this.#pair(), multiples = rows.toRows(), { layout } = this.design.passes;
    return Dense.fromRows(layout.times(multiples.map(() => k), multiples), 0, this.count);
  }

  /** Keeps one large value for the whole design, as a table's terms are tested one after another. */
  kept<T>(make: () => T): T {
    if (LAST_MADE.get(this.design)?.make !== make) {
      LAST_MADE.set(this.design, { make, made: withWorkspace(make) });
    }
    return LAST_MADE.get(this.design)!.made as T;
  }
}
