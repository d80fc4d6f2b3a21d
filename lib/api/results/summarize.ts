/** A fit as a whole: its few numbers, its notes and its table. */

import { advisedNote, type Note } from "../../common/note.ts";
import type { FitSummary } from "../../display/views/describe_fit.ts";
import { solverFailure } from "../../inference/variance_notes.ts";
import type { Glance } from "../../inference/results.ts";
import { coefficients, type Estimates, tests } from "../../inference/tests.ts";
import { range } from "../../numeric/vectors.ts";
import { type EstimatorName, isCrossfit, usualCrossfit } from "../../variance/estimators.ts";
import type { Estimation } from "../estimation/estimation.ts";
import type { Findings } from "../estimation/findings.ts";
import { instrumentsOf } from "./instruments.ts";
import { calibratedHelps, cautions, USE_CALIBRATED, varianceNotes } from "./cautions.ts";

/** The rows' leverage, or the clusters' where the rows stay in an engine. */
export function plottedLeverage(findings: Findings): NonNullable<FitSummary["leverage"]> {
  return findings.rowLeverage
    ? { of: "Rows", values: findings.rowLeverage() }
    : { of: "Clusters", values: Float64Array.from(findings.clusterSizes().leverage) };
}

export function glance({ findings, linearized, estimator }: Estimation): Glance {
  const { n, clusters, parameters, obstacle } = linearized;
  const leverage = obstacle ? undefined : findings.rowLeverage?.();
  const maxLeverage = leverage ? range(leverage)[1] : NaN;
  return { n, clusters, parameters, maxLeverage, ...findings.goodness, estimator };
}

/** The model's estimator, or CR1 where that is out of reach, as a note then says. */
function reachableEstimator({ linearized, estimator }: Estimation): EstimatorName {
  return linearized.obstacle && !["CR0", "iid"].includes(estimator) ? "CR1" : estimator;
}

/** Under the model's estimator, and any other that has been asked for. */
export function allNotes(estimation: Estimation): Note[] {
  const { reported, asked, findings, estimator } = estimation;
  const used = [...asked].filter((name) => reported.variances.has(name));
  const driver = reachableEstimator(estimation);
  const notes = varianceNotes(estimation, reported, [driver, ...used], driver);
  const advised = (note: Note): Note =>
    estimator !== "calibrated" && calibratedHelps(note, reported)
      ? advisedNote(note.code, note.message, USE_CALIBRATED)
      : note;
  return [...findings.notes, ...notes.map(advised), ...instrumentsOf(estimation)?.setNotes() ?? []];
}

/** The paper's three, or those of them that the model has, and the one behind the tests. */
function shownEstimators(
  { linearized: fit }: Estimation,
  { variances }: Estimates,
  driver: EstimatorName,
): EstimatorName[] {
  const usual: EstimatorName[] =
    fit.obstacle || fit.clustering === "two-way" || solverFailure(variances)
      ? ["CR0", "CR1"]
      : fit.approximates
      ? ["CR1", "CR3"]
      : ["CR0", isCrossfit(driver) ? driver : usualCrossfit(fit), "CR3"];
  return [...new Set([...usual, driver])];
}

/** The table of a fit's first terms. */
export function summarize(estimation: Estimation, mostTerms: number): FitSummary {
  const estimator = reachableEstimator(estimation);
  const { linearized, reported, findings, choices: { level, estimator: chosen } } = estimation;
  const estimates = estimation.subset(reported.terms.slice(0, mostTerms));
  const rows = coefficients(estimates, estimator, level);
  const names = shownEstimators(estimation, estimates, estimator);
  const isPlain = chosen === undefined && isCrossfit(estimator);
  const calibrated = isPlain ? tests(estimates, "calibrated", level) : undefined;
  const recommends = calibrated?.some(({ se }) => se > 0);
  return {
    ...findings.outline,
    method: linearized.approximates,
    instruments: instrumentsOf(estimation)?.summary(estimator),
    level,
    controls: findings.keptControls,
    coefficients: rows,
    calibrated,
    hiddenTerms: reported.terms.length - rows.length,
    standardErrors: names.map((name) => ({
      estimator: name,
      values: estimates.variances.standardErrors(name),
    })),
    glance: { ...glance(estimation), estimator },
    notes: [
      ...findings.notes,
      ...varianceNotes(estimation, estimates, names, estimator),
      ...instrumentsOf(estimation)?.setNotes() ?? [],
    ],
    advice: recommends ? USE_CALIBRATED : cautions(estimation, estimates, estimator).advice,
    leverage: linearized.obstacle ? undefined : plottedLeverage(findings),
  };
}
