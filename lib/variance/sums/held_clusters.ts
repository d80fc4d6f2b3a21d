import { Dense } from "../../numeric/dense.ts";
import { LOADINGS } from "../../projection/leave_out/source.ts";

/** The vectors whose products are held, in the order that a block writes them. */
export const KINDS = ["plain", "adjusted", "residuals"] as const;
export type Kind = typeof KINDS[number];

/** The sizes that settle how much a pass holds and sums. */
export interface Shape {
  readonly contrasts: number;
  /** The columns of U, or zero where the pass takes no loadings. */
  readonly loadings: number;
  /** Whether each cluster is one row, so that its v is a multiple of its z. */
  readonly isUnclustered: boolean;
}

/**
 * The products of a few clusters, a row for each, waiting to be summed together. For each contrast
 * there are two vectors: the plain z_g, and the adjusted v_g.
 */
export class HeldClusters {
  /** z′z (less any part in the null space of M_gg), z′v and v′v, each for all the contrasts. */
  readonly lengths: Dense;
  /** The columns of [û y 1 U]. */
  readonly stride: number;
  count = 0;
  /** x′[û y 1 U], with a row for each vector x, which holds one cluster after another. */
  readonly #products: Dense;

  constructor(readonly shape: Shape) {
    const { contrasts, loadings } = shape, stride = this.stride = LOADINGS + loadings;
    const least = stride > 128 ? 64 : 32;
    const capacity = Math.max(least, Math.floor(2 ** 14 / (contrasts * stride)));
    // The padding keeps the rows from competing for the same cache lines.
    this.#products = Dense.zeros(2 * contrasts + 1, capacity * stride + 8);
    this.lengths = Dense.empty(capacity, 3 * contrasts);
  }

  get isFull(): boolean {
    return this.count === this.lengths.rows;
  }

  /** Where the next cluster writes its products. */
  get nextProducts(): Dense {
    return this.#products.columnRange(this.count * this.stride, this.stride);
  }

  get nextLengths(): Dense {
    const { contrasts } = this.shape;
    return new Dense(this.lengths.index(this.count, 0), 3, contrasts, contrasts, 1);
  }

  #at(kind: Kind, contrast: number, column: number): number {
    return this.#products.index(KINDS.indexOf(kind) * this.shape.contrasts + contrast, column);
  }

  /** The products with û, y or 1, with a column for each contrast. */
  scores(kind: Kind, column: number): Dense {
    const { count, shape, stride } = this;
    return new Dense(
      this.#at(kind, 0, column),
      count,
      shape.contrasts,
      stride,
      this.#products.rowStep,
    );
  }

  /** One vector's products, from a column of [û y 1 U] on. There is one û, as contrast 0. */
  products(kind: Kind, contrast: number, first: number): Dense {
    const { count, stride } = this;
    return new Dense(this.#at(kind, contrast, first), count, stride - first, stride, 1);
  }

  clear(): void {
    this.#products.clear();
    this.count = 0;
  }
}
