import { LeaveoutError } from "../../common/leaveout_error.ts";
import { Dense } from "../../numeric/matrix/dense.ts";
import { type Applied, applyFunction } from "../../numeric/solvers/lanczos.ts";
import { product } from "../../numeric/matrix/products.ts";
import { addScaled, dot, multiplyEach } from "../../numeric/matrix/vectors.ts";
import { withWorkspace } from "../../numeric/memory/workspace.ts";
import { inverseBlock } from "../effects/crossed.ts";
import { dummySums, subtractDummies } from "../effects/dummies.ts";
import { removeLocal } from "../effects/within.ts";
import { loadBasis } from "../hat/hat.ts";
import type { Adjustment, ClusterBlock, ClusterVectors } from "./cluster_block.ts";
import { type ClusterRows, spreadProducts } from "./cluster_rows.ts";
import { pseudoPower } from "./residual_power.ts";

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
    contrasts: Dense,
    private readonly dense: () => ClusterBlock,
  ) {
    this.plainVectors = Array.from(
      { length: contrasts.columns },
      () => new Float64Array(rows.size),
    );
    rows.combine(contrasts.transposed.copy(), this.plainVectors);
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
    if (crossed.diagonal) {
      const diagonal = Float64Array.from(levels, (level) => crossed.inverse[level]);
      return (sums) => multiplyEach(sums, diagonal);
    }
    const block = inverseBlock(crossed, levels);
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
      // The power 0 is M·M⁺. Taken directly, it would seem settled before the null space was met.
      const applied = applyFunction(
        residualOf,
        z,
        (value) => pseudoPower(value, power || -1),
      );
      if (applied === undefined) return this.fallBack().adjusted(power);
      found.push(applied);
    }
    return this.vectors(
      found.map(({ vector }) => power === 0 ? residualOf(vector) : vector),
      Float64Array.from(found, ({ lost }) => lost),
    );
  }

  private fallBack(): ClusterBlock {
    if (this.rows.dummies.count <= MOST_DENSE_LEVELS) return this.dense();
    throw new LeaveoutError(
      "no-convergence",
      "The solver for a large cluster did not converge, since the other clusters say too little " +
        'about the levels it touches. CR0 and CR1 still work: call .vcov("CR1").',
    );
  }
}
