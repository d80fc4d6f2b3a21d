/** Notes on variances that are only rounding, negative or noisy. */

import type { Note } from "../../common/note.ts";
import { quotedList } from "../../common/phrases.ts";
import { type EstimatorName, isCrossfit } from "../../variance/estimators.ts";
import { isPerfectFit } from "../../variance/source/linearized_fit.ts";
import type { Estimates } from "../tests/coefficients.ts";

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
