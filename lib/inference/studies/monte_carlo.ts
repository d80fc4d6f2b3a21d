import { constantColumn, fittedColumn } from "../../projection/hat/hat.ts";
import { annihilate, outcomeWeights } from "../../projection/least_squares/least_squares.ts";
import { addScaled, dot, dotByRun, scale, sum } from "../../numeric/matrix/vectors.ts";
import { sharedFloats } from "../../numeric/memory/shared_arrays.ts";
import { covarianceTimes, type ErrorModel } from "./cluster_errors.ts";
import type { Estimates } from "../tests/coefficients.ts";
import { criticalValue } from "../../numeric/probability/distributions.ts";
import type { Random } from "../../numeric/probability/random.ts";
import type { Repetitions, Reporter } from "../repetitions.ts";
import type { SimulationResult, SimulationRow } from "../results.ts";
import { simulatedEstimators } from "./simulated_estimators.ts";
import type { ClusterNamer } from "../../api/notes/variance_notes.ts";

/** A study of one coefficient, whose fitted model is taken for the truth. */
export interface Study extends Required<Repetitions> {
  readonly estimate: Estimates;
  readonly errors: ErrorModel;
  readonly level: number;
  readonly random: Random;
  readonly nameClusters: ClusterNamer;
}

export const USUAL_SIMULATION_REPS = 1000;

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
  const rejection = share((estimate, rep) =>
    estimate <= 0 || misses[rep] ** 2 > critical ** 2 * estimate
  );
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

/** Draws errors again and again on the one decomposition. */
export async function monteCarlo(study: Study, report: Reporter): Promise<SimulationResult> {
  const { estimate, errors, reps, seed, level, random } = study;
  const { regression, contrasts, lengths: [length] } = estimate.variances.scores;
  const { hat, n, clusters, parameters } = regression, { starts } = hat;
  const { estimators, notes } = simulatedEstimators(estimate, study.nameClusters);
  const [z] = outcomeWeights(hat, contrasts),
    constant = constantColumn(hat);
  const fitted = fittedColumn(hat, hat.mean);
  const explained = dotByRun(z, fitted, starts),
    fittedSum = dot(constant, fitted),
    weight = dot(constant, constant);

  const misses = new Float64Array(reps),
    found = estimators.map(() => new Float64Array(reps).fill(NaN));
  const room = Array.from(
    { length: Math.min(reps, 100, Math.ceil(2 ** 20 / n)) },
    () => sharedFloats(n),
  );
  for (let first = 0; first < reps; first += room.length) {
    const columns = room.slice(0, reps - first);
    for (const column of columns) {
      random.normals(column);
      errors.clusters.forEach((cluster, g) =>
        cluster.correlate(column.subarray(starts[g], starts[g + 1]))
      );
    }
    misses.set(columns.map((column) => length * dot(z, column)), first);
    const outcomes = columns.map((column) => addScaled(dotByRun(z, column, starts), explained, 1));
    const means = columns.map((column) => (fittedSum + dot(constant, column)) / weight);
    annihilate(hat, columns);
    estimators.forEach(({ estimate }, e) =>
      estimate && found[e].set(estimate({ outcomes, means, residuals: columns }), first)
    );
    await report(first + columns.length, reps);
  }

  const trueVariance = length ** 2 *
    dot(z, covarianceTimes(errors, starts, z, new Float64Array(n)));
  for (const estimates of found) scale(estimates, length ** 2);
  return {
    term: estimate.terms[0],
    errors: errors.description,
    reps,
    seed,
    size: Number((1 - level).toPrecision(12)),
    n,
    clusters,
    parameters,
    trueVariance,
    rows: estimators.map(({ name, freedom }, e) =>
      summarize(name, found[e], misses, trueVariance, criticalValue(level, freedom))
    ),
    estimates: Object.fromEntries(estimators.map(({ name }, e) => [name, found[e]])),
    notes,
  };
}
