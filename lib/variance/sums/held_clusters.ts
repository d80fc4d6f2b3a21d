import { Dense } from "../../numeric/matrix/dense.ts";
import { LOADINGS } from "../../projection/blocks/batch.ts";

/** The sizes that settle how much a pass holds and sums. */
export interface Shape {
  readonly contrasts: number;
  /** The columns of U, or zero where the pass takes no loadings. */
  readonly loadings: number;
}

/**
 * The products of a few clusters, a row for each, waiting to be summed together. For each contrast
 * there are two vectors: the plain z_g, and the adjusted v_g.
 */
export class HeldClusters {
  /** z′[û y 1 U] and v′[û y 1 U], contrast after contrast. */
  readonly plain: Dense;
  readonly adjusted: Dense;
  /** z′z (less any part in the null space of M_gg), z′v and v′v, each for all the contrasts. */
  readonly lengths: Dense;
  /** û′U. */
  readonly residuals: Dense;
  /** The columns that one contrast takes. */
  readonly stride: number;
  count = 0;

  constructor(readonly shape: Shape) {
    const { contrasts, loadings } = shape, stride = this.stride = LOADINGS + loadings;
    const least = contrasts > 32 || stride > 128 ? 64 : 16;
    const capacity = Math.max(least, Math.floor(2 ** 14 / (contrasts * stride)));
    this.plain = Dense.zeros(capacity, contrasts * stride);
    this.adjusted = Dense.zeros(capacity, contrasts * stride);
    this.lengths = Dense.zeros(capacity, 3 * contrasts);
    this.residuals = Dense.zeros(capacity, loadings);
  }

  get isFull(): boolean {
    return this.count === this.plain.rows;
  }

  /** The next cluster's row of a matrix, folded into rows of this length. */
  next(held: Dense, length: number): Dense {
    return new Dense(held.index(this.count, 0), held.columns / length, length, length, 1);
  }

  /** The products with û, y or 1, with a column for each contrast. */
  scores(held: Dense, column: number): Dense {
    return new Dense(held.at + column, this.count, this.shape.contrasts, held.rowStep, this.stride);
  }

  /** One contrast's products, from a column of [û y 1 U] on. */
  products(held: Dense, contrast: number, first: number): Dense {
    return held.part(0, contrast * this.stride + first, this.count, this.stride - first);
  }

  clear(): void {
    for (const held of [this.plain, this.adjusted, this.residuals]) held.clear();
    this.count = 0;
  }
}
