import type { Dense } from "../../numeric/matrix/dense.ts";

/** A power of M_gg. It is a pseudo-power: zero on the null space, even for the power 0. */
export type Power = 0 | -0.5 | -1;

/** What is made of each z_g: nothing, or a power of M_gg times it. */
export type Adjustment = "plain" | Power;

/** Two vectors over one cluster's rows for each contrast: z_g, and the adjusted v_g. */
export interface ClusterVectors {
  /**
   * Writes x′[û y 1 U] to a row of `out` for each z, then for each v, and last for û, of whose row
   * only the products with U count. `out` is cleared, and may have the first three columns alone.
   */
  writeProducts(out: Dense): void;
  /** Writes z′z, z′v and v′v to the three rows of `out`, with a column for each contrast. */
  writeLengths(out: Dense): void;
  /** Writes each v to its rows of these whole columns. It needs a block that has rows. */
  writeRows(columns: readonly Float64Array[]): void;
  /**
   * The square of each z_g's part in the null space of M_gg; absent where there is no such space.
   */
  readonly lost?: Float64Array;
}

/** H_gg = EΛE′, without the zero eigenvalues. */
export interface Spectrum {
  readonly values: number[];
  /** E′[û y 1 U], with only the crossed levels in `levels`. */
  readonly products: Dense;
  readonly levels: Int32Array;
  /** E′. It needs a block that has rows. */
  vectors(): Dense;
}

/** All that any estimator may ask about one cluster. */
export interface ClusterBlock {
  adjusted(adjustment: Adjustment): ClusterVectors;
}

/** A block small enough, in its rows or its columns, to be diagonalized. */
export interface DenseBlock extends ClusterBlock {
  spectrum(): Spectrum;
}
