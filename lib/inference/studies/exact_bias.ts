/** Each estimator is linear in some sums over the clusters, so its expectation is exact. */

import { estimatorName } from "../../variance/estimators.ts";
import type { Within } from "../../projection/effects/within.ts";
import { type ClusterNamer, essentialNotes, hrkNotes } from "../notes/undefined_variances.ts";
import type { Bias } from "../results.ts";
import type { Estimates } from "../tests/coefficients.ts";
import { biasBounds } from "./bias_bounds.ts";
import type { ErrorModel } from "./cluster_errors.ts";
import { ExpectedScores } from "./expected_scores.ts";

const STUDIED = [
  "LZ",
  "CR1",
  "CR2",
  "BM",
  "jackknife",
  "LCOC",
  "LCOC-centered",
  "HRK",
  "calibrated",
];

/** For the one coefficient in `estimate`. `within` removes the nested effects. */
export function exactBias(
  estimate: Estimates,
  errors: ErrorModel,
  within: Within | undefined,
  nameClusters: ClusterNamer,
): Bias {
  const { terms: [term], variances } = estimate, { design } = variances, [norm] = design.norms;
  const expected = new ExpectedScores(design, errors),
    variance = expected.trueVariance * norm * norm;
  const biasOf = (name: string): number =>
    variances.on(expected, estimatorName(name, true)).get(0, 0) / variance - 1;

  const notes = [...essentialNotes(estimate, nameClusters), ...hrkNotes(estimate, nameClusters)];
  if (!expected.hasShifts) {
    const message =
      "With leverage so near 1, the bias of BM, the jackknife and calibrated is not given.";
    notes.push({ code: "undefined-bias", message });
  }
  return {
    term,
    errors: errors.description,
    variance,
    ...biasBounds(expected.spectra, expected.errorBlocks, errors, within),
    bias: Object.fromEntries(STUDIED.map((name) => [name, biasOf(name)])),
    notes,
  };
}
