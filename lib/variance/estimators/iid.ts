import { Dense } from "../../numeric/matrix/dense.ts";
import type { Matrix } from "../../numeric/matrix/ml_matrix.ts";
import { product } from "../../numeric/matrix/products.ts";
import { withWorkspace } from "../../numeric/memory/workspace.ts";
import type { ClusterScores } from "../cluster_scores.ts";

/** z′z times the residual variance. */
export function iid(clusters: ClusterScores): Matrix {
  const { contrasts, regression } = clusters;
  return withWorkspace(() => {
    const rows = Dense.fromRows(contrasts, 0, regression.solution.basis.length);
    return clusters.matrix(product(rows, rows.transposed).entries).mul(regression.residualVariance);
  });
}
