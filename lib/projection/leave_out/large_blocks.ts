/** The blocks of clusters with many rows: from their cross-products, or by iteration. */

import { advisedError } from "../../common/messages.ts";
import { entryAt, isDiagonal, submatrix } from "../../numeric/block_diagonal.ts";
import { squareRoot } from "../../numeric/cholesky.ts";
import { chunkRows } from "../../numeric/columns.ts";
import { addProduct, addUpperProduct, columnDots, Dense, product } from "../../numeric/dense.ts";
import type { Applied } from "../../numeric/krylov.ts";
import type { Tally } from "../../numeric/sparse.ts";
import { addScaled, dot, multiplyEach, scale } from "../../numeric/vectors.ts";
import { forEachChunk, heap, withWorkspace } from "../../numeric/workspace.ts";
import type { LocalDummies } from "../effects/dummies.ts";
import { dummySums, localDummies, sliceDummies, subtractDummies } from "../effects/dummies.ts";
import { type LocalWithin, localWithin, removeLocal, withinProducts } from "../effects/within.ts";
import type {
  Adjustment,
  ClusterBlock,
  ClusterVectors,
  DenseBlock,
  Spectrum,
  Targets,
} from "./cluster_block.ts";
import { applyResidualPower, positiveEigen, powerByIteration } from "./cluster_block.ts";
import { loadBasis } from "./hat.ts";
import { loadColumns, LOADINGS, RESIDUAL, type RowBatch } from "./source.ts";

/** What a large cluster supplies. */
interface ClusterProducts {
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
        const lengths = [[plain, images], [plain, adjusted], [solution, adjusted]];
        lengths.forEach(([a, b], i) => heap.set(columnDots(a, b), out.index(i, 0)));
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

/** Up to this many levels, a dense block takes over where iterating fails. */
const MOST_DENSE_LEVELS = 2000;

/**
 * A cluster with many rows that touches many crossed levels, so that neither dense form is small.
 * It needs only products with M_gg, each linear in the rows.
 */
export class IterativeBlock implements ClusterBlock {
  private readonly plainVectors: Float64Array[];

  constructor(
    private readonly rows: ClusterRows,
    targets: Targets,
    private readonly dense?: () => ClusterBlock,
  ) {
    if (targets instanceof Dense) {
      const { columns: length } = targets;
      this.plainVectors = Array.from({ length }, () => new Float64Array(rows.size));
      rows.combine(targets.transposed.copy(), this.plainVectors);
    } else this.plainVectors = rows.partOf(targets);
  }

  private vectors(vectors: Float64Array[], lost?: Float64Array): ClusterVectors {
    const { rows } = this;
    return {
      lost,
      writeProducts: (out) => {
        const all = [...this.plainVectors, ...vectors, ...rows.partOf([rows.batch.residuals])];
        spreadProducts(rows.productsWith(all), rows.dummies.levels, out);
      },
      writeLengths: (out) =>
        this.plainVectors.forEach((z, j) => {
          [dot(z, z), dot(z, vectors[j]), dot(vectors[j], vectors[j])]
            .forEach((length, i) => out.set(i, j, length));
        }),
      writeRows: (columns) => rows.partOf(columns).forEach((part, j) => part.set(vectors[j])),
    };
  }

  /** The product with Γ for the levels touched. */
  private inverse(): (sums: Float64Array) => Float64Array {
    const { crossed } = this.rows.batch, { levels } = this.rows.dummies;
    if (isDiagonal(crossed.inverse)) {
      const diagonal = Float64Array.from(levels, (level) => entryAt(crossed.inverse, level, level));
      return (sums) => multiplyEach(sums, diagonal);
    }
    const block = submatrix(crossed.inverse, levels);
    return (sums) =>
      withWorkspace(() => product(block, Dense.from(sums, sums.length, 1)).entries.slice());
  }

  adjusted(power: Adjustment): ClusterVectors {
    if (power === "plain") return this.vectors(this.plainVectors);
    const { batch, start, size, dummies, within } = this.rows;
    const basis = loadBasis(batch, start, start + size), inverse = this.inverse();
    const residualOf = (vector: Float64Array): Float64Array => {
      const residual = vector.slice();
      for (let j = 0; j < basis.rows; j++) {
        addScaled(residual, basis.row(j), -dot(basis.row(j), vector));
      }
      subtractDummies(residual, dummies, inverse(dummySums(dummies, vector)));
      return removeLocal(residual, within);
    };
    const found: Applied[] = [];
    for (const z of this.plainVectors) {
      const applied = powerByIteration(residualOf, z, power);
      if (applied === undefined) return this.fallBack().adjusted(power);
      found.push(applied);
    }
    const lost = Float64Array.from(found, ({ lost }) => lost);
    return this.vectors(found.map(({ vector }) => vector), lost);
  }

  private fallBack(): ClusterBlock {
    if (this.dense && this.rows.dummies.count <= MOST_DENSE_LEVELS) return this.dense();
    throw advisedError(
      "no-convergence",
      "The solver for a large cluster did not converge, since the other clusters say too little " +
        "about the levels it touches.",
      'CR0 and CR1 still work: call .vcov("CR1").',
    );
  }
}

/** One large cluster's rows of U = [Q D̃], with only the levels it touches, read a chunk at a time. */
export class ClusterRows {
  readonly start: number;
  readonly size: number;
  readonly dummies: LocalDummies;
  readonly within?: LocalWithin;

  constructor(readonly batch: RowBatch, cluster: number, tally: Tally) {
    this.start = batch.starts[cluster];
    this.size = batch.starts[cluster + 1] - this.start;
    this.dummies = localDummies(batch.crossed.dummies, this.start, this.start + this.size, tally);
    this.within = batch.within && localWithin(batch.within, cluster, tally);
  }

  private forEachChunk(visit: (first: number, end: number) => void): void {
    forEachChunk(0, this.size, chunkRows(LOADINGS + this.batch.width), visit);
  }

  /** U′[û y 1 U]. */
  crossProducts(): Dense {
    const { batch, start, dummies } = this, dense = LOADINGS + batch.width;
    const all = Dense.zeros(dense + dummies.count, dense + dummies.count);
    this.forEachChunk((first, end) => {
      const columns = loadColumns(batch, start + first, start + end);
      addUpperProduct(all, columns, columns.transposed);
      const chunk = sliceDummies(dummies, first, end);
      for (let j = 0; j < dense; j++) dummySums(chunk, columns.row(j), all.row(j).subarray(dense));
    });
    all.rowRange(dense).columnRange(dense).assign(withinProducts(dummies, this.within));
    return all.mirror().rowRange(LOADINGS);
  }

  /** V′[û y 1 U], for vectors V that are free of the nested effects. */
  productsWith(vectors: readonly Float64Array[]): Dense {
    const { batch, start, dummies } = this, dense = LOADINGS + batch.width;
    const out = Dense.zeros(vectors.length, dense + dummies.count);
    this.forEachChunk((first, end) => {
      const columns = loadColumns(batch, start + first, start + end);
      addProduct(out, Dense.fromRows(vectors, first, end), columns.transposed);
    });
    vectors.forEach((vector, j) => dummySums(dummies, vector, out.row(j).subarray(dense)));
    return out;
  }

  /** Writes Ux to a vector of `out` for each row x of `coordinates`, which may leave out the levels. */
  combine(coordinates: Dense, out: readonly Float64Array[]): void {
    const { batch, start, dummies } = this, dense = Math.min(batch.width, coordinates.columns);
    out.forEach((vector, j) => {
      vector.fill(0);
      if (coordinates.columns === dense) return;
      subtractDummies(vector, dummies, coordinates.row(j).subarray(dense).map((value) => -value));
      removeLocal(vector, this.within);
    });
    this.forEachChunk((first, end) => {
      const basis = loadBasis(batch, start + first, start + end).rowRange(0, dense);
      const chunk = product(coordinates.columnRange(0, dense), basis);
      out.forEach((vector, j) => addScaled(vector.subarray(first, end), chunk.row(j), 1));
    });
  }

  /** This cluster's part of whole columns. */
  partOf(columns: readonly Float64Array[]): Float64Array[] {
    return columns.map((column) => column.subarray(this.start, this.start + this.size));
  }
}

/** Copies products whose last columns are some levels' into `out`, whose last are all the levels'. */
export function spreadProducts(products: Dense, levels: Int32Array, out: Dense): void {
  const dense = products.columns - levels.length;
  out.assign(products.columnRange(0, Math.min(dense, out.columns)));
  if (out.columns <= dense) return;
  for (let j = 0; j < out.rows; j++) {
    for (let i = 0; i < levels.length; i++) {
      out.set(j, dense + levels[i], products.get(j, dense + i));
    }
  }
}
