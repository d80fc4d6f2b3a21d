import { isPerfectFit } from "../../models/goodness.ts";
import type { EstimatorName } from "../../variance/estimator_name.ts";
import type { Estimates } from "../../inference/tests/coefficients.ts";
import { essentialNotes, estimatorNotes } from "./variance_notes.ts";
import type { Note } from "../../common/note.ts";
import { crossfitRemedy } from "./crossfit_remedy.ts";
import type { Estimation } from "../estimation/estimation.ts";
import { twoWayNotes } from "./two_way_notes.ts";

/** The notes on some coefficients' variances under these estimators. */
export function varianceNotes(
  estimation: Estimation,
  estimates: Estimates,
  estimators: readonly EstimatorName[],
  hrkShown: boolean = false,
): Note[] {
  const { nameClusters, regression } = estimation;

  const remedy = (places: readonly number[]): string =>
    isPerfectFit(regression)
      ? "No estimator can do better."
      : crossfitRemedy(estimates, places, hrkShown);
  return [
    ...regression.sample.twoWay
      ? twoWayNotes(estimation, estimates)
      : essentialNotes(estimates, nameClusters),
    ...[...new Set(estimators)].flatMap((name) =>
      estimatorNotes(estimates, name, nameClusters, remedy)
    ),
  ];
}

/** What a result about some terms should say beneath it. */
export function cautions(
  estimation: Estimation,
  terms: readonly string[],
  estimators: readonly EstimatorName[],
): string[] {
  return varianceNotes(estimation, estimation.some(terms), estimators).map(({ message }) =>
    message
  );
}

/** Whether some of these terms cannot be estimated without some cluster. */
export function needsCluster(estimation: Estimation, terms: readonly string[]): boolean {
  return cautions(estimation, terms, []).length > 0;
}
