/** The sums over clusters for simulated errors, on one contrast of a design that stays fixed. */

import { memoize } from "../../common/once.ts";
import { Dense } from "../../numeric/matrix/dense.ts";
import { Matrix } from "../../numeric/matrix/ml_matrix.ts";
import { product } from "../../numeric/matrix/products.ts";
import { addScaled, dot, dotByRun } from "../../numeric/matrix/vectors.ts";
import { withWorkspace } from "../../numeric/memory/workspace.ts";
import type { Columns } from "../../numeric/solvers/columns.ts";
import { constantColumn } from "../../projection/hat/hat.ts";
import { annihilate, contrastColumns } from "../../projection/least_squares/span.ts";
import type { ClusterDesign } from "../../variance/clusters/cluster_design.ts";
import {
  centeredScore,
  type ResidualScore,
  residualScore,
  type Scores,
} from "../../variance/clusters/scores.ts";
import { blockOf, eigenvectorsOf, type Spectra } from "../../variance/spectra/spectra.ts";
import { passOver } from "../../variance/sums/pass.ts";

/** The column v for which a cluster's score is v_g′û_g. */
export function scoreColumn(
  { passes: { source }, contrasts }: ClusterDesign,
  score: ResidualScore,
): Float64Array {
  return score === residualScore
    ? contrastColumns(source.rows!, contrasts)[0]
    : passOver(source, contrasts, score, { columns: true }).columns[0];
}

/** û′Bû for each column û. */
function blockForms(spectra: Spectra, blocks: Float64Array, columns: Columns): Float64Array {
  const out = new Float64Array(columns.length), { starts } = spectra.hat;
  spectra.clusters.forEach((cluster, g) =>
    withWorkspace(() => {
      const rank = cluster.values.length, rows = Dense.fromRows(columns, starts[g], starts[g + 1]);
      const parts = product(rows, eigenvectorsOf(spectra, g).transposed);
      const images = product(parts, Dense.from(blockOf(blocks, cluster), rank, rank));
      for (let i = 0; i < out.length; i++) out[i] += dot(parts.row(i), images.row(i));
    })
  );
  return out;
}

/** Gives the scores of the fitted values plus each shared column of errors, which it overwrites. */
export function scoreDrawer(design: ClusterDesign): (errors: Columns) => Scores[] {
  const rows = design.passes.source.rows!, { starts } = rows, { fit } = design;
  const columns = new Map<ResidualScore, Float64Array>();
  const scoresOf = (score: ResidualScore, values: Float64Array): Float64Array =>
    dotByRun(memoize(columns, score, () => scoreColumn(design, score)), values, starts);
  const constant = constantColumn(rows), totalWeight = dot(constant, constant);
  const fitted = addScaled(
    addScaled(rows.centered.slice(), constant, fit.outcomeMean),
    rows.residuals,
    -1,
  );
  const explained = scoresOf(residualScore, fitted), ofConstant = scoresOf(residualScore, constant);
  const fittedSum = dot(constant, fitted);

  return (errors) => {
    const outcomes = errors.map((column) =>
      addScaled(scoresOf(residualScore, column), explained, 1)
    );
    const means = errors.map((column) => (fittedSum + dot(constant, column)) / totalWeight);
    annihilate(rows, errors);
    const forms = new Map<Float64Array, Float64Array>();
    return errors.map((residuals, i): Scores => ({
      design,
      get residualVariance(): number {
        return dot(residuals, residuals) / fit.residualFreedom;
      },
      sumOfSquares(score): Matrix {
        const scores = scoresOf(score, residuals);
        return new Matrix([[dot(scores, scores)]]);
      },
      sum(outcome, shift): Matrix {
        const scores = addScaled(
          outcomes[i].slice(),
          ofConstant,
          outcome === centeredScore ? -means[i] : 0,
        );
        return new Matrix([[dot(scores, scoresOf(shift, residuals))]]);
      },
      blockForm: (blocks) =>
        memoize(forms, blocks, () => blockForms(design.spectra("HRK", true), blocks, errors))[i],
    }));
  };
}
