/** Notes on variances that are undefined, negative or noisy. */

import { MOST_ESSENTIAL } from "../../variance/sums/adjusted_scores.ts";
import { NOISY } from "../../variance/sums/noise.ts";
import { nearlySingular, type Spectra } from "../../variance/spectra/spectra.ts";
import type { EstimatorName } from "../../variance/estimator_name.ts";
import { LeaveoutError } from "../../common/leaveout_error.ts";
import type { Note } from "../../common/note.ts";
import { quotedList } from "../../common/phrases.ts";
import type { Estimates } from "../../inference/tests/coefficients.ts";

/** Names some clusters, as in `the cluster "Ohio"`. */
export type ClusterNamer = (clusters: readonly number[]) => string;

export const isCrossfit = (name: EstimatorName): boolean =>
  name === "LCOC" || name === "LCOC-centered";

/** Whether some LCOC variance among these is negative or noisy. */
export function crossfitFails({ variances }: Estimates, name: EstimatorName): boolean {
  return variances.matrix(name).diag().some((variance) => variance <= 0) ||
    variances.noise(name).some((noise) => noise > NOISY);
}

/** Why the clusters cannot be left out, where that shows only on trying. */
export function solverFailure({ scores }: Estimates["variances"]): LeaveoutError | undefined {
  try {
    scores.essential;
  } catch (error) {
    if (error instanceof LeaveoutError && error.code === "no-convergence") return error;
    throw error;
  }
}

/** One note for each set of clusters that some coefficients cannot do without. */
export function essentialNotes(
  { terms, variances }: Estimates,
  nameClusters: ClusterNamer,
): Note[] {
  const { regression } = variances;
  if (regression.obstacle || regression.sample.twoWay) return [];
  const failure = solverFailure(variances);
  if (failure) return [{ code: failure.code, message: failure.message }];
  const groups = new Map<string, string[]>();
  variances.scores.essential.forEach((clusters, j) => {
    if (clusters.length === 0) return;
    const named = nameClusters(clusters.slice(0, MOST_ESSENTIAL - 1));
    const needed = (clusters.length > 1 ? `any one of ${named}` : named) +
      (clusters.length === MOST_ESSENTIAL ? ", among others" : "");
    groups.set(needed, [...groups.get(needed) ?? [], terms[j]]);
  });
  const note = (names: string[], needed: string): Note => ({
    code: "undefined-variance",
    message: `${quotedList(names)} cannot be estimated without ${needed}. So LCOC, BM (CR3), ` +
      "jackknife and HRK are undefined there, and CR0, CR1 and CR2 are far too small.",
  });
  if (groups.size <= 3) return [...groups].map(([needed, names]) => note(names, needed));
  const [first] = groups.keys();
  return [
    note([...groups.values()].flat(), `particular clusters, the first of them without ${first}`),
  ];
}

export function undefinedHrkNote(
  terms: readonly string[],
  spectra: Spectra,
  nameClusters: ClusterNamer,
): Note {
  const cluster = nearlySingular(spectra);
  const cause = cluster === undefined
    ? "on this design it does not exist, or is too unstable to compute"
    : `the leverage of ${nameClusters([cluster])} is too near 1 to compute it accurately`;
  const message = `HRK is undefined for ${quotedList(terms)}: ${cause}. Use CR2 or BM (CR3).`;
  return { code: "undefined-variance", message };
}

function hrkNotes({ terms, variances }: Estimates, nameClusters: ClusterNamer): Note[] {
  const matrix = variances.matrix("HRK"), { essential } = variances.scores;
  const missing = terms.filter((_, j) =>
    essential[j].length === 0 && Number.isNaN(matrix.get(j, j))
  );
  const notes = missing.length > 0
    ? [undefinedHrkNote(missing, variances.regression.spectra(), nameClusters)]
    : [];
  const [first, second] = [...terms.keys()].filter((j) => !Number.isNaN(matrix.get(j, j)));
  if (second !== undefined && Number.isNaN(matrix.get(first, second))) {
    const message =
      "HRK's covariances are undefined: on this design not all have an unbiased form.";
    notes.push({ code: "undefined-variance", message });
  }
  return notes;
}

/** `remedy` is the sentence that says what to use where LCOC fails. */
export function estimatorNotes(
  estimates: Estimates,
  name: EstimatorName,
  nameClusters: ClusterNamer,
  remedy: (places: readonly number[]) => string,
): Note[] {
  const { terms, variances } = estimates, diagonal = variances.matrix(name).diag();
  const notes = name === "HRK" ? hrkNotes(estimates, nameClusters) : [];
  const named = (places: number[]): string => quotedList(places.map((j) => terms[j]));
  const negative = [...terms.keys()].filter((j) => diagonal[j] <= 0);
  if (negative.length > 0) {
    notes.push({
      code: "negative-variance",
      message: `The ${name} variance is not positive for ${named(negative)}, so it gives no ` +
        `standard error, test or interval.${isCrossfit(name) ? ` ${remedy(negative)}` : ""}`,
    });
  }
  const noise = isCrossfit(name) ? variances.noise(name) : [];
  const noisy = [...noise.keys()].filter((j) => noise[j] > NOISY);
  if (noisy.length > 0) {
    const greatest = Number(Math.max(...noisy.map((j) => noise[j])).toPrecision(2));
    notes.push({
      code: "noisy-lcoc",
      message: `${name} is noisy for ${named(noisy)}: the fitted values add noise of ` +
        `${noisy.length > 1 ? "up to " : ""}${greatest} times the BM (CR3) variance. ` +
        `${remedy(noisy)}`,
    });
  }
  return notes;
}
