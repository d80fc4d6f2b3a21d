/** The block of a cluster with few rows, formed as an n_g × n_g matrix. */

import { addUpperProduct, deflate, Dense, product } from "../../numeric/dense.ts";
import type { Tally } from "../../numeric/sparse.ts";
import { heap, kernels } from "../../numeric/workspace.ts";
import { type Dummies, localDummies } from "../effects/dummies.ts";
import { localWithin, removeLocal, type Within } from "../effects/within.ts";
import type { Adjustment, ClusterVectors, DenseBlock, Spectrum, Targets } from "./cluster_block.ts";
import { applyResidualPower, positiveEigen, targetCount } from "./cluster_block.ts";
import type { Crossed, Hat } from "./hat.ts";
import { CONSTANT, loadColumns, LOADINGS, RESIDUAL, type RowBatch } from "./source.ts";

/** The rows of several small clusters, loaded together. */
interface LoadedRows {
  readonly start: number;
  /** [û y 1 Q], and its transpose. */
  readonly rows: Dense;
  readonly columns: Dense;
  /** A column for each z, room for each v, and û. */
  readonly vectors: Dense;
}

export function loadRows(batch: RowBatch, z: Targets, start: number, end: number): LoadedRows {
  const columns = loadColumns(batch, start, end), rows = columns.transposed.copy();
  const count = targetCount(z), vectors = Dense.empty(end - start, 2 * count + 1);
  if (z instanceof Dense) {
    product(columns.rowRange(LOADINGS, z.rows).transposed, z, vectors);
  } else vectors.assign(Dense.fromRows(z, start, end).transposed);
  vectors.columnRange(2 * count).assign(rows.columnRange(RESIDUAL, 1));
  return { start, rows, columns, vectors };
}

/** Adds V′D to `out`, where V has a row for each row of D from `start`. */
function addDummyProducts(out: Dense, vectors: Dense, dummies: Dummies, start: number): void {
  const { rows, columns } = vectors, { codes, entries } = dummies;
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
  /** [z v û], with a z and a v for each contrast. */
  private readonly vectors: Dense;
  /** The number of contrasts. */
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
    this.count = (this.vectors.columns - 1) / 2;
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

/** D_g Γ D_g′. */
function untransformed(crossed: Crossed, start: number, size: number): Dense {
  const { codes, entries } = crossed.dummies;
  const { values: inverse, offsets, places, sets } = crossed.inverse;
  const block = Dense.zeros(size, size), values = heap;
  for (let pair = 0; pair < codes.length ** 2; pair++) {
    const e = pair % codes.length, f = Math.floor(pair / codes.length);
    const left = codes[e], right = codes[f], a = entries[e], b = entries[f];
    for (let i = 0; i < size; i++) {
      const row = offsets[left[start + i]], set = sets[left[start + i]], own = a ? a[start + i] : 1;
      for (let j = start + i, end = start + size, at = block.index(i, i); j < end; j++, at++) {
        const other = right[j];
        if (sets[other] === set) {
          values[at] += (b ? own * b[j] : own) * inverse[row + places[other]];
        }
      }
    }
  }
  return block.mirror();
}

/** Removes one nested effect from both sides of a symmetric block. */
function removeLevels(block: Dense, { leading }: Within, start: number, constant: Dense): void {
  const { codes, slopes } = leading, starts = leading.starts!;
  for (let level = codes[start]; level <= codes[start + block.rows - 1]; level++) {
    const first = starts[level], size = starts[level + 1] - first;
    deflate(block, constant.columnRange(first - start, size), first - start);
    for (let j = 0; j < slopes.length; j++) {
      const slope = slopes[j].column.subarray(first, first + size);
      if (slope.some(Boolean)) deflate(block, Dense.from(slope, 1, size), first - start);
    }
  }
}

/** D̃_g Γ D̃_g′. `constant` is a row with the cluster's root weights, and `tally` is spare room. */
function crossedBlock(hat: Hat, cluster: number, constant: Dense, tally: Tally): Dense {
  const { crossed, within } = hat, start = hat.starts[cluster], size = constant.columns;
  const block = untransformed(crossed, start, size);
  if (within === undefined) return block;
  if (within.inner.count === 0) removeLevels(block, within, start, constant);
  else {
    const local = localWithin(within, cluster, tally);
    for (let side = 0; side < 2; side++) {
      for (let i = 0; i < size; i++) removeLocal(block.row(i), local);
      block.assign(block.transposed.copy());
    }
  }
  return block;
}
