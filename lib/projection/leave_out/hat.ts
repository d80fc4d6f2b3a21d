/**
 * The hat matrix, H = QQ′ + D̃ΓD̃′ = U·diag(I, Γ)·U′ with U = [Q D̃], where D̃ is the crossed effects'
 * dummies after the within transformation. A vector's loadings are its products with U, and clusters
 * meet only through those.
 */

import { advisedError, type LeaveoutError } from "../../common/messages.ts";
import { withCommas } from "../../common/phrases.ts";
import type { BlockDiagonal } from "../../numeric/block_diagonal.ts";
import { blockDiagonal, multiplyBy, submatrix } from "../../numeric/block_diagonal.ts";
import { squareRoot } from "../../numeric/cholesky.ts";
import { Dense } from "../../numeric/dense.ts";
import { type Columns, indices, scale } from "../../numeric/vectors.ts";
import { heap, sharedFloats, withWorkspace } from "../../numeric/workspace.ts";
import { canRemoveNested, MOST_INVERTED_LEVELS, type Plan } from "../../plan.ts";
import { type Absorber, directAbsorber } from "../effects/absorber.ts";
import {
  type Dummies,
  dummiesOf,
  levelCount,
  levelWeights,
  sliceDummies,
  subtractDummies,
} from "../effects/dummies.ts";
import { ownRank, type RootWeights, sweep } from "../effects/effect.ts";
import { addSweptProducts } from "../effects/normal_equations.ts";
import { columnSets, invertSets, type LevelInverse } from "../effects/redundant_levels.ts";
import { forEachGroup, newWithin, type Within, withinProducts } from "../effects/within.ts";
import type { Span } from "../least_squares/prepare_columns.ts";
import { type Sample, splitEffects, withinEntries, withinStarts } from "../sample/sample.ts";

export interface LoadingSpace {
  /** The columns of Q, the expanded ones included. */
  readonly width: number;
  readonly crossed: LevelInverse;
}

/** H in a form from which any cluster's block can be read. */
export interface Hat extends Span, LoadingSpace {
  readonly plan: Plan;
  readonly starts: Int32Array;
  readonly rootWeights: RootWeights;
  readonly crossed: Crossed;
  /** Present only where there are crossed effects to transform. */
  readonly within?: Within;
}

/** `inverse` is Γ = (D̃′D̃)⁻. */
export interface Crossed extends LevelInverse {
  readonly dummies: Dummies;
  /**
   * Orthonormal columns for what small effects add to a large one, which is then the only one in
   * `dummies`. Column j is −D·multiples[j], over all of them, and is made a few rows at a time.
   */
  readonly expanded?: { readonly dummies: Dummies; readonly multiples: Columns };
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
  const levels = `over ${withCommas(MOST_INVERTED_LEVELS)} connected levels to solve for`;
  const caveat = `${what} needs an exact inverse, and the effects have ${levels}.`;
  return advisedError("too-many-levels", caveat, advice);
}

export function hasWithin(sample: Sample): boolean {
  return canRemoveNested(withinEntries(sample), sample.order.length);
}

export function withinOf(sample: Sample): Within | undefined {
  const { nested } = splitEffects(sample);
  if (nested.length === 0) return undefined;
  if (!hasWithin(sample)) throw needsInverse("Removing the nested effects");
  return newWithin(nested, withinStarts(sample));
}

export function newHat(sample: Sample, { n, basis, absorber }: Span, plan: Plan): Hat {
  if (plan.inverse === "none") throw needsInverse("This");
  const effects = splitEffects(sample).crossed, { rootWeights, starts } = sample;
  const within = effects.length > 0 ? withinOf(sample) : undefined;
  let crossed: Crossed;
  if (effects.length === 0) crossed = noCrossedEffects();
  else if (plan.inverse === "stored") crossed = storedCrossed(sample, within, absorber);
  else crossed = expandedCrossed(absorber?.direct ? absorber : directAbsorber(effects));
  const width = basis.length + (crossed.expanded?.multiples.length ?? 0);
  return { n, basis, absorber, plan, starts, rootWeights, crossed, within, width };
}

export function noCrossedEffects(): Crossed {
  return { dummies: dummiesOf([]), inverse: blockDiagonal(new Int32Array()), rank: 0 };
}

/** For effects with none nested, given an absorber that inverts the small ones. */
function expandedCrossed({ effects, leading, rest, direct }: Absorber): Crossed {
  const roots = withWorkspace(() => squareRoot(submatrix(direct!.inverse)).toRows())
    .filter((row, j) => row[j] !== 0);
  const weights = levelWeights([leading]);
  const column = new Float64Array(roots.length > 0 ? leading.codes.length : 0);
  const multiples = roots.map((root) => {
    const found = sharedFloats(levelCount(effects));
    subtractDummies(column.fill(0), rest, root);
    sweep(column, leading, found);
    found.set(root, weights.length);
    return scale(found, -1);
  });
  const inverse = blockDiagonal(indices(weights.length));
  inverse.values.set(weights.map((weight) => 1 / weight));
  const expanded = { dummies: dummiesOf(effects), multiples };
  const rank = ownRank(leading) + roots.length;
  return { dummies: dummiesOf([leading]), inverse, rank, expanded };
}

/** Adds the upper triangle of D̃′D̃, where there are several nested effects. */
function addWithinProducts(matrix: BlockDiagonal, dummies: Dummies, within: Within): void {
  const { values, offsets, sets, places } = matrix;
  forEachGroup(within, dummies, (own, local) => {
    const products = withinProducts(own, local);
    own.levels.forEach((row, i) =>
      own.levels.forEach((column, j) => {
        if (sets[row] === sets[column]) values[offsets[row] + places[column]] += products.get(i, j);
      })
    );
  });
}

/** `absorber` may have the inverse already. */
function storedCrossed(sample: Sample, within?: Within, absorber?: Absorber): Crossed {
  const { nested, crossed } = splitEffects(sample);
  if (absorber?.direct && nested.length === 1 && absorber.leading === nested[0]) {
    return { dummies: absorber.rest, ...absorber.direct };
  }
  const dummies = dummiesOf(crossed);
  const matrix = blockDiagonal(columnSets(crossed, [...nested, ...crossed]));
  if (within && within.inner.count > 0) addWithinProducts(matrix, dummies, within);
  else addSweptProducts(matrix, dummies, within?.leading);
  return { dummies, ...invertSets(matrix, nested, crossed) };
}

/** Q′ for a range of rows. */
export function loadBasis(
  hat: Hat,
  start: number,
  end: number,
  out: Dense = Dense.empty(hat.width, end - start),
): Dense {
  const { basis, crossed: { expanded } } = hat;
  basis.forEach((column, j) => heap.set(column.subarray(start, end), out.index(j, 0)));
  if (expanded === undefined) return out;
  const dummies = sliceDummies(expanded.dummies, start, end);
  expanded.multiples.forEach((multiples, j) =>
    subtractDummies(out.row(basis.length + j).fill(0), dummies, multiples)
  );
  return out;
}
