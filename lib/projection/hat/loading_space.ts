/**
 * H = QQ′ + D̃ΓD̃′ = U·diag(I, Γ)·U′, with U = [Q D̃]. A vector's loadings are its products with U,
 * and clusters meet only through those.
 */

import { Dense } from "../../numeric/matrix/dense.ts";
import { product } from "../../numeric/matrix/products.ts";
import { forEachChunk, withWorkspace } from "../../numeric/memory/workspace.ts";
import type { LevelInverse } from "../effects/crossed.ts";

export interface LoadingSpace {
  /** The columns of Q, the expanded ones included. */
  readonly width: number;
  readonly crossed: LevelInverse;
}

/** The columns of U. */
export function loadingCount({ width, crossed }: LoadingSpace): number {
  return width + crossed.levels;
}

/** Multiplies by diag(I, Γ), in place, a matrix with a row for each column of U. */
export function applyInverse({ width, crossed }: LoadingSpace, loadings: Dense): Dense {
  applyLevelInverse(crossed, loadings.rowRange(width));
  return loadings;
}

/** Multiplies by Γ, in place, a matrix with a row for each crossed level. */
export function applyLevelInverse({ inverse, diagonal }: LevelInverse, levels: Dense): void {
  const size = levels.rows, step = 96;
  if (diagonal) {
    for (let i = 0; i < size; i++) {
      for (let j = 0; j < levels.columns; j++) levels.set(i, j, levels.get(i, j) * inverse[i]);
    }
    return;
  }
  withWorkspace(() => {
    const before = levels.copy();
    forEachChunk(0, size, step, (first, end) => {
      const strip = Dense.from(inverse.subarray(first * size, end * size), end - first, size);
      product(strip, before, levels.rowRange(first, strip.rows));
    });
  });
}
