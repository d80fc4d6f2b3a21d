import { Dense } from "../../numeric/matrix/dense.ts";
import { addProduct, deflate, product } from "../../numeric/matrix/products.ts";
import type { Tally } from "../../numeric/matrix/tally.ts";
import { heap } from "../../numeric/memory/workspace.ts";
import { type Dummies, localDummies } from "../effects/dummies.ts";
import { localWithin, removeLocal } from "../effects/within.ts";
import { CONSTANT, loadColumns, LOADINGS, RESIDUAL, type RowBatch } from "./batch.ts";
import {
  type ClusterVectors,
  type DenseBlock,
  type Power,
  type Spectrum,
  writeLengths,
} from "./cluster_block.ts";
import { positiveEigen, residualPower } from "./residual_power.ts";

/** The rows of several small clusters, loaded together. */
export interface LoadedRows {
  readonly start: number;
  /** [û y 1 Q], and its transpose. */
  readonly rows: Dense;
  readonly columns: Dense;
  /** z, with a column for each contrast. */
  readonly plainVectors: Dense;
}

export function loadRows(
  batch: RowBatch,
  contrasts: Dense,
  start: number,
  end: number,
): LoadedRows {
  const columns = loadColumns(batch, start, end), rows = columns.transposed.copy();
  const plainVectors = product(rows.columnRange(LOADINGS, contrasts.rows), contrasts);
  return { start, rows, columns, plainVectors };
}

/** Adds V′D to `out`, where V has a row for each row of D from `start`. */
function addDummyProducts(
  out: Dense,
  vectors: Dense,
  { codes, entries }: Dummies,
  start: number,
): void {
  const values = heap,
    { rows, columns } = vectors,
    step = vectors.columnStep,
    outStep = out.rowStep;
  for (let e = 0; e < codes.length; e++) {
    const own = entries[e];
    for (let i = 0; i < rows; i++) {
      const entry = own ? own[start + i] : 1;
      let from = vectors.index(i, 0), to = out.at + codes[e][start + i];
      for (let j = 0; j < columns; j++, from += step, to += outStep) {
        values[to] += entry * values[from];
      }
    }
  }
}

class RowVectors implements ClusterVectors {
  constructor(
    private readonly block: RowBlock,
    private readonly vectors: Dense,
    readonly lost?: Float64Array,
  ) {}

  writeProducts(out: Dense): void {
    this.block.writeProducts(this.vectors, 0, out);
  }

  writeLengths(out: Dense): void {
    writeLengths(out, this.block.plainVectors, this.vectors);
  }

  writeRows(columns: readonly Float64Array[]): void {
    const { vectors, block } = this;
    for (let j = 0; j < columns.length; j++) {
      for (let i = 0; i < vectors.rows; i++) columns[j][block.start + i] = vectors.get(i, j);
    }
  }
}

/** A cluster with few rows, solved in n_g × n_g. */
export class RowBlock implements DenseBlock {
  readonly start: number;
  readonly rows: Dense;
  readonly plainVectors: Dense;

  constructor(
    readonly batch: RowBatch,
    private readonly cluster: number,
    private readonly loaded: LoadedRows,
    private readonly tally: Tally,
  ) {
    this.start = batch.starts[cluster];
    const first = this.start - loaded.start, size = batch.starts[cluster + 1] - this.start;
    this.rows = loaded.rows.rowRange(first, size);
    this.plainVectors = loaded.plainVectors.rowRange(first, size);
  }

  plain(): ClusterVectors {
    return new RowVectors(this, this.plainVectors);
  }

  adjusted(power: Power): ClusterVectors {
    const { solution, lost } = residualPower(this.hatBlock(), this.plainVectors, power);
    return new RowVectors(this, solution, lost);
  }

  writeResidualLoadings(out: Dense): void {
    this.writeProducts(this.rows.columnRange(RESIDUAL, 1), LOADINGS, out);
  }

  /** Writes the products of some vectors with the columns of [û y 1 U] from `first`. */
  writeProducts(vectors: Dense, first: number, out: Dense): void {
    const { rows, batch, start } = this, dense = Math.min(out.columns, rows.columns - first);
    product(vectors.transposed, rows.columnRange(first, dense), out);
    if (out.columns > dense) {
      addDummyProducts(out.columnRange(dense), vectors, batch.crossed.dummies, start);
    }
  }

  spectrum(): Spectrum {
    const { values, vectors } = positiveEigen(this.hatBlock()), { rows, start } = this;
    // An eigenvalue that is only rounding may have its vector along the nested effects, where D is not D̃.
    const within = this.batch.within && localWithin(this.batch.within, this.cluster, this.tally);
    for (let i = 0; i < vectors.rows; i++) removeLocal(vectors.row(i), within);
    const local = localDummies(this.batch.crossed.dummies, start, start + rows.rows, this.tally);
    const products = Dense.zeros(values.length, rows.columns + local.count);
    product(vectors, rows, products);
    addDummyProducts(products.columnRange(rows.columns), vectors.transposed, local, 0);
    return { values, products, levels: local.levels, vectors: () => vectors };
  }

  /** H_gg. */
  private hatBlock(): Dense {
    const { batch, loaded, rows } = this, basis = rows.columnRange(LOADINGS);
    const transposed = loaded.columns.part(
      LOADINGS,
      this.start - loaded.start,
      batch.width,
      rows.rows,
    );
    if (batch.crossed.dummies.count === 0) return product(basis, transposed);
    const block = this.crossedBlock();
    if (batch.within) this.transformWithin(block);
    return addProduct(block, basis, transposed);
  }

  /** D_g Γ D_g′. */
  private crossedBlock(): Dense {
    const { dummies: { codes, entries, count }, inverse, diagonal } = this.batch.crossed;
    const { start } = this, size = this.rows.rows, block = Dense.empty(size, size);
    const values = heap, { at } = block;
    for (let pair = 0; pair < codes.length ** 2; pair++) {
      const e = pair % codes.length, f = Math.floor(pair / codes.length);
      const left = codes[e], right = codes[f], a = entries[e], b = entries[f];
      for (let i = 0; i < size; i++) {
        const level = left[start + i], row = level * count, own = a ? a[start + i] : 1;
        for (let j = i; j < size; j++) {
          const other = right[start + j];
          let entry = diagonal ? (other === level ? inverse[level] : 0) : inverse[row + other];
          entry *= b ? own * b[start + j] : own;
          if (pair > 0) entry += values[at + i * size + j];
          values[at + i * size + j] = values[at + j * size + i] = entry;
        }
      }
    }
    return block;
  }

  /** Removes the nested effects from both sides of a symmetric block. */
  private transformWithin(block: Dense): void {
    const within = this.batch.within!, { start, loaded } = this;
    if (within.inner.count > 0) {
      const local = localWithin(within, this.cluster, this.tally);
      for (let side = 0; side < 2; side++) {
        for (let i = 0; i < block.rows; i++) removeLocal(block.row(i), local);
        block.assign(block.transposed.copy());
      }
      return;
    }
    const { codes, slopeColumns } = within.leading, starts = within.leading.starts!;
    for (let level = codes[start]; level <= codes[start + block.rows - 1]; level++) {
      const first = starts[level], size = starts[level + 1] - first;
      deflate(block, loaded.columns.part(CONSTANT, first - loaded.start, 1, size), first - start);
      for (let j = 0; j < slopeColumns.length; j++) {
        const slope = slopeColumns[j].subarray(first, first + size);
        if (slope.some(Boolean)) deflate(block, Dense.from(slope, 1, size), first - start);
      }
    }
  }
}
