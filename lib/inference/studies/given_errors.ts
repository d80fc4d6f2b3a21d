import type { Dataset, Row } from "../../data/column.ts";
import { LeaveoutError } from "../../common/leaveout_error.ts";
import { checkedCholesky } from "../../numeric/matrix/definite.ts";
import { Dense } from "../../numeric/matrix/dense.ts";
import { withWorkspace } from "../../numeric/memory/workspace.ts";
import { badArgument } from "../../common/options.ts";
import { type ClusterErrors, factoredErrors } from "./cluster_errors.ts";

/** A square matrix: an array of rows, or an ml-matrix `Matrix`. */
export type CovarianceMatrix = ArrayLike<ArrayLike<number>> | {
  /** Its rows. */
  to2DArray(): number[][];
};

/** The errors of the cluster with these input rows, from the user's function. */
export function givenErrors(
  covariance: (rows: Row[]) => CovarianceMatrix,
  rows: Int32Array,
  data: Dataset,
  cluster: () => string,
): ClusterErrors {
  const size = rows.length, inInputOrder = [...rows.keys()].sort((a, b) => rows[a] - rows[b]);
  const given = covariance(inInputOrder.map((i) => data.row(rows[i])));
  const matrix = typeof given === "object" && given !== null && "to2DArray" in given
    ? given.to2DArray()
    : given;
  if (matrix?.length !== size || Array.from(matrix).some((row) => row?.length !== size)) {
    throw badArgument(
      `The errors function must give a ${size} × ${size} matrix for ${cluster()}, one row for each of its rows.`,
    );
  }
  return withWorkspace(() => {
    const ordered = Dense.empty(size, size);
    inInputOrder.forEach((row, i) =>
      inInputOrder.forEach((column, j) => {
        const entry = matrix[i][j], gap = Math.abs(entry - matrix[j][i]);
        if (
          !Number.isFinite(entry) || gap > 1e-10 * Math.sqrt(Math.abs(matrix[i][i] * matrix[j][j]))
        ) {
          throw badArgument(
            `The covariance for ${cluster()} must be finite and symmetric, but entry [${i}][${j}] ` +
              `is ${entry} and entry [${j}][${i}] is ${matrix[j][i]}.`,
          );
        }
        ordered.set(row, column, entry);
      })
    );
    const triangle = checkedCholesky(ordered);
    if (triangle) return factoredErrors(triangle.toRows().map((row, i) => row.fill(0, 0, i)));
    throw new LeaveoutError(
      "not-positive-definite",
      `The covariance for ${cluster()} is not positive definite. Check its variances and correlations.`,
    );
  });
}
