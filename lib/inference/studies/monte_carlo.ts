/** The estimators on simulated errors, for one contrast of a design that stays fixed. */

import type { Steps } from "../../common/interrupt.ts";
import { badArgument, noteOf } from "../../common/messages.ts";
import { memoize } from "../../common/once.ts";
import type { Repetitions } from "../../common/options.ts";
import { columnDots, Dense, product } from "../../numeric/dense.ts";
import { Matrix } from "../../numeric/ml_matrix.ts";
import type { Random } from "../../numeric/random.ts";
import { addScaled, type Columns, dot, dotByRun, sum } from "../../numeric/vectors.ts";
import { forEachScoped, sharedColumns } from "../../numeric/workspace.ts";
import { annihilate, contrastColumns } from "../../projection/least_squares/prepare_columns.ts";
import { constantColumn } from "../../projection/leave_out/source.ts";
import type { ClusterDesign } from "../../variance/clusters/cluster_design.ts";
import { type LinearizedFit, requireRows } from "../../variance/clusters/linearized_fit.ts";
import type { ResidualScore, Scores } from "../../variance/clusters/scores.ts";
import { centeredScore, residualScore } from "../../variance/clusters/scores.ts";
import type { EstimatorName } from "../../variance/estimators.ts";
import { estimatorName, requireIndependence, usualCrossfit } from "../../variance/estimators.ts";
import type { Spectra } from "../../variance/spectra/spectra.ts";
import { blockOf, eigenvectorsOf, spectralObstacle } from "../../variance/spectra/spectra.ts";
import type { EstimatorText, SimulationResult, SimulationRow } from "../results.ts";
import type { Estimates } from "../tests.ts";
import { essentialNotes, hrkNotes } from "../variance_notes.ts";
import { covarianceTimes, type ErrorModel } from "./error_models.ts";

/** A study of one coefficient, whose fitted model is taken for the truth. */
export interface Study extends Required<Repetitions> {
  readonly estimate: Estimates;
  readonly errors: ErrorModel;
  readonly estimators?: readonly EstimatorText[];
  readonly level: number;
  readonly random: Random;
}

/** Draws errors again and again on the one design. */
export function* monteCarlo(study: Study): Steps<SimulationResult> {
  const { estimate, errors, reps, seed, level, random } = study;
  const { variances } = estimate, { fit, design } = variances, [norm] = design.norms;
  const rows = requireRows(fit, "Simulation"), { n, starts } = rows;
  const estimators = [...studied(fit, study.estimators)];

  const notes = essentialNotes(estimate);
  const hasHrk = estimators.some(([, name]) => name === "HRK");
  const obstacle = hasHrk && spectralObstacle(rows);
  if (obstacle) notes.push(noteOf(obstacle));
  else if (hasHrk) {
    design.spectra("HRK", true);
    notes.push(...hrkNotes(estimate));
  }
  const isReachable = (name: EstimatorName): boolean => name !== "HRK" || !obstacle;

  const z = scoreColumn(design, residualScore), draw = scoreDrawer(design);
  const misses = new Float64Array(reps);
  const found = estimators.map(() => new Float64Array(reps).fill(NaN));
  const batch = Math.min(reps, 100, Math.ceil(2 ** 20 / n));
  const room = sharedColumns(batch, n);
  for (let first = 0; first < reps; first += batch) {
    const columns = room.slice(0, reps - first);
    for (const column of columns) {
      random.normals(column);
      errors.clusters.forEach((cluster, g) =>
        cluster.correlate(column.subarray(starts[g], starts[g + 1]))
      );
    }
    misses.set(columns.map((column) => norm * dot(z, column)), first);
    const draws = draw(columns);
    estimators.forEach(([, name], e) => {
      if (isReachable(name)) {
        found[e].set(draws.map((scores) => variances.on(scores, name).get(0, 0)), first);
      }
    });
    yield { done: first + columns.length, total: reps };
  }

  const trueVariance = norm ** 2 * dot(z, covarianceTimes(errors, starts, z));
  return {
    term: estimate.terms[0],
    errors: errors.description,
    reps,
    seed,
    size: Number((1 - level).toPrecision(12)),
    n,
    clusters: fit.clusters,
    parameters: fit.parameters,
    trueVariance,
    rows: estimators.map(([typed, name], e) => {
      const critical = isReachable(name) ? variances.distribution(name, 0).critical(level) : NaN;
      return summarize(typed, found[e], misses, trueVariance, critical);
    }),
    estimates: Object.fromEntries(estimators.map(([typed], e) => [typed, found[e]])),
    notes,
  };
}

/** Each row's name, as it was typed, and its estimator. */
function studied(fit: LinearizedFit, asked: Study["estimators"]): Map<string, EstimatorName> {
  const names = asked ?? ["LZ", "CR2", "BM", "LCOC", usualCrossfit(fit), "HRK"];
  if (!Array.isArray(names) || names.length === 0) {
    throw badArgument('estimators takes an array of names, as in ["LCOC", "calibrated"].');
  }
  for (const name of names) requireIndependence(estimatorName(name, false), "Simulation");
  return new Map(names.map((name) => [name, estimatorName(name, fit.clustering !== "none")]));
}

/** `misses` holds each repetition's β̂ − β. */
function summarize(
  estimator: string,
  estimates: Float64Array,
  misses: Float64Array,
  truth: number,
  critical: number,
): SimulationRow {
  const reps = estimates.length, mean = sum(estimates) / reps;
  const variance = sum(estimates.map((estimate) => (estimate - mean) ** 2)) / reps;
  const share = (test: (estimate: number, rep: number) => boolean): number =>
    Number.isNaN(mean) ? NaN : estimates.filter(test).length / reps;
  const rejection = share((own, rep) => own <= 0 || misses[rep] ** 2 > critical ** 2 * own);
  return {
    estimator,
    bias: mean - truth,
    relativeBias: mean / truth - 1,
    relativeBiasError: Math.sqrt(variance / (reps - 1)) / truth,
    variance,
    mse: variance + (mean - truth) ** 2,
    rejection,
    rejectionError: Math.sqrt(rejection * (1 - rejection) / reps),
    negative: share((estimate) => estimate <= 0),
  };
}

/** The column v for which a cluster's score is v_g′û_g. */
export function scoreColumn(design: ClusterDesign, score: ResidualScore): Float64Array {
  const { passes, contrasts } = design;
  const { rows, leaveOut } = passes.source.memory!, weights = contrastColumns(rows, contrasts);
  return (score === residualScore ? weights : leaveOut()(score, { weights }).weights)[0];
}

/** û′Bû for each column û. */
function blockForms(spectra: Spectra, blocks: Float64Array, columns: Columns): Float64Array {
  const out = new Float64Array(columns.length), { starts } = spectra.hat;
  forEachScoped(spectra.clusters, (cluster, g) => {
    const rows = Dense.fromRows(columns, starts[g], starts[g + 1]);
    const parts = product(eigenvectorsOf(spectra, g), rows.transposed);
    addScaled(out, columnDots(parts, product(blockOf(blocks, cluster), parts)), 1);
  });
  return out;
}

/** Gives the scores of the fitted values plus each shared column of errors, which it overwrites. */
function scoreDrawer(design: ClusterDesign): (errors: Columns) => Scores[] {
  const rows = design.passes.source.memory!.rows, { starts } = rows, { fit } = design;
  const columns = new Map<ResidualScore, Float64Array>();
  const scoresOf = (score: ResidualScore, values: Float64Array): Float64Array =>
    dotByRun(memoize(columns, score, () => scoreColumn(design, score)), values, starts);
  const constant = constantColumn(rows), totalWeight = dot(constant, constant);
  const observed = addScaled(rows.centered.slice(), constant, fit.outcomeMean);
  const fitted = addScaled(observed, rows.residuals, -1);
  const explained = scoresOf(residualScore, fitted), ofConstant = scoresOf(residualScore, constant);
  const fittedSum = dot(constant, fitted);

  return (errors) => {
    const outcomes = errors.map((own) => addScaled(scoresOf(residualScore, own), explained, 1));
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
        const mean = outcome === centeredScore ? means[i] : 0;
        const scores = addScaled(outcomes[i].slice(), ofConstant, -mean);
        return new Matrix([[dot(scores, scoresOf(shift, residuals))]]);
      },
      blockForm: (blocks) =>
        memoize(forms, blocks, () => blockForms(design.spectra("HRK", true), blocks, errors))[i],
    }));
  };
}
