import { LeaveoutError } from "../../common/leaveout_error.ts";
import { Dense } from "../../numeric/matrix/dense.ts";
import { product } from "../../numeric/matrix/products.ts";
import { addScaled } from "../../numeric/matrix/vectors.ts";
import { forEachChunk, heap, withWorkspace } from "../../numeric/memory/workspace.ts";
import { withCommas } from "../../common/phrases.ts";
import { canInvert, type Crossed, newCrossed, writeExpanded } from "../effects/crossed.ts";
import { levelCount } from "../effects/dummies.ts";
import { inverseOffsets, newWithin, type Within } from "../effects/within.ts";
import type { Decomposition, LeastSquares } from "../least_squares/least_squares.ts";
import { MOST_INVERTED_LEVELS } from "../effects/limits.ts";
import { type Sample, splitEffects } from "../sample/sample.ts";

/**
 * The hat matrix, H = QQ′ + D̃ΓD̃′, in a form from which any cluster's block can be read. A
 * vector's loadings are its products with U = [Q D̃], so that H = U·diag(I, Γ)·U′.
 */
export interface Hat extends Decomposition {
  readonly starts: Int32Array;
  readonly crossed: Crossed;
  /** Present only where there are crossed effects to transform. */
  readonly within?: Within;
  /** The columns of Q, the expanded ones included. */
  readonly width: number;
  /** The weighted outcome, less its mean and the largest nested effect. */
  readonly centered: Float64Array;
  /** That mean, or zero where a nested effect removes it. */
  readonly mean: number;
}

/** The columns that stand before U's when a cluster's rows or products are loaded. */
export const RESIDUAL = 0, CENTERED = 1, CONSTANT = 2, LOADINGS = 3;

/** With two-way clusters, a nested level may straddle clusters of the first kind. */
function withinStarts({ twoWay, starts, order }: Sample): Int32Array {
  return twoWay ? Int32Array.of(0, order.length) : starts;
}

export function canTransform(sample: Sample): boolean {
  const room = inverseOffsets(splitEffects(sample).nested.slice(1), withinStarts(sample)).at(-1)!;
  return room <= MOST_INVERTED_LEVELS ** 2 + 16 * sample.order.length;
}

function tooManyLevels(cause: string): LeaveoutError {
  return new LeaveoutError(
    "too-many-levels",
    `Leverage and the leave-out estimators need an exact inverse, and ${cause}. The coefficients, ` +
      `CR0, CR1 and iid still work: call .vcov("CR1"), or pass "CR1" as the estimator.`,
  );
}

const TOO_MANY_NESTED = "the nested effects have too many levels inside single clusters";

export function withinOf(sample: Sample): Within | undefined {
  const { nested } = splitEffects(sample);
  if (!canTransform(sample)) throw tooManyLevels(TOO_MANY_NESTED);
  return nested.length > 0 ? newWithin(nested, withinStarts(sample), sample.roots) : undefined;
}

/** Why the hat matrix is out of reach, if it is. */
export function hatObstacle(sample: Sample): LeaveoutError | undefined {
  const { nested, crossed } = splitEffects(sample);
  if (!canInvert(crossed, nested.length > 0)) {
    return tooManyLevels(
      `the crossed effects have ${withCommas(levelCount(crossed))} levels, over the limit of ` +
        withCommas(MOST_INVERTED_LEVELS),
    );
  }
  return crossed.length === 0 || canTransform(sample) ? undefined : tooManyLevels(TOO_MANY_NESTED);
}

export function newHat(sample: Sample, fit: LeastSquares): Hat {
  const { basis, residuals, absorber, outcome: { centered, mean, nested } } = fit,
    effects = splitEffects(sample);
  const within = effects.crossed.length > 0 ? withinOf(sample) : undefined;
  const crossed = newCrossed(effects.crossed, effects.nested, within, sample.roots, absorber);
  const width = basis.length + (crossed.expanded?.weights.length ?? 0);
  return {
    basis,
    residuals,
    absorber,
    starts: sample.starts,
    crossed,
    within,
    width,
    centered,
    mean: nested ? 0 : mean,
  };
}

/** The weighted column of ones. Not to be changed. */
export function constantColumn({ crossed, residuals }: Hat): Float64Array {
  return crossed.dummies.roots ?? new Float64Array(residuals.length).fill(1);
}

/** The weighted fitted values of the centered outcome, with `level` added back. */
export function fittedColumn(hat: Hat, level: number): Float64Array {
  return addScaled(addScaled(hat.centered.slice(), constantColumn(hat), level), hat.residuals, -1);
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

/** [û y 1 Q]′ for a range of rows. */
export function loadColumns(hat: Hat, start: number, end: number): Dense {
  const out = Dense.empty(LOADINGS + hat.width, end - start), { roots } = hat.crossed.dummies;
  out.row(RESIDUAL).set(hat.residuals.subarray(start, end));
  out.row(CENTERED).set(hat.centered.subarray(start, end));
  if (roots) out.row(CONSTANT).set(roots.subarray(start, end));
  else out.row(CONSTANT).fill(1);
  loadBasis(hat, start, end, out.rowRange(LOADINGS));
  return out;
}

/** Multiplies by Γ the rows of `levels`, one for each crossed level, in place. */
export function applyInverseToRows({ crossed }: Hat, levels: Dense): void {
  const { inverse, diagonal } = crossed, size = levels.rows, step = 256;
  if (diagonal) {
    for (let i = 0; i < size; i++) {
      for (let j = 0; j < levels.columns; j++) levels.set(i, j, levels.get(i, j) * inverse[i]);
    }
    return;
  }
  withWorkspace(() => {
    const before = levels.copy();
    forEachChunk(0, size, step, (first, end) => {
      const strip = Dense.from(inverse.subarray(first * size, end * size), end - first, size);
      product(strip, before, levels.rowRange(first, strip.rows));
    });
  });
}
