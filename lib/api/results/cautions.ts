/** Which test a result shows, and what it should say beneath its numbers. */

import { advisedNote, type Note, noteOf } from "../../common/messages.ts";
import type { Remarks } from "../../display/formats/view.ts";
import type { HypothesisTest } from "../../inference/results.ts";
import type { Estimates } from "../../inference/tests.ts";
import { approximationNotes, essentialNotes, valueNotes } from "../../inference/variance_notes.ts";
import { type EstimatorName, isKernel, offers, sizeRefusal } from "../../variance/estimators.ts";
import type { Estimation } from "../estimation/estimation.ts";
import { instrumentsOf } from "./instruments.ts";

/** The one recommendation. */
export const USE_CALIBRATED =
  'For tests and intervals, report the calibrated ones: .vcov("calibrated").';

/** With more clusters than this, Wald's F needs no warning. */
const FEW_CLUSTERS = 100;

/** The estimator whose tests are shown: the one that the model names, or else the calibrated. */
export function shownTest({ choices, linearized, estimator }: Estimation): EstimatorName {
  return choices.estimator === undefined && offers(linearized, "calibrated")
    ? "calibrated"
    : estimator;
}

/** The estimator, or the calibrated test where that is out of reach, as a note then says. */
export function reachable({ linearized }: Estimation, name: EstimatorName): EstimatorName {
  return offers(linearized, name) ? name : "calibrated";
}

/** Why the model's own estimator is out of reach, if it is. */
export function refusalNotes({ linearized, estimator }: Estimation): Note[] {
  const refusal = sizeRefusal(linearized, estimator);
  return refusal ? [noteOf(refusal)] : [];
}

/** The notes on some variances under these estimators, beside tests under `tested`. */
export function varianceNotes(
  estimation: Estimation,
  estimates: Estimates,
  estimators: readonly EstimatorName[],
  tested: EstimatorName,
  withLeverage: boolean = false,
): Note[] {
  const names = [...new Set(estimators)], all = [...names, tested];
  return [
    ...approximationNotes(estimates, all, withLeverage),
    ...new Set(names.filter(isKernel).flatMap((name) => estimation.kernel(name).notes())),
    ...instrumentsOf(estimation)?.weakNotes(tested) ?? [],
    ...all.every((name) => name === "iid") ? [] : essentialNotes(estimates, all),
    ...valueNotes(estimates, names, (name) => estimation.label(name)),
  ];
}

/** Whether the fit has a calibrated test, and that answers what this note says. */
export function calibratedHelps({ linearized, estimator }: Estimation, { code }: Note): boolean {
  return ["undefined-variance", "negative-variance", "noisy-lcoc"].includes(code) &&
    !isKernel(estimator) && offers(linearized, "calibrated");
}

/** For a result under one estimator, which may have another's test beside its own. */
export function cautions(
  estimation: Estimation,
  estimates: Estimates,
  name: EstimatorName,
  tested: EstimatorName = name,
): Remarks {
  const notes = varianceNotes(estimation, estimates, [name], tested);
  const advises = name !== "calibrated" && notes.some((note) => calibratedHelps(estimation, note));
  return { notes, advice: advises ? USE_CALIBRATED : undefined };
}

/** For a test under the model's estimator. */
export function testCautions(
  estimation: Estimation,
  departures: Estimates,
  { method, df }: HypothesisTest,
): Remarks {
  const { estimator, linearized } = estimation;
  if (method === "HTZ" && estimator === "calibrated") {
    return { notes: varianceNotes(estimation, departures, ["CR2"], estimator) };
  }
  const { notes = [], advice } = cautions(estimation, departures, estimator, shownTest(estimation));
  if (method === "F" && isKernel(estimator) && estimator !== "Conley" && df < FEW_CLUSTERS) {
    const message = "With few periods, this F test rejects too often.";
    return { notes: [...notes, { code: "liberal-test", message }] };
  }
  const isLiberal = method === "F" && estimator !== "iid" && linearized.clusters <= FEW_CLUSTERS;
  if (!isLiberal) return { notes, advice };
  const message = "With few clusters or rows, this F test rejects too often.";
  const mend = offers(linearized, "calibrated") ? USE_CALIBRATED : undefined;
  return { notes: [...notes, { code: "liberal-test", message }], advice: mend };
}

/** A fit's `notes`: under the model's estimator, and any other that has been asked for. */
export function allNotes(estimation: Estimation): Note[] {
  const { reported, asked, findings, estimator } = estimation;
  const used = [...asked].filter((name) => reported.variances.has(name)).sort();
  const own = reachable(estimation, estimator);
  const tested = reachable(estimation, shownTest(estimation));
  const notes = varianceNotes(estimation, reported, [own, ...used], tested, true).map((note) =>
    estimator !== "calibrated" && calibratedHelps(estimation, note)
      ? advisedNote(note.code, note.message, USE_CALIBRATED)
      : note
  );
  const onSet = instrumentsOf(estimation)?.setNotes() ?? [];
  return [...findings.notes, ...refusalNotes(estimation), ...notes, ...onSet];
}
