import { noteOf } from "../../common/note.ts";
import { badArgument } from "../../common/options.ts";
import { dot, sum } from "../../numeric/matrix/vectors.ts";
import { sharedFloats } from "../../numeric/memory/shared_arrays.ts";
import type { Random } from "../../numeric/probability/random.ts";
import { residualScore } from "../../variance/clusters/scores.ts";
import {
  type Estimator,
  type EstimatorName,
  estimatorName,
  usualCrossfit,
} from "../../variance/estimators.ts";
import { type LinearizedFit, requireRows } from "../../variance/source/linearized_fit.ts";
import { spectralObstacle } from "../../variance/spectra/spectra.ts";
import { type ClusterNamer, essentialNotes, hrkNotes } from "../notes/undefined_variances.ts";
import type { Repetitions, Steps } from "../repetitions.ts";
import type { SimulationResult, SimulationRow } from "../results.ts";
import type { Estimates } from "../tests/coefficients.ts";
import { covarianceTimes, type ErrorModel } from "./cluster_errors.ts";
import { scoreColumn, scoreDrawer } from "./drawn_scores.ts";

/** A study of one coefficient, whose fitted model is taken for the truth. */
export interface Study extends Required<Repetitions> {
  readonly estimate: Estimates;
  readonly errors: ErrorModel;
  readonly estimators?: readonly Estimator[];
  readonly level: number;
  readonly random: Random;
  readonly nameClusters: ClusterNamer;
}

export const USUAL_SIMULATION_REPS = 1000;

/** Each row's name, as it was typed, and its estimator. */
function studied(fit: LinearizedFit, asked: Study["estimators"]): Map<string, EstimatorName> {
  const names = asked ?? ["LZ", "CR2", "BM", "LCOC", usualCrossfit(fit), "HRK"];
  if (!Array.isArray(names) || names.length === 0) {
    throw badArgument('estimators takes an array of names, as in ["LCOC", "calibrated"].');
  }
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

/** Draws errors again and again on the one design. */
export function* monteCarlo(study: Study): Steps<SimulationResult> {
  const { estimate, errors, reps, seed, level, random, nameClusters } = study;
  const { variances } = estimate, { fit, design } = variances, [norm] = design.norms;
  const rows = requireRows(fit, "Simulation"), { n, starts } = rows;
  const estimators = [...studied(fit, study.estimators)];

  const notes = essentialNotes(estimate, nameClusters);
  const hasHrk = estimators.some(([, name]) => name === "HRK"),
    obstacle = hasHrk && spectralObstacle(rows);
  if (obstacle) notes.push(noteOf(obstacle));
  else if (hasHrk) {
    design.spectra("HRK", true);
    notes.push(...hrkNotes(estimate, nameClusters));
  }
  const isReachable = (name: EstimatorName): boolean => name !== "HRK" || !obstacle;

  const z = scoreColumn(design, residualScore), draw = scoreDrawer(design);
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
    misses.set(columns.map((column) => norm * dot(z, column)), first);
    const draws = draw(columns);
    estimators.forEach(([, name], e) => {
      if (isReachable(name)) {
        found[e].set(draws.map((scores) => variances.on(scores, name).get(0, 0)), first);
      }
    });
    yield { done: first + columns.length, total: reps };
  }

  const trueVariance = norm ** 2 * dot(z, covarianceTimes(errors, starts, z, new Float64Array(n)));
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
