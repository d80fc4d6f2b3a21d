/**
 * Two-way clusters have no leave-out pass, so each way is checked alone for a cluster that a
 * coefficient needs.
 */

import { levelCount } from "../../projection/effects/dummies.ts";
import { Regression } from "../../models/regression.ts";
import { arrangeSample, splitEffects } from "../../projection/sample/sample.ts";
import { Variances } from "../../variance/variances.ts";
import type { Estimates } from "../../inference/tests/coefficients.ts";
import { essentialNotes } from "./variance_notes.ts";
import type { Note } from "../../common/note.ts";
import { clusterNamer } from "../estimation/cluster_names.ts";
import type { Estimation } from "../estimation/estimation.ts";

/** With more crossed levels than this, the check would cost far more than the fit. */
const MOST_LEVELS = 1000;

const found = new WeakMap<Estimates, Note[]>();

export function twoWayNotes(
  { frame, rows, design, regression, reported }: Estimation,
  estimates: Estimates,
): Note[] {
  const notes = found.get(estimates) ?? frame.clusters.flatMap((way) => {
    const sample = arrangeSample(rows, frame.effects, [way], frame.weights);
    if (levelCount(splitEffects(sample).crossed) > MOST_LEVELS) return [];
    const columns = regression.solution.kept.map((j) => design.columns[j]);
    const oneWay = new Regression(sample, design.outcome, columns, design.intercept);
    if (oneWay.solution.kept.length < columns.length) return [];
    const contrasts = estimates.terms.map((term) =>
      oneWay.solution.contrasts[reported.terms.indexOf(term)]
    );
    return essentialNotes(
      { ...estimates, variances: new Variances(oneWay, contrasts) },
      clusterNamer(sample, way),
    );
  });
  found.set(estimates, notes);
  return notes;
}
