import { squareRoot } from "../../numeric/matrix/cholesky.ts";
import { Dense } from "../../numeric/matrix/dense.ts";
import { product } from "../../numeric/matrix/products.ts";
import { scale } from "../../numeric/matrix/vectors.ts";
import { heap } from "../../numeric/memory/workspace.ts";
import { LOADINGS, RESIDUAL } from "./batch.ts";
import type { Adjustment, ClusterVectors, DenseBlock, Spectrum } from "./cluster_block.ts";
import { type ClusterRows, spreadProducts } from "./cluster_rows.ts";
import { applyResidualPower, positiveEigen } from "./residual_power.ts";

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

/** Each column's product with the same column of another matrix, in a row of `out`. */
function writeColumnProducts(out: Dense, row: number, a: Dense, b: Dense): void {
  const values = heap, { rows, columns } = a;
  for (let j = 0; j < columns; j++) {
    let sum = 0;
    for (let i = 0, left = a.at + j, right = b.at + j; i < rows; i++) {
      sum += values[left] * values[right];
      left += a.rowStep, right += b.rowStep;
    }
    out.set(row, j, sum);
  }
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
  /** A column for each contrast's c, and room for as many more: z and v are V times these. */
  private readonly both: Dense;

  constructor(private readonly source: ClusterProducts, contrasts: Dense) {
    this.triangle = source.levels.length > 0 ? squareRoot(source.inverse) : source.inverse;
    this.products = this.withLevelRows(source.products, this.triangle);
    this.hat = this.withLevelRows(this.products.columnRange(LOADINGS).transposed, this.triangle);
    this.both = Dense.zeros(this.hat.rows, 2 * contrasts.columns).assign(contrasts);
  }

  /** A matrix with its last rows, those of the levels, multiplied by `left`. */
  private withLevelRows(matrix: Dense, left: Dense): Dense {
    const copy = matrix.copy(), first = matrix.rows - left.rows;
    if (left.rows > 0) product(left, matrix.rowRange(first), copy.rowRange(first));
    return copy;
  }

  /** The coordinates on U, one row each, of the vectors Vx for the columns x. */
  private coordinates(solution: Dense): Dense {
    return this.withLevelRows(solution, this.triangle.transposed).transposed.copy();
  }

  adjusted(adjustment: Adjustment): ClusterVectors {
    const { source, products, hat, both } = this, count = both.columns / 2;
    const plain = both.columnRange(0, count);
    const solution = both.columnRange(count).assign(plain);
    return {
      lost: adjustment === "plain" ? undefined : applyResidualPower(hat, solution, adjustment),
      writeProducts(out): void {
        const all = Dense.empty(out.rows, products.columns);
        product(both.transposed, products, all);
        all.rowRange(2 * count).clear().columnRange(LOADINGS)
          .assign(source.products.columnRange(RESIDUAL, 1).transposed);
        spreadProducts(all, source.levels, out);
      },
      writeLengths(out): void {
        const images = product(hat, both), adjusted = images.columnRange(count);
        writeColumnProducts(out, 0, plain, images);
        writeColumnProducts(out, 1, plain, adjusted);
        writeColumnProducts(out, 2, solution, adjusted);
      },
      writeRows: (columns) =>
        source.rows!.combine(this.coordinates(solution), source.rows!.partOf(columns)),
    };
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
