import type { Note } from "../note.ts";

/** Notes on the whole fit that a reader of its numbers needs. The row for N tells of lost rows. */
const ON_THE_FIT = ["collinear", "perfect-fit", "approximate-rank"];
const ON_A_VARIANCE = ["negative-variance", "noisy-lcoc", "undefined-variance"];

/**
 * The notes that bear on the numbers shown. A fit's notes also cover other terms, and estimators
 * used earlier. One is left out only where its words show that it is about those.
 */
export function bearingNotes(
  notes: readonly Note[],
  terms: readonly string[],
  estimators: readonly string[],
): string[] {
  const concernsShown = (message: string): boolean => {
    const estimator = /^(?:The ([\w-]+) variance|([\w-]+) is )/.exec(message)?.slice(1).join("");
    if (estimator !== undefined && !estimators.includes(estimator)) return false;
    const listIsCut = /" and [\d,]+ more/.test(message);
    return listIsCut || terms.some((term) => message.includes(`"${term}"`));
  };
  return notes.filter(({ code, message }) =>
    ON_THE_FIT.includes(code) || (ON_A_VARIANCE.includes(code) && concernsShown(message))
  ).map(({ message }) => message);
}
