/** Notes on variances that a design leaves undefined. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import { memoize } from "../../common/once.ts";
import { type Note, noteOf } from "../../common/note.ts";
import { quotedList } from "../../common/phrases.ts";
import type { Way } from "../../variance/source/linearized_fit.ts";
import { nearlySingular } from "../../variance/spectra/spectra.ts";
import { MOST_ESSENTIAL, passOver } from "../../variance/sums/pass.ts";
import type { Variances } from "../../variance/variances.ts";
import type { Estimates } from "../tests/coefficients.ts";

/** Names some clusters, as in `the cluster "Ohio"`. */
export type ClusterNamer = (clusters: readonly number[], way?: Way) => string;

const MOST_CLAUSES = 3;

/** Why the clusters cannot be left out, where that shows only on trying. */
export function solverFailure({ design }: Variances): LeaveoutError | undefined {
  try {
    design.essential;
  } catch (error) {
    if (error instanceof LeaveoutError && error.code === "no-convergence") return error;
    throw error;
  }
}

const BY_WAY = new WeakMap<Variances, (readonly [Way, number[][]])[]>();

/** Two-way clusters have no pass that leaves them out, so each way is looked at alone. */
function essentialByWay(variances: Variances): (readonly [Way, number[][]])[] {
  const { fit, design } = variances;
  if (fit.clustering !== "two-way") return fit.obstacle ? [] : [["first", design.essential]];
  return memoize(BY_WAY, variances, () =>
    (["first", "second"] as const).flatMap((way) => {
      const blocks = fit.blocks(way);
      return blocks ? [[way, passOver(blocks, design.contrasts, 0, {}).essential] as const] : [];
    }));
}

/** What follows for the estimators, where the contrasts at these places need a cluster. */
function consequence(variances: Variances, places: readonly number[]): string {
  const { clustering, approximates } = variances.fit;
  if (clustering === "two-way") return "So CR0 and CR1 are far too small there.";
  const [cr, unit] = clustering === "none" ? ["HC", "row"] : ["CR", "cluster"];
  const errors = variances.standardErrors("calibrated");
  return `So ${approximates ? "" : "LCOC, HRK, "}BM (${cr}3) and the jackknife are undefined ` +
    `there, and ${cr}0, ${cr}1 and ${cr}2 are far too small. ` +
    (places.some((j) => errors[j] > 0)
      ? `The calibrated test assumes that such a ${unit} is no noisier than the others.`
      : "There is no calibrated test either.");
}

/** One note on all the clusters that some coefficients cannot do without. */
export function essentialNotes(
  { terms, variances }: Estimates,
  nameClusters: ClusterNamer,
): Note[] {
  const { obstacle, clustering } = variances.fit;
  const failure = !obstacle && clustering !== "two-way" && solverFailure(variances);
  if (failure) return [noteOf(failure)];
  const groups = new Map<string, number[]>();
  for (const [way, essential] of essentialByWay(variances)) {
    essential.forEach((clusters, j) => {
      if (clusters.length === 0) return;
      const named = nameClusters(clusters.slice(0, MOST_ESSENTIAL - 1), way);
      const needed = (clusters.length > 1 ? `any one of ${named}` : named) +
        (clusters.length === MOST_ESSENTIAL ? ", among others" : "");
      memoize(groups, needed, () => []).push(j);
    });
  }
  if (groups.size === 0) return [];
  const all = [...new Set([...groups.values()].flat())], [first] = groups.keys();
  const clause = (places: number[], needed: string): string =>
    `${quotedList(places.map((j) => terms[j]))} cannot be estimated without ${needed}`;
  const clauses = groups.size <= MOST_CLAUSES
    ? Array.from(groups, ([needed, places]) => clause(places, needed))
    : [clause(all, `particular clusters, the first of them without ${first}`)];
  return [{
    code: "undefined-variance",
    message: `${clauses.join("; ")}. ${consequence(variances, all)}`,
  }];
}

/** Where HRK is undefined for another reason than an essential cluster. */
export function hrkNotes({ terms, variances }: Estimates, nameClusters: ClusterNamer): Note[] {
  const matrix = variances.matrix("HRK"), { design } = variances, messages: string[] = [];
  const missing = terms.filter((_, j) =>
    design.essential[j].length === 0 && Number.isNaN(matrix.get(j, j))
  );
  if (missing.length > 0) {
    const cluster = nearlySingular(design.spectra("HRK"));
    const cause = cluster === undefined
      ? "on this design it does not exist, or is too unstable to compute"
      : `the leverage of ${nameClusters([cluster])} is too near 1 to compute it accurately`;
    messages.push(`HRK is undefined for ${quotedList(missing)}: ${cause}.`);
  }
  const [first, second] = [...terms.keys()].filter((j) => !Number.isNaN(matrix.get(j, j)));
  if (second !== undefined && Number.isNaN(matrix.get(first, second))) {
    messages.push("HRK's covariances are undefined: on this design not all have an unbiased form.");
  }
  return messages.map((message) => ({ code: "undefined-variance", message }));
}
