/**
 * The wild bootstrap's refits, from cluster sums alone. For a unit z and a null value δ below the
 * estimate, the restricted residuals are û + δz, so all that a draw gives is linear in δ.
 */

import { Dense } from "../../numeric/matrix/dense.ts";
import { addProduct, product } from "../../numeric/matrix/products.ts";
import { addScaled, dotByRun } from "../../numeric/matrix/vectors.ts";
import { withWorkspace } from "../../numeric/memory/workspace.ts";
import type { RowBatch } from "../../projection/blocks/batch.ts";
import { dummySums } from "../../projection/effects/dummies.ts";
import type { Hat } from "../../projection/hat/hat.ts";
import { applyLevelInverse } from "../../projection/hat/loading_space.ts";
import {
  addByLevel,
  basisLoadings,
  type Cells,
  cellsOf,
  subtractByCluster,
} from "../../variance/sums/loadings.ts";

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
   * For û and for z, z_g′(M(v∘e))_g. Like `multipliers`, each has a row per cluster and a column per
   * draw.
   */
  refit(multipliers: Dense): [Dense, Dense];
}

/** v_g z_g′e_g − a_g′Γ Σ v_h U_h′e_h, where a_g holds the loadings of z_g. */
function refitted(hat: Hat, cells: Cells, z: Sums, e: Sums, multipliers: Dense): Dense {
  const scores = Dense.zeros(multipliers.rows, multipliers.columns);
  withWorkspace(() => {
    const basisOf = ({ basis }: Sums): Dense => Dense.from(basis, multipliers.rows, hat.width);
    addProduct(scores, basisOf(z), product(basisOf(e).transposed, multipliers), -1);
    const levels = Dense.zeros(cells.width, multipliers.columns);
    addByLevel(levels, cells, e.levels, multipliers, 0);
    applyLevelInverse(hat.crossed, levels);
    subtractByCluster(scores, cells, z.levels, levels, 0);
    e.own.forEach((own, g) => addScaled(scores.row(g), multipliers.row(g), own));
  });
  return scores;
}

export function wildScores(hat: RowBatch, z: Float64Array): WildScores {
  const count = hat.starts.length - 1, cells = cellsOf(hat), columns = [hat.residuals, z];
  const [ofResiduals, ofContrast] = withWorkspace(() =>
    basisLoadings(hat, columns, 0, count).map((basis, j): Sums => ({
      own: dotByRun(z, columns[j], hat.starts),
      basis: basis.copy().entries.slice(),
      levels: dummySums(cells.dummies, columns[j]),
    }))
  );
  const own = [ofResiduals.own, ofContrast.own] as const;
  const refit = (multipliers: Dense): [Dense, Dense] => [
    refitted(hat, cells, ofContrast, ofResiduals, multipliers),
    refitted(hat, cells, ofContrast, ofContrast, multipliers),
  ];

  // With few clusters the whole map is a small matrix, whatever the columns and levels.
  const perDraw = count * hat.width + 8 * cells.columns.length + hat.crossed.inverse.length;
  if (count ** 2 > perDraw || count * cells.width > 2 ** 26) return { own, refit };
  const maps = withWorkspace(() => refit(Dense.identity(count)).map((map) => map.entries.slice()));
  const apply = (map: Float64Array, multipliers: Dense): Dense =>
    product(Dense.from(map, count, count), multipliers);
  return {
    own,
    refit: (multipliers) => [apply(maps[0], multipliers), apply(maps[1], multipliers)],
  };
}
