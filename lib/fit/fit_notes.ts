import { isPerfectFit } from "../estimator/goodness.ts";
import { activeEffects, weightRatio } from "../estimator/sample.ts";
import type { EstimatorName } from "../estimator/variance/estimator_name.ts";
import type { Estimates } from "../inference/coefficients.ts";
import { essentialNotes, estimatorNotes } from "../inference/variance_notes.ts";
import type { Note } from "../note.ts";
import { counted, quotedList } from "../phrases.ts";
import { crossfitRemedy } from "./crossfit_remedy.ts";
import type { Estimation } from "./estimation.ts";
import { twoWayNotes } from "./two_way_notes.ts";

/** A dropped column is named unless there are more than this. */
const MOST_NAMED = 30;
/**
 * The effects are solved from their normal equations, which lose about this factor of precision.
 */
const WIDEST_WEIGHTS = 1e8;

/** What was dropped on the way to the fit, and what limits it. */
export function sampleNotes({ frame, rows, design, regression }: Estimation): Note[] {
  const notes = [...frame.notes],
    note = (code: string, message: string) => notes.push({ code, message });
  const { sample, solution, obstacle, ranks } = regression;
  if (rows.length < frame.rows.length) {
    note(
      "singletons",
      `Dropped ${counted(frame.rows.length - rows.length, "singleton row")}, alone in a level of ` +
        `${frame.effects.map(({ name }) => `"${name}"`).join(" or ")}.`,
    );
  }
  const kept = new Set(solution.kept), dropped = design.columns.filter((_, j) => !kept.has(j));
  if (dropped.length > 0) {
    const cause = frame.effects.length > 0
      ? "the absorbed effects or earlier columns"
      : "earlier columns";
    const affected = solution.entangled.map((j) => design.columns[j]).filter(({ reported }) =>
      reported
    ).map(({ name }) => name);
    const warning = affected.length === 0
      ? ""
      : ` The data cannot tell ${quotedList(affected)} from what was dropped, so ` +
        `${affected.length === 1 ? "its estimate includes" : "their estimates include"} that ` +
        "effect.";
    note(
      "collinear",
      `Dropped ${counted(dropped.length, "column")}, collinear with ${cause}: ` +
        `${quotedList(dropped.map(({ name }) => name), MOST_NAMED)}.${warning}`,
    );
  }
  const redundant = frame.effects.filter((_, e) => sample.effects[e].redundant).map(({ name }) =>
    name
  );
  if (redundant.length > 0) {
    note(
      "redundant-effect",
      `Absorbing ${quotedList(redundant)} adds nothing to the other effects.`,
    );
  }
  if (isPerfectFit(regression)) {
    const cause = solution.outcome.totalSquares === 0
      ? "The outcome is constant"
      : "The model fits the outcome exactly";
    note(
      "perfect-fit",
      `${cause}, so the standard errors are only rounding.`,
    );
  }
  if (activeEffects(sample).length > 1 && weightRatio(sample) > WIDEST_WEIGHTS) {
    note(
      "extreme-weights",
      "The weights span over eight orders of magnitude. With several absorbed effects, the " +
        "results may have few correct digits. Drop the rows of negligible weight.",
    );
  }
  if (!ranks.exact) {
    note(
      "approximate-rank",
      "The effects have too many levels to find every redundant one. The count of parameters is an " +
        "upper bound, so CR1 and iid may be a little too large.",
    );
  }
  if (obstacle && !sample.twoWay) note(obstacle.code, obstacle.message);
  return notes;
}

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
