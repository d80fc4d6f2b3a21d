import { squareRoot } from "../../numeric/matrix/cholesky.ts";
import { Dense } from "../../numeric/matrix/dense.ts";
import { product } from "../../numeric/matrix/products.ts";
import { scale } from "../../numeric/matrix/vectors.ts";
import { LOADINGS, RESIDUAL } from "./batch.ts";
import {
  type ClusterVectors,
  type DenseBlock,
  type Power,
  type Spectrum,
  writeLengths,
} from "./cluster_block.ts";
import { type ClusterRows, spreadProducts } from "./cluster_rows.ts";
import { positiveEigen, residualPower } from "./residual_power.ts";

/** What a large cluster supplies. */
export interface ClusterProducts {
  /** U′[û y 1 U], over Q's columns and then the levels that the cluster touches. */
  readonly products: Dense;
  readonly levels: Int32Array;
  /** Γ for those levels. */
  readonly inverse: Dense;
  /** No variance but HRK needs these. */
  readonly rows?: ClusterRows;
}

/**
 * A cluster with more rows than columns, solved in p × p by Woodbury's identity. With F′F = diag(I,
 * Γ) and V = UF′, H_gg = VV′ and z_g = Vc, so that f(I − VV′)z_g = V·f(I − V′V)c.
 */
export class ProductBlock implements DenseBlock {
  private readonly triangle: Dense;
  /** V′[û y 1 U]. */
  private readonly products: Dense;
  /** V′V. */
  private readonly hat: Dense;
  private readonly contrasts: Dense;

  constructor(private readonly source: ClusterProducts, contrasts: Dense) {
    this.triangle = squareRoot(source.inverse);
    this.products = this.withLevelRows(source.products, this.triangle);
    this.hat = this.withLevelRows(this.products.columnRange(LOADINGS).transposed, this.triangle);
    this.contrasts = Dense.zeros(this.hat.rows, contrasts.columns).assign(contrasts);
  }

  /** A matrix with its last rows, those of the levels, multiplied by `left`. */
  private withLevelRows(matrix: Dense, left: Dense): Dense {
    const copy = matrix.copy(), first = matrix.rows - left.rows;
    product(left, matrix.rowRange(first), copy.rowRange(first));
    return copy;
  }

  /** The coordinates on U, one row each, of the vectors Vx for the columns x. */
  private coordinates(solution: Dense): Dense {
    return this.withLevelRows(solution, this.triangle.transposed).transposed.copy();
  }

  private vectors(solution: Dense, lost?: Float64Array): ClusterVectors {
    const { source, products, hat, contrasts } = this;
    return {
      lost,
      writeProducts: (out) =>
        spreadProducts(product(solution.transposed, products), source.levels, out),
      writeLengths: (out) =>
        writeLengths(out, contrasts, solution, product(hat, contrasts), product(hat, solution)),
      writeRows: (columns) =>
        source.rows!.combine(this.coordinates(solution), source.rows!.partOf(columns)),
    };
  }

  plain(): ClusterVectors {
    return this.vectors(this.contrasts);
  }

  adjusted(power: Power): ClusterVectors {
    const { solution, lost } = residualPower(this.hat, this.contrasts, power);
    return this.vectors(solution, lost);
  }

  writeResidualLoadings(out: Dense): void {
    const { products, levels } = this.source;
    spreadProducts(products.columnRange(RESIDUAL, 1).transposed, levels, out);
  }

  spectrum(): Spectrum {
    const { values, vectors } = positiveEigen(this.hat);
    values.forEach((value, i) => scale(vectors.row(i), 1 / Math.sqrt(value)));
    return {
      values,
      products: product(vectors, this.products),
      levels: this.source.levels,
      vectors: () => {
        const rows = this.source.rows!, out = Dense.empty(values.length, rows.size);
        rows.combine(this.coordinates(vectors.transposed), values.map((_, i) => out.row(i)));
        return out;
      },
    };
  }
}
