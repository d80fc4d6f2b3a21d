import type { FitSummary } from "../../display/views/fit_summary.ts";
import { goodness } from "../../models/goodness.ts";
import type { EstimatorName } from "../../variance/estimator_name.ts";
import { usualCrossfit } from "../../variance/estimators.ts";
import type { Design } from "../../formula/design/model_frame.ts";
import { coefficients, type Estimates } from "../../inference/tests/coefficients.ts";
import type { Glance } from "../../inference/results.ts";
import { crossfitFails, isCrossfit, solverFailure } from "../notes/variance_notes.ts";
import { varianceNotes } from "../notes/cautions.ts";
import { hrkIsCheap } from "../notes/crossfit_remedy.ts";
import type { Estimation } from "../estimation/estimation.ts";
import { sampleNotes } from "../notes/sample_notes.ts";

/** What a model was fitted on, for tables that set several side by side. */
export type Outline =
  & Pick<
    FitSummary,
    "outcome" | "clusters" | "effects" | "weights" | "level" | "controls"
  >
  & Pick<Design, "references">;

export function outline({ design, frame, regression, request, reported }: Estimation): Outline {
  const { sample, solution } = regression;
  const runs = [sample.starts, sample.twoWay?.second.starts ?? []];
  return {
    outcome: design.outcome.name,
    clusters: frame.clusters.map(({ name }, way) => ({ name, count: runs[way].length - 1 })),
    effects: frame.effects.map(({ name }, e) => ({
      name,
      levels: sample.effects[e].weights.length,
      nested: sample.effects[e].nested,
    })),
    weights: request.specification.weights,
    level: request.level,
    controls: solution.kept.length - reported.terms.length,
    references: design.references,
  };
}

export function glance({ regression, estimator }: Estimation): Glance {
  const { n, clusters, parameters, obstacle } = regression;
  const maxLeverage = obstacle ? NaN : regression.leverage.reduce((most, h) => Math.max(most, h));
  return { n, clusters, parameters, maxLeverage, ...goodness(regression), estimator };
}

/** The model's estimator, or CR1 where that is out of reach, as a note then says. */
export function reachableEstimator({ regression, estimator }: Estimation): EstimatorName {
  return regression.obstacle && !["CR0", "iid"].includes(estimator) ? "CR1" : estimator;
}

/** The paper's three and the model's own, and HRK where LCOC fails. */
function shownEstimators(
  { regression }: Estimation,
  estimates: Estimates,
  driver: EstimatorName,
): EstimatorName[] {
  if (regression.obstacle || regression.sample.twoWay || solverFailure(estimates.variances)) {
    return [...new Set(["CR0", "CR1", driver] as const)];
  }
  const crossfit = isCrossfit(driver) ? driver : usualCrossfit(regression), { hat } = regression;
  const addsHrk = crossfitFails(estimates, crossfit) && hrkIsCheap(hat);
  return [
    ...new Set<EstimatorName>([
      "CR0",
      crossfit,
      "CR3",
      ...(addsHrk ? ["HRK"] as const : []),
      driver,
    ]),
  ];
}

/** The table of a fit's first terms. */
export function summarize(estimation: Estimation, mostTerms: number): FitSummary {
  const { regression, reported, request } = estimation,
    estimates = estimation.some(reported.terms.slice(0, mostTerms));
  const estimator = reachableEstimator(estimation),
    rows = coefficients(estimates, estimator, request.level);
  const names = shownEstimators(estimation, estimates, estimator);
  return {
    ...outline(estimation),
    coefficients: rows,
    hiddenTerms: reported.terms.length - rows.length,
    standardErrors: names.map((name) => ({
      estimator: name,
      values: estimates.variances.standardErrors(name),
    })),
    glance: { ...glance(estimation), estimator },
    notes: [
      ...sampleNotes(estimation),
      ...varianceNotes(estimation, estimates, names, names.includes("HRK")),
    ],
    leverage: regression.obstacle ? undefined : regression.leverage,
  };
}
