/** Notes on variances that are undefined, approximate, only rounding, negative or noisy. */

import { LeaveoutError } from "../common/leaveout_error.ts";
import { type Note, noteOf } from "../common/note.ts";
import { quotedList } from "../common/phrases.ts";
import { isPerfectFit } from "../variance/clusters/linearized_fit.ts";
import { type EstimatorName, isCrossfit, isKernel } from "../variance/estimators.ts";
import { nearlySingular } from "../variance/spectra/spectra.ts";
import { MOST_ESSENTIAL } from "../variance/sums/pass.ts";
import type { Variances } from "../variance/variances.ts";
import type { Estimates } from "./tests.ts";

/** The note on essential clusters lists no more terms than fit in two lines of this many letters. */
const LINE_LENGTH = 90;

/** Why the clusters cannot be left out, where that shows only on trying. */
function solverFailure({ design }: Variances): LeaveoutError | undefined {
  try {
    design.ways.map(({ essential }) => essential);
  } catch (error) {
    if (error instanceof LeaveoutError && error.code === "no-convergence") return error;
    throw error;
  }
}

/** Whether each estimate needs some one cluster. */
export function needCluster({ terms, variances }: Estimates): boolean[] {
  const ways = solverFailure(variances) ? [] : variances.design.ways;
  return terms.map((_, j) => ways.some(({ essential }) => essential[j].length > 0));
}

/** What follows for the estimators, where the contrasts at these places need a cluster. */
function consequence(
  variances: Variances,
  places: readonly number[],
  names: readonly EstimatorName[],
): string {
  const { clustering } = variances.fit;
  const [cr, unit] = clustering === "none" ? ["HC", "row"] : ["CR", "cluster"];
  const plain = clustering === "two-way" ? "CR0 and CR1" : `${cr}0 to ${cr}2`;
  const tooSmall = `${[...new Set(names.filter(isKernel)), plain].join(" and ")} are far too small`;
  if (!names.includes("calibrated")) {
    return `So leave-out variances are undefined there, and ${tooSmall}.`;
  }
  const errors = variances.standardErrors("calibrated");
  const assumption = places.length > 1
    ? `such ${unit}s no noisier than others`
    : `that such a ${unit} is no noisier than others`;
  return places.some((j) => errors[j] > 0)
    ? `${tooSmall}; the calibrated test assumes ${assumption}.`
    : `${tooSmall}, and there is no calibrated test either.`;
}

/**
 * One note on all the clusters that some coefficients cannot do without.
 *
 * @param names the estimators in use. The calibrated test is not computed for the note alone.
 */
export function essentialNotes(estimates: Estimates, names: readonly EstimatorName[] = []): Note[] {
  const { terms, variances, nameClusters } = estimates, failure = solverFailure(variances);
  if (failure) return [noteOf(failure)];
  const places = needCluster(estimates).flatMap((needs, j) => needs ? j : []);
  if (places.length === 0) return [];
  const clusters = variances.design.ways.flatMap(({ way, essential }) => {
    const all = [...new Set(essential.flat())];
    if (all.length === 0) return [];
    const named = nameClusters(all.slice(0, MOST_ESSENTIAL - 1), way);
    return all.length < MOST_ESSENTIAL ? named : `${named}, among others`;
  });
  const without = `cannot be estimated without ${clusters.join(" or ")}.`;
  const needy = places.map((j) => terms[j]), result = consequence(variances, places, names);
  const messages = [6, 3, 2, 1].map((most) => `${quotedList(needy, most)} ${without} ${result}`);
  const message = messages.find(({ length }) => length <= 2 * LINE_LENGTH) ?? messages.at(-1)!;
  return [{ code: "undefined-variance", message }];
}

/** Where HRK is undefined for another reason than an essential cluster. */
export function hrkNotes({ terms, variances, nameClusters }: Estimates): Note[] {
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

/** What is approximate among these estimators' numbers, and the leverage if that is shown too. */
export function approximationNotes(
  { variances }: Estimates,
  names: readonly EstimatorName[],
  withLeverage: boolean,
): Note[] {
  const { fit, design } = variances;
  const leavesOut = names.some((name) => !["CR0", "CR1", "iid"].includes(name) && !isKernel(name));
  const plans = (leavesOut ? design.ways : []).map(({ passes }) => passes.source)
    .filter(({ plan, count }) => count > plan.mostExactFolds).map(({ plan }) => plan);
  const parts = [
    plans.some(({ leavingOut }) => leavingOut === "folds")
      ? "clusters are left out in folds, so that leave-out errors are right to about 2%"
      : plans.some(({ traces }) => traces === "solves") &&
        "degrees of freedom are right to about 2%",
    withLeverage && fit.plan?.leverage === "random projections" &&
    "leverage is right to about 20% in a row",
  ].filter(Boolean);
  return parts.length > 0
    ? [{ code: "approximate", message: `With so many levels, ${parts.join(", and ")}.` }]
    : [];
}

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
  const where = names.some(isKernel) ? "among the rows that are paired" : `in every ${unit}`;
  const message = `The variance of ${named(estimates, places)} is only rounding, so there is no ` +
    `test or interval: the residuals that bear on it are zero, or cancel, ${where}.`;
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
  ].filter(Boolean);
  const message = `${name} is noisy for ${named(estimates, places)}: ${signs.join(", and ")}.`;
  return [{ code: "noisy-lcoc", message }];
}
