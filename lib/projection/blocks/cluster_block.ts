import type { Dense } from "../../numeric/matrix/dense.ts";
import { heap } from "../../numeric/memory/workspace.ts";

/** A power of M_gg. It is a pseudo-power: zero on the null space, even for the power 0. */
export type Power = 0 | -0.5 | -1;

/** A vector v over one cluster's rows for each contrast: z_g, or a power of M_gg times it. */
export interface ClusterVectors {
  /**
   * Writes v′[û y 1 U] to a row of `out` for each contrast. `out` has the first three columns
   * alone, or all of them with those of the crossed levels cleared.
   */
  writeProducts(out: Dense): void;
  /** Writes z′z, z′v and v′v to the three rows of `out`, with a column for each contrast. */
  writeLengths(out: Dense): void;
  /** Writes the vectors to their rows of these whole columns. It needs a block that has rows. */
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
  plain(): ClusterVectors;
  adjusted(power: Power): ClusterVectors;
  /** Writes û′U to the one row of `out`, whose columns for the crossed levels are cleared. */
  writeResidualLoadings(out: Dense): void;
}

/** A block small enough, in its rows or its columns, to be diagonalized. */
export interface DenseBlock extends ClusterBlock {
  spectrum(): Spectrum;
}

/** z′z, z′v and v′v for each column z and v of two matrices, where a′b is a·(metric times b). */
export function writeLengths(
  out: Dense,
  z: Dense,
  v: Dense,
  zImage: Dense = z,
  vImage: Dense = v,
): void {
  const values = heap, { rows } = z;
  for (let j = 0; j < z.columns; j++) {
    let zz = 0, zv = 0, vv = 0;
    for (let i = 0; i < rows; i++) {
      const plain = values[z.at + i * z.rowStep + j];
      const image = values[vImage.at + i * vImage.rowStep + j];
      zz += plain * values[zImage.at + i * zImage.rowStep + j];
      zv += plain * image;
      vv += values[v.at + i * v.rowStep + j] * image;
    }
    out.set(0, j, zz);
    out.set(1, j, zv);
    out.set(2, j, vv);
  }
}
