/**
 * The hat matrix, H = QQ′ + D̃ΓD̃′ = U·diag(I, Γ)·U′ with U = [Q D̃]. A vector's loadings are its
 * products with U, and clusters meet only through those.
 */

import type { LeaveoutError } from "../../common/leaveout_error.ts";
import { advisedError } from "../../common/note.ts";
import { withCommas } from "../../common/phrases.ts";
import { multiplyBy } from "../../numeric/block_diagonal.ts";
import { Dense } from "../../numeric/dense.ts";
import { heap } from "../../numeric/workspace.ts";
import { canRemoveNested, MOST_INVERTED_LEVELS, type Plan } from "../../plan.ts";
import { directAbsorber } from "../effects/absorber.ts";
import {
  type Crossed,
  expandedCrossed,
  noCrossedEffects,
  storedCrossed,
  writeExpanded,
} from "../effects/crossed.ts";
import type { LevelInverse } from "../effects/redundant_levels.ts";
import { inverseOffsets, newWithin, type Within } from "../effects/within.ts";
import type { Span } from "../least_squares/prepare_columns.ts";
import { type Sample, splitEffects, withinStarts } from "../sample/sample.ts";

export interface LoadingSpace {
  /** The columns of Q, the expanded ones included. */
  readonly width: number;
  readonly crossed: LevelInverse;
}

/** H in a form from which any cluster's block can be read. */
export interface Hat extends Span, LoadingSpace {
  readonly plan: Plan;
  readonly starts: Int32Array;
  readonly crossed: Crossed;
  /** Present only where there are crossed effects to transform. */
  readonly within?: Within;
}

/** The columns of U. */
export function loadingCount({ width, crossed }: LoadingSpace): number {
  return width + crossed.inverse.size;
}

/** Multiplies by diag(I, Γ), in place, a matrix with a row for each column of U. */
export function applyInverse({ width, crossed }: LoadingSpace, loadings: Dense): Dense {
  multiplyBy(crossed.inverse, loadings.rowRange(width));
  return loadings;
}

/** For `what`, which begins a sentence and needs the whole of Γ. */
export function needsInverse(
  what: string,
  advice: string = "LCOC, the calibrated test, CR0, CR1, CR3 and the jackknife work here.",
): LeaveoutError {
  return advisedError(
    "too-many-levels",
    `${what} needs an exact inverse, and the effects have over ` +
      `${withCommas(MOST_INVERTED_LEVELS)} connected levels to solve for.`,
    advice,
  );
}

export function hasWithin(sample: Sample): boolean {
  const room = inverseOffsets(splitEffects(sample).nested.slice(1), withinStarts(sample)).at(-1)!;
  return canRemoveNested(room, sample.order.length);
}

export function withinOf(sample: Sample): Within | undefined {
  const { nested } = splitEffects(sample);
  if (nested.length === 0) return undefined;
  if (!hasWithin(sample)) throw needsInverse("Removing the nested effects");
  return newWithin(nested, withinStarts(sample), sample.rootWeights);
}

export function newHat(sample: Sample, { n, basis, absorber }: Span, plan: Plan): Hat {
  if (plan.inverse === "none") throw needsInverse("This");
  const { nested, crossed: effects } = splitEffects(sample), { rootWeights, starts } = sample;
  const within = effects.length > 0 ? withinOf(sample) : undefined;
  const crossed = effects.length === 0
    ? noCrossedEffects(rootWeights)
    : plan.inverse === "expanded"
    ? expandedCrossed(absorber?.direct ? absorber : directAbsorber(effects, rootWeights))
    : storedCrossed(effects, nested, within, rootWeights, absorber);
  const width = basis.length + (crossed.expanded?.multiples.length ?? 0);
  return { n, basis, absorber, plan, starts, crossed, within, width };
}

/** Q′ for a range of rows. */
export function loadBasis(
  hat: Hat,
  start: number,
  end: number,
  out: Dense = Dense.empty(hat.width, end - start),
): Dense {
  hat.basis.forEach((column, j) => heap.set(column.subarray(start, end), out.index(j, 0)));
  writeExpanded(hat.crossed, start, out.rowRange(hat.basis.length));
  return out;
}
