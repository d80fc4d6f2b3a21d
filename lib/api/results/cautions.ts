/** What a result should say beneath its numbers. */

import type { Note } from "../../common/note.ts";
import type { Remarks } from "../../display/formats/view.ts";
import type { HypothesisTest } from "../../inference/results.ts";
import type { Estimates } from "../../inference/tests.ts";
import {
  essentialNotes,
  hrkNotes,
  negativeNotes,
  noisyNotes,
  roundingNotes,
} from "../../inference/variance_notes.ts";
import type { EstimatorName } from "../../variance/estimators.ts";
import type { Estimation } from "../estimation/estimation.ts";
import { instrumentsOf } from "./instruments.ts";

/** The one recommendation. */
export const USE_CALIBRATED =
  'For tests and intervals, report the calibrated ones: .vcov("calibrated").';

/** The notes on some estimates' variances under these estimators. `driver` is the one behind the tests. */
export function varianceNotes(
  estimation: Estimation,
  estimates: Estimates,
  estimators: readonly EstimatorName[],
  driver: EstimatorName = estimators.length === 1 ? estimators[0] : estimation.estimator,
): Note[] {
  const { nameClusters } = estimation, names = [...new Set(estimators)];
  return [
    ...instrumentsOf(estimation)?.weakNotes(driver) ?? [],
    ...essentialNotes(estimates, nameClusters),
    ...names.includes("HRK") ? hrkNotes(estimates, nameClusters) : [],
    ...roundingNotes(estimates, names),
    ...names.flatMap((name) => negativeNotes(estimates, name, estimation.label(name))),
    ...names.flatMap((name) => noisyNotes(estimates, name, estimation.label("CR3"))),
  ];
}

/** Whether the calibrated test answers what this note says of these estimates. */
export function calibratedHelps({ code }: Note, { variances }: Estimates): boolean {
  return ["undefined-variance", "negative-variance", "noisy-lcoc"].includes(code) &&
    variances.fit.clustering !== "two-way" &&
    variances.standardErrors("calibrated").some((se) => se > 0);
}

/** For a result whose tests use one estimator, or none of them. */
export function cautions(
  estimation: Estimation,
  estimates: Estimates,
  name?: EstimatorName,
): Remarks {
  const notes = varianceNotes(estimation, estimates, name ? [name] : []);
  const advises = name !== "calibrated" && notes.some((note) => calibratedHelps(note, estimates));
  return { notes, advice: advises ? USE_CALIBRATED : undefined };
}

/** For a test under the model's estimator. */
export function testCautions(
  estimation: Estimation,
  departures: Estimates,
  { method }: HypothesisTest,
): Remarks {
  const { estimator, nameClusters } = estimation;
  if (method === "t" || method === "Bonferroni") return cautions(estimation, departures, estimator);
  const notes = varianceNotes(
    estimation,
    departures,
    [method === "HTZ" ? "CR2" : estimator],
    estimator,
  );
  if (estimator === "iid" || essentialNotes(departures, nameClusters).length === 0) {
    return { notes };
  }
  const message = "So this joint test rejects too often.";
  return { notes: [...notes, { code: "undefined-variance", message }], advice: USE_CALIBRATED };
}

/** Whether some of these terms cannot be estimated without some cluster. */
export function needsCluster(estimation: Estimation, terms: readonly string[]): boolean {
  return essentialNotes(estimation.subset(terms), estimation.nameClusters).length > 0;
}
