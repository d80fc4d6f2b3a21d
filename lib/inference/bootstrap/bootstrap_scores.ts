/**
 * The wild bootstrap's refits, from cluster sums alone. For a unit z and a null value δ below the
 * estimate, the restricted residuals are û + δz, so all that a draw gives is linear in δ.
 */

import { applyInverseToRows, type Hat } from "../../projection/hat/hat.ts";
import {
  addLevelProducts,
  basisLoadings,
  type Cells,
  cellsOf,
  levelLoadings,
} from "../../variance/sums/loadings.ts";
import { Dense } from "../../numeric/matrix/dense.ts";
import { addProduct, product } from "../../numeric/matrix/products.ts";
import { dotByRun } from "../../numeric/matrix/vectors.ts";
import { heap, withWorkspace } from "../../numeric/memory/workspace.ts";

/** The sums of one column e, which is û or z. */
interface Sums {
  /** z_g′e_g. */
  readonly own: Float64Array;
  /** Its loadings on Q, cluster after cluster, and on the crossed levels. */
  readonly basis: Float64Array;
  readonly levels: Float64Array;
}

export interface WildScores {
  /** z_g′e_g for û and for z. */
  readonly own: readonly [Float64Array, Float64Array];
  /**
   * For û and for z, z_g′(M(v∘e))_g. Like `weights`, each has a row per cluster and a column per
   * draw.
   */
  refit(weights: Dense): [Dense, Dense];
}

/** to[toRow] += factor·from[fromRow]. */
function addRow(to: Dense, toRow: number, from: Dense, fromRow: number, factor: number): void {
  const values = heap, target = to.index(toRow, 0), source = from.index(fromRow, 0);
  for (let j = 0; j < to.columns; j++) values[target + j] += factor * values[source + j];
}

function forEachCell(
  { starts, columns }: Cells,
  visit: (cluster: number, level: number, cell: number) => void,
): void {
  for (let g = 0; g + 1 < starts.length; g++) {
    for (let cell = starts[g]; cell < starts[g + 1]; cell++) visit(g, columns[cell], cell);
  }
}

/** v_g z_g′e_g − a_g′Γ Σ v_h U_h′e_h, where a_g holds the loadings of z_g. */
function refitted(hat: Hat, cells: Cells, z: Sums, e: Sums, weights: Dense): Dense {
  const scores = Dense.zeros(weights.rows, weights.columns);
  withWorkspace(() => {
    const basisOf = ({ basis }: Sums): Dense => Dense.from(basis, weights.rows, hat.width);
    addProduct(scores, basisOf(z), product(basisOf(e).transposed, weights), -1);
    const levels = Dense.zeros(cells.width, weights.columns);
    addLevelProducts(levels, cells, e.levels, weights, 0);
    applyInverseToRows(hat, levels);
    forEachCell(cells, (g, level, cell) => addRow(scores, g, levels, level, -z.levels[cell]));
    e.own.forEach((own, g) => addRow(scores, g, weights, g, own));
  });
  return scores;
}

export function wildScores(hat: Hat, z: Float64Array): WildScores {
  const count = hat.starts.length - 1, cells = cellsOf(hat), columns = [hat.residuals, z];
  const [ofResiduals, ofWeights] = withWorkspace(() =>
    basisLoadings(hat, columns, 0, count).map((basis, j): Sums => ({
      own: dotByRun(z, columns[j], hat.starts),
      basis: basis.copy().entries.slice(),
      levels: levelLoadings(cells, columns[j]),
    }))
  );
  const own = [ofResiduals.own, ofWeights.own] as const;
  const refit = (weights: Dense): [Dense, Dense] => [
    refitted(hat, cells, ofWeights, ofResiduals, weights),
    refitted(hat, cells, ofWeights, ofWeights, weights),
  ];

  // With few clusters the whole map is a small matrix, whatever the columns and levels.
  const perDraw = count * hat.width + 8 * cells.columns.length + hat.crossed.inverse.length;
  if (count ** 2 > perDraw || count * cells.width > 2 ** 26) return { own, refit };
  const maps = withWorkspace(() => refit(Dense.identity(count)).map((map) => map.entries.slice()));
  const apply = (map: Float64Array, weights: Dense): Dense =>
    product(Dense.from(map, count, count), weights);
  return { own, refit: (weights) => [apply(maps[0], weights), apply(maps[1], weights)] };
}
