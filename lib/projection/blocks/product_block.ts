import { squareRoot } from "../../numeric/matrix/cholesky.ts";
import { Dense } from "../../numeric/matrix/dense.ts";
import { product } from "../../numeric/matrix/products.ts";
import { scale } from "../../numeric/matrix/vectors.ts";
import { LOADINGS } from "../hat/hat.ts";
import type { ClusterVectors, DenseBlock, Power, Spectrum } from "./cluster_block.ts";
import { spreadProducts } from "./cluster_rows.ts";
import { positiveEigen, residualPower } from "./residual_power.ts";

/** What a large cluster supplies. Its variances need the first three alone, and so no rows. */
export interface ClusterProducts {
  /** U′[û y 1 U], over Q's columns and then the levels that the cluster touches. */
  readonly products: Dense;
  readonly levels: Int32Array;
  /** Γ for those levels. */
  readonly inverse: Dense;
  /** Writes Ux, for each row x, to the cluster's part of whole columns. */
  writeRows(coordinates: Dense, columns: readonly Float64Array[]): void;
  /** The same as the rows of a matrix. */
  rowsOf(coordinates: Dense): Dense;
}

/**
 * A cluster with more rows than columns, solved in p × p by Woodbury's identity. With F′F = diag(I,
 * Γ) and V = UF′, H_gg = VV′ and z_g = Vc, so that f(I − VV′)z_g = V·f(I − V′V)c.
 */
export class ProductBlock implements DenseBlock {
  private readonly root: Dense;
  /** V′[û y 1 U]. */
  private readonly products: Dense;
  /** V′V. */
  private readonly hat: Dense;
  private readonly contrasts: Dense;

  constructor(private readonly source: ClusterProducts, contrasts: Dense) {
    this.root = squareRoot(source.inverse);
    this.products = this.withLevelRows(source.products, this.root);
    this.hat = this.withLevelRows(this.products.columnRange(LOADINGS).transposed, this.root);
    this.contrasts = Dense.zeros(this.hat.rows, contrasts.columns).assign(contrasts);
  }

  /** A copy of a matrix with its last rows, those of the levels, multiplied by `factor`. */
  private withLevelRows(matrix: Dense, factor: Dense): Dense {
    const copy = matrix.copy(), first = matrix.rows - factor.rows;
    product(factor, matrix.rowRange(first), copy.rowRange(first));
    return copy;
  }

  /** The coordinates on U, one row each, of the vectors Vx for the columns x. */
  private coordinates(solution: Dense): Dense {
    return this.withLevelRows(solution, this.root.transposed).transposed.copy();
  }

  private vectors(solution: Dense, lost?: Float64Array): ClusterVectors {
    const { source, products } = this;
    return {
      lost,
      writeProducts: (out) =>
        spreadProducts(product(solution.transposed, products), source.levels, out),
      writeRows: (columns) => source.writeRows(this.coordinates(solution), columns),
    };
  }

  plain(): ClusterVectors {
    return this.vectors(this.contrasts);
  }

  adjusted(power: Power): ClusterVectors {
    const { solution, lost } = residualPower(this.hat, this.contrasts, power);
    return this.vectors(solution, lost);
  }

  spectrum(): Spectrum {
    const { values, vectors } = positiveEigen(this.hat);
    values.forEach((value, i) => scale(vectors.row(i), 1 / Math.sqrt(value)));
    return {
      values,
      products: product(vectors, this.products),
      levels: this.source.levels,
      vectors: () => this.source.rowsOf(this.coordinates(vectors.transposed)),
    };
  }
}
