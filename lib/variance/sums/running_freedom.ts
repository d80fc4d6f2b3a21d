/**
 * LCOC's degrees of freedom from running sums, in the same pass as its variance. This is the fast
 * path for designs whose p × p matrices are small; satterthwaite.ts is the general one.
 */

import { Dense } from "../../numeric/matrix/dense.ts";
import { addProduct, traceOfProduct } from "../../numeric/matrix/products.ts";
import { heap, withWorkspace } from "../../numeric/memory/workspace.ts";
import { applyInverseToRows, type Hat } from "../../projection/hat/hat.ts";
import { MOST_CANCELLED } from "./pair_sum.ts";

/** After A′B come Σ(z′z)², Σ(z′Hw)² and Σ(z′z)(z′w), each over the clusters. */
const SQUARES = 0, OWN_PAIRS = 1, MIXED = 2, SCALARS = 3;
const MOST_ENTRIES = 2 ** 21;
const MOST_SPARE_LEVELS = 64;

export function loadingCount(hat: Hat): number {
  return hat.width + hat.crossed.dummies.count;
}

/** The numbers kept for one contrast. */
export function runningLength(hat: Hat): number {
  return loadingCount(hat) ** 2 + SCALARS;
}

export function canRun(hat: Hat, contrasts: number): boolean {
  return contrasts * runningLength(hat) <= MOST_ENTRIES &&
    hat.crossed.dummies.count <= hat.width + MOST_SPARE_LEVELS;
}

/** Adds some clusters, given the loadings of their z_g in A and of their M_gg⁺z_g in B. */
export function addClusters(sums: Dense, contrast: Float64Array, a: Dense, b: Dense): void {
  const size = a.columns, values = heap;
  addProduct(new Dense(sums.at, size, size, size, 1), a.transposed, b);
  let squares = 0, ownPairs = 0, mixed = 0;
  for (let g = 0; g < a.rows; g++) {
    const rowA = a.index(g, 0), rowB = b.index(g, 0);
    let zz = 0, zw = 0;
    for (let j = 0; j < contrast.length; j++) {
      zz += contrast[j] * values[rowA + j];
      zw += contrast[j] * values[rowB + j];
    }
    squares += zz * zz;
    ownPairs += (zw - zz) * (zw - zz);
    mixed += zz * zw;
  }
  sums.add(0, size ** 2 + SQUARES, squares);
  sums.add(0, size ** 2 + OWN_PAIRS, ownPairs);
  sums.add(0, size ** 2 + MIXED, mixed);
}

/** For a contrast of unit length. Gives undefined where cancellation would cost too many digits. */
export function runningFreedom(hat: Hat, sums: Float64Array): number | undefined {
  const size = loadingCount(hat), scalars = sums.subarray(size ** 2);
  if (scalars[OWN_PAIRS] > MOST_CANCELLED * scalars[SQUARES]) return undefined;
  return withWorkspace(() => {
    const products = Dense.from(sums.subarray(0, size ** 2), size, size);
    applyInverseToRows(hat, products.rowRange(hat.width));
    const pairs = scalars[SQUARES] + traceOfProduct(products, products) - scalars[OWN_PAIRS];
    return 2 / (pairs + scalars[MIXED]);
  });
}
