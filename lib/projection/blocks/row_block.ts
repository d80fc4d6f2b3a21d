import { Dense } from "../../numeric/matrix/dense.ts";
import { addUpperProduct, product } from "../../numeric/matrix/products.ts";
import type { Tally } from "../../numeric/matrix/tally.ts";
import { kernels } from "../../numeric/memory/workspace.ts";
import { type Dummies, localDummies } from "../effects/dummies.ts";
import { localWithin, removeLocal } from "../effects/within.ts";
import { CONSTANT, loadColumns, LOADINGS, RESIDUAL, type RowBatch } from "./batch.ts";
import type { Adjustment, ClusterVectors, DenseBlock, Spectrum } from "./cluster_block.ts";
import { crossedBlock } from "./crossed_block.ts";
import { applyResidualPower, positiveEigen } from "./residual_power.ts";

/** The rows of several small clusters, loaded together. */
export interface LoadedRows {
  readonly start: number;
  /** [û y 1 Q], and its transpose. */
  readonly rows: Dense;
  readonly columns: Dense;
  /** A column for each z, room for each v, and û. */
  readonly vectors: Dense;
}

export function loadRows(
  batch: RowBatch,
  contrasts: Dense,
  start: number,
  end: number,
): LoadedRows {
  const columns = loadColumns(batch, start, end), rows = columns.transposed.copy();
  const count = contrasts.columns, vectors = Dense.empty(end - start, 2 * count + 1);
  product(columns.rowRange(LOADINGS, contrasts.rows).transposed, contrasts, vectors);
  vectors.columnRange(2 * count).assign(rows.columnRange(RESIDUAL, 1));
  return { start, rows, columns, vectors };
}

/** Adds V′D to `out`, where V has a row for each row of D from `start`. */
function addDummyProducts(
  out: Dense,
  vectors: Dense,
  { codes, entries }: Dummies,
  start: number,
): void {
  const { rows, columns } = vectors;
  for (let e = 0; e < codes.length; e++) {
    const levels = codes[e], own = entries[e];
    for (let i = 0; i < rows; i++) {
      const to = out.at + levels[start + i], entry = own ? own[start + i] : 1;
      kernels.addToColumn(to, out.rowStep, vectors.index(i, 0), columns, entry);
    }
  }
}

/** A cluster with few rows, solved in n_g × n_g. It is also its own vectors, once adjusted. */
export class RowBlock implements DenseBlock, ClusterVectors {
  lost?: Float64Array;
  private readonly start: number;
  private readonly rows: Dense;
  private readonly vectors: Dense;
  /** The contrasts. */
  private readonly count: number;

  constructor(
    private readonly batch: RowBatch,
    private readonly cluster: number,
    private readonly loaded: LoadedRows,
    private readonly tally: Tally,
  ) {
    this.start = batch.starts[cluster];
    const first = this.start - loaded.start, size = batch.starts[cluster + 1] - this.start;
    this.rows = loaded.rows.rowRange(first, size);
    this.vectors = loaded.vectors.rowRange(first, size);
    this.count = this.vectors.columns >> 1;
  }

  adjusted(adjustment: Adjustment): ClusterVectors {
    const { vectors, count } = this;
    const adjusted = vectors.columnRange(count, count).assign(vectors.columnRange(0, count));
    if (adjustment !== "plain") {
      this.lost = applyResidualPower(this.hatBlock(), adjusted, adjustment);
    }
    return this;
  }

  writeProducts(out: Dense): void {
    const { rows, vectors, batch, start } = this, dense = Math.min(out.columns, rows.columns);
    product(vectors.transposed, rows.columnRange(0, dense), out);
    if (out.columns > dense) {
      addDummyProducts(out.columnRange(dense), vectors, batch.crossed.dummies, start);
    }
  }

  writeLengths(out: Dense): void {
    const { vectors: { at, rowStep, rows }, count } = this;
    kernels.columnLengths(out.at, at, at + count, rowStep, rows, count);
  }

  writeRows(columns: readonly Float64Array[]): void {
    const { vectors, count, start } = this;
    for (let j = 0; j < count; j++) {
      const column = columns[j];
      for (let i = 0; i < vectors.rows; i++) column[start + i] = vectors.get(i, count + j);
    }
  }

  spectrum(): Spectrum {
    const { values, vectors } = positiveEigen(this.hatBlock().mirror()), { rows, start } = this;
    // An eigenvalue that is only rounding may have its vector along the nested effects, where D is not D̃.
    const within = this.batch.within && localWithin(this.batch.within, this.cluster, this.tally);
    for (let i = 0; i < vectors.rows; i++) removeLocal(vectors.row(i), within);
    const local = localDummies(this.batch.crossed.dummies, start, start + rows.rows, this.tally);
    const products = Dense.zeros(values.length, rows.columns + local.count);
    product(vectors, rows, products);
    addDummyProducts(products.columnRange(rows.columns), vectors.transposed.copy(), local, 0);
    return { values, products, levels: local.levels, vectors: () => vectors };
  }

  /** The upper triangle of H_gg. */
  private hatBlock(): Dense {
    const { batch, loaded, rows } = this;
    const columns = loaded.columns.columnRange(this.start - loaded.start, rows.rows);
    const block = crossedBlock(batch, this.cluster, columns.rowRange(CONSTANT, 1), this.tally);
    return addUpperProduct(block, rows.columnRange(LOADINGS), columns.rowRange(LOADINGS));
  }
}
