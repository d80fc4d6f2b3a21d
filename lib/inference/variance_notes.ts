/** Notes on variances that a design leaves undefined. */

import { LeaveoutError } from "../common/leaveout_error.ts";
import { type Note, noteOf } from "../common/note.ts";
import { memoize } from "../common/once.ts";
import { quotedList } from "../common/phrases.ts";
import { type EstimatorName, isCrossfit } from "../variance/estimators.ts";
import { isPerfectFit, type Way } from "../variance/clusters/linearized_fit.ts";
import { nearlySingular } from "../variance/spectra/spectra.ts";
import { MOST_ESSENTIAL, passOver } from "../variance/sums/pass.ts";
import type { Variances } from "../variance/variances.ts";
import type { Estimates } from "./tests.ts";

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

/** Notes on variances that are only rounding, negative or noisy. */

/** LCOC is noisy where the fitted values add more noise than this… */
const MOST_NOISE = 0.5;
/** …or where its standard error and the calibrated one differ by more than this factor. */
const MOST_RATIO = 1.25;

const rounded = (value: number): number => Number(value.toPrecision(2));

function placesWhere({ terms }: Estimates, holds: (j: number) => boolean): number[] {
  return [...terms.keys()].filter(holds);
}

function named({ terms }: Estimates, places: readonly number[]): string {
  return quotedList(places.map((j) => terms[j]));
}

/** A perfect fit has a note of its own. */
export function roundingNotes(estimates: Estimates, names: readonly EstimatorName[]): Note[] {
  const { variances } = estimates, verdicts = names.map((name) => variances.areRounding(name));
  const places = placesWhere(estimates, (j) => verdicts.some((rounding) => rounding[j]));
  if (places.length === 0 || isPerfectFit(variances.fit)) return [];
  const unit = variances.fit.clustering === "none" ? "row" : "cluster";
  const message = `The variance of ${named(estimates, places)} is only rounding, so there is no ` +
    `test or interval: the residuals that bear on it are zero, or cancel, in every ${unit}.`;
  return [{ code: "rounding-variance", message }];
}

export function negativeNotes(estimates: Estimates, name: EstimatorName, label: string): Note[] {
  const { variances } = estimates, diagonal = variances.matrix(name).diag();
  const rounding = variances.areRounding(name);
  const places = placesWhere(estimates, (j) => diagonal[j] <= 0 && !rounding[j]);
  if (places.length === 0) return [];
  const message = `The ${label} variance is not positive for ${named(estimates, places)}, so it ` +
    "gives no standard error or test.";
  return [{ code: "negative-variance", message }];
}

export function noisyNotes(estimates: Estimates, name: EstimatorName, cr3Label: string): Note[] {
  if (!isCrossfit(name)) return [];
  const { variances } = estimates, diagonal = variances.matrix(name).diag();
  const rounding = variances.areRounding(name), calibrated = variances.standardErrors("calibrated");
  const ratios = variances.standardErrors(name).map((se, j) => se / calibrated[j]);
  const noise = variances.noise(name).map((value, j) =>
    rounding[j] || Number.isNaN(diagonal[j]) ? 0 : value
  );
  const noisy = placesWhere(estimates, (j) => noise[j] > MOST_NOISE);
  const apart = placesWhere(estimates, (j) => ratios[j] > MOST_RATIO || ratios[j] < 1 / MOST_RATIO);
  const places = placesWhere(estimates, (j) => noisy.includes(j) || apart.includes(j));
  if (places.length === 0) return [];

  const range = (values: number[]): string =>
    [...new Set([Math.min(...values), Math.max(...values)].map(rounded))].join(" to ");
  const signs = [
    apart.length > 0 &&
    `its standard error is ${range(apart.map((j) => ratios[j]))} times the calibrated one`,
    noisy.length > 0 && `the fitted values add noise of ${noisy.length > 1 ? "up to " : ""}` +
      `${rounded(Math.max(...noisy.map((j) => noise[j])))} times the ${cr3Label} variance`,
  ];
  const message = `${name} is noisy for ${named(estimates, places)}: ${
    signs.filter(Boolean).join(", and ")
  }.`;
  return [{ code: "noisy-lcoc", message }];
}
