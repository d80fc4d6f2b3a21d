import type { Dense } from "../../numeric/matrix/dense.ts";

/** A power of M_gg. It is a pseudo-power: zero on the null space, even for the power 0. */
export type Power = 0 | -0.5 | -1;

/** A vector v over one cluster's rows for each contrast: z_g, or a power of M_gg times it. */
export interface ClusterVectors {
  /**
   * Writes v′[û y 1 U] to a row of `out` for each contrast. `out` has the first three columns
   * alone, or all of them with those of the crossed levels cleared.
   */
  writeProducts(out: Dense): void;
  /** Writes the vectors to their rows of these whole columns. */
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
  /** E′. */
  vectors(): Dense;
}

/** All that any estimator may ask about one cluster. */
export interface ClusterBlock {
  plain(): ClusterVectors;
  adjusted(power: Power): ClusterVectors;
}

/** A block small enough, in its rows or its columns, to be diagonalized. */
export interface DenseBlock extends ClusterBlock {
  spectrum(): Spectrum;
}
