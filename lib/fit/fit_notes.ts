import { isPerfectFit } from "../estimator/goodness.ts";
import { spectralObstacle } from "../estimator/spectra.ts";
import type { EstimatorName } from "../estimator/variance/estimator_name.ts";
import type { Estimates } from "../inference/coefficients.ts";
import { essentialNotes, estimatorNotes } from "../inference/variance_notes.ts";
import type { Note } from "../note.ts";
import { counted, quotedList } from "../phrases.ts";
import type { Estimation } from "./estimation.ts";

/** A dropped column is named unless there are more than this. */
const MOST_NAMED = 30;

/** What was dropped on the way to the fit, and what limits it. */
function sampleNotes({ frame, rows, design, regression }: Estimation): Note[] {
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
    note(
      "collinear",
      `Dropped ${counted(dropped.length, "column")}, collinear with ${cause}: ` +
        `${quotedList(dropped.map(({ name }) => name), MOST_NAMED)}.`,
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
    note(
      "perfect-fit",
      "The model fits the outcome exactly, so its standard errors are only rounding.",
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

/** What to use for the coefficients at these places, where LCOC fails. */
function remedy(
  { terms, variances }: Estimates,
  places: readonly number[],
  hrk: "shown" | "computed" | "unknown",
): string {
  const steadier = "CR2 and BM (CR3) are steadier.";
  if (spectralObstacle(variances.regression.hat)) return steadier;
  const failed = hrk === "unknown"
    ? []
    : places.filter((j) => !(variances.matrix("HRK").get(j, j) > 0));
  if (failed.length === places.length) return `HRK fails there too. ${steadier}`;
  const where = hrk === "shown" ? "see its column" : 'ask for "HRK"';
  const advice = `HRK is unbiased too, and usually steadier: ${where}.`;
  if (failed.length === 0) return advice;
  return `${advice} For ${quotedList(failed.map((j) => terms[j]))}, use CR2 or BM (CR3).`;
}

/** The notes on the sample, and on some coefficients' variances under these estimators. */
export function fitNotes(
  estimation: Estimation,
  estimates: Estimates,
  estimators: readonly EstimatorName[],
  inColumns: boolean = false,
): Note[] {
  const { nameClusters } = estimation;
  const hrk = !estimators.includes("HRK") ? "unknown" : inColumns ? "shown" : "computed";
  return [
    ...sampleNotes(estimation),
    ...essentialNotes(estimates, nameClusters),
    ...[...new Set(estimators)].flatMap((name) =>
      estimatorNotes(estimates, name, nameClusters, (places) => remedy(estimates, places, hrk))
    ),
  ];
}
