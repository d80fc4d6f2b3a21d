/** Notes on variances that are undefined, approximate, only rounding, negative or noisy. */

import { LeaveoutError, type Note, noteOf, termNote } from "../common/messages.ts";
import { isPerfectFit } from "../variance/clusters/linearized_fit.ts";
import { type EstimatorName, isCrossfit, isKernel } from "../variance/estimators.ts";
import { nearlySingular } from "../variance/spectra/spectra.ts";
import { MOST_ESSENTIAL } from "../variance/sums/pass.ts";
import type { Variances } from "../variance/variances.ts";
import type { Estimates } from "./tests.ts";

type Names = readonly EstimatorName[];

/** The note on essential clusters lists no more terms than fit in two lines of this many letters. */
const LINE_LENGTH = 90;
/** LCOC is noisy where the fitted values add more noise than this… */
const MOST_NOISE = 0.5;
/** …or where its standard error and the calibrated one differ by more than this factor. */
const MOST_RATIO = 1.25;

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
function consequence(variances: Variances, places: readonly number[], names: Names): string {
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
export function essentialNotes(estimates: Estimates, names: Names = []): Note[] {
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
  const result = consequence(variances, places, names), needy = places.map((j) => terms[j]);
  const rest = ` cannot be estimated without ${clusters.join(" or ")}. ${result}`;
  const listing = (most: number) => termNote("undefined-variance", [{ terms: needy, most }, rest]);
  const notes = [6, 3, 2, 1].map(listing);
  return [notes.find(({ message }) => message.length <= 2 * LINE_LENGTH) ?? notes.at(-1)!];
}

/** Where HRK is undefined for another reason than an essential cluster. */
export function* hrkNotes({ terms, variances, nameClusters }: Estimates): Generator<Note> {
  const matrix = variances.matrix("HRK"), { design } = variances, code = "undefined-variance";
  const missing = terms.filter((_, j) =>
    design.essential[j].length === 0 && Number.isNaN(matrix.get(j, j))
  );
  if (missing.length > 0) {
    const cluster = nearlySingular(design.spectra("HRK"));
    const cause = cluster === undefined
      ? "on this design it does not exist, or is too unstable to compute"
      : `the leverage of ${nameClusters([cluster])} is too near 1 to compute it accurately`;
    yield termNote(code, ["HRK is undefined for ", { terms: missing }, `: ${cause}.`]);
  }
  const [first, second] = [...terms.keys()].filter((j) => !Number.isNaN(matrix.get(j, j)));
  const message = "HRK's covariances are undefined: on this design not all have an unbiased form.";
  if (second !== undefined && Number.isNaN(matrix.get(first, second))) yield { code, message };
}

/** What is approximate among these estimators' numbers, and the leverage if that is shown too. */
export function approximationNotes(
  { variances }: Estimates,
  names: Names,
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
  const message = `With so many levels, ${parts.join(", and ")}.`;
  return parts.length > 0 ? [{ code: "approximate", message }] : [];
}

/** The notes on these estimators' values: undefined, only rounding, negative or noisy. */
export function* valueNotes(
  estimates: Estimates,
  names: Names,
  label: (name: EstimatorName) => string,
): Generator<Note> {
  const { terms, variances } = estimates;
  const verdicts = names.map((name) => variances.areRounding(name));
  if (names.includes("HRK")) yield* hrkNotes(estimates);
  const rounding = terms.filter((_, j) => verdicts.some((isRounding) => isRounding[j]));
  // A perfect fit has a note of its own.
  if (rounding.length > 0 && !isPerfectFit(variances.fit)) {
    const unit = variances.fit.clustering === "none" ? "row" : "cluster";
    const where = names.some(isKernel) ? "among the rows that are paired" : `in every ${unit}`;
    const rest = " is only rounding, so there is no test or interval: the residuals that bear on " +
      `it are zero, or cancel, ${where}.`;
    yield termNote("rounding-variance", ["The variance of ", { terms: rounding }, rest]);
  }
  for (const [i, name] of names.entries()) {
    const diagonal = variances.matrix(name).diag();
    const negative = terms.filter((_, j) => diagonal[j] <= 0 && !verdicts[i][j]);
    const fault = `The ${label(name)} variance is not positive for `;
    const wording = [fault, { terms: negative }, ", so it gives no standard error or test."];
    if (negative.length > 0) yield termNote("negative-variance", wording);
  }
  for (const name of names.filter(isCrossfit)) yield* noisyNotes(estimates, name, label("CR3"));
}

function noisyNotes(estimates: Estimates, name: EstimatorName, cr3Label: string): Note[] {
  const { variances } = estimates, diagonal = variances.matrix(name).diag();
  const rounding = variances.areRounding(name), calibrated = variances.standardErrors("calibrated");
  const ratios = variances.standardErrors(name).map((se, j) => se / calibrated[j]);
  const noise = variances.noise(name).map((own, j) => rounding[j] || isNaN(diagonal[j]) ? 0 : own);
  const isApart = (ratio: number): boolean => ratio > MOST_RATIO || ratio < 1 / MOST_RATIO;
  const terms = estimates.terms.filter((_, j) => noise[j] > MOST_NOISE || isApart(ratios[j]));
  if (terms.length === 0) return [];

  const rounded = (value: number): number => Number(value.toPrecision(2));
  const apart = ratios.filter(isApart), noisy = noise.filter((own) => own > MOST_NOISE);
  const ends = new Set([Math.min(...apart), Math.max(...apart)].map(rounded));
  const signs = [
    apart.length > 0 && `its standard error is ${[...ends].join(" to ")} times the calibrated one`,
    noisy.length > 0 && `the fitted values add noise of ${noisy.length > 1 ? "up to " : ""}` +
      `${rounded(Math.max(...noisy))} times the ${cr3Label} variance`,
  ].filter(Boolean);
  const wording = [`${name} is noisy for `, { terms }, `: ${signs.join(", and ")}.`];
  return [termNote("noisy-lcoc", wording)];
}
