/** How far a step can be believed, when its weights are very uneven. */

import type { Absorber } from "../../projection/effects/absorber.ts";
import { activeEffects } from "../../projection/sample/sample.ts";
import type { Step } from "./steps.ts";

/** A row lighter than this share of a level may be lost in the effects' normal equations. */
const LEAST_SEEN = 1e-9;

/** Whether every zero weighs enough for a step's residuals to be believed there. */
export function seesZeros({ projection: { sample } }: Step, y: Float64Array): boolean {
  // The weights average about 1.
  let heaviest = 1;
  for (const { weights } of activeEffects(sample)) {
    heaviest = weights.reduce((most, weight) => Math.max(most, weight), heaviest);
  }
  const least = Math.sqrt(LEAST_SEEN * heaviest), rootWeights = sample.rootWeights!;
  for (let i = 0; i < y.length; i++) if (y[i] === 0 && rootWeights[i] < least) return false;
  return true;
}

/** The effects' normal equations magnify rounding by as much as the other levels explain one. */
function inflationOf({ direct, restWeights }: Absorber): number {
  const diagonal = (level: number): number =>
    direct?.inverse[level * (restWeights.length + 1)] ?? 0;
  return restWeights.reduce((most, weight, level) => Math.max(most, weight * diagonal(level)), 1);
}

/** Rounding in the heaviest rows reaches the lightest. A zero may weigh nothing at no cost. */
function spreadOf(rootWeights: Float64Array, y: Float64Array): number {
  let least = Infinity, most = 0;
  for (let i = 0; i < y.length; i++) {
    if (y[i] > 0 && rootWeights[i] < least) least = rootWeights[i];
    if (rootWeights[i] > most) most = rootWeights[i];
  }
  return most / least;
}

/** About how wrong, relatively, the variances of a last step may be. */
export function precisionOf({ projection, size }: Step, y: Float64Array): number {
  const { sample, factorization: { absorber } } = projection;
  const magnification = Math.max(
    absorber ? inflationOf(absorber) : 1,
    spreadOf(sample.rootWeights!, y),
  );
  return Math.max(size, Number.EPSILON * magnification);
}
