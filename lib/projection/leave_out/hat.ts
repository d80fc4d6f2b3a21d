import { LeaveoutError } from "../../common/leaveout_error.ts";
import { withCommas } from "../../common/phrases.ts";
import { Dense, product } from "../../numeric/dense.ts";
import { forEachChunk, heap, withWorkspace } from "../../numeric/workspace.ts";
import {
  canInvert,
  type Crossed,
  type LevelInverse,
  newCrossed,
  writeExpanded,
} from "../effects/crossed.ts";
import { levelCount } from "../effects/dummies.ts";
import { MOST_INVERTED_LEVELS } from "../effects/limits.ts";
import { inverseOffsets, newWithin, type Within } from "../effects/within.ts";
import type { Span } from "../least_squares/prepare_columns.ts";
import { type Sample, splitEffects } from "../sample/sample.ts";

/** The hat matrix, in a form from which any cluster's block can be read. */
export interface Hat extends Span, LoadingSpace {
  readonly starts: Int32Array;
  readonly crossed: Crossed;
  /** Present only where there are crossed effects to transform. */
  readonly within?: Within;
}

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
  return nested.length > 0
    ? newWithin(nested, withinStarts(sample), sample.rootWeights)
    : undefined;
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

export function newHat(sample: Sample, { n, basis, absorber }: Span): Hat {
  const { nested, crossed: effects } = splitEffects(sample);
  const within = effects.length > 0 ? withinOf(sample) : undefined;
  const crossed = newCrossed(effects, nested, within, sample.rootWeights, absorber);
  const width = basis.length + (crossed.expanded?.multiples.length ?? 0);
  return { n, basis, absorber, starts: sample.starts, crossed, within, width };
}

/** The weighted column of ones. Not to be changed. */
export function constantColumn({ crossed, n }: Hat): Float64Array {
  return crossed.dummies.rootWeights ?? new Float64Array(n).fill(1);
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

/**
 * H = QQ′ + D̃ΓD̃′ = U·diag(I, Γ)·U′, with U = [Q D̃]. A vector's loadings are its products with U,
 * and clusters meet only through those.
 */

export interface LoadingSpace {
  /** The columns of Q, the expanded ones included. */
  readonly width: number;
  readonly crossed: LevelInverse;
}

/** The columns of U. */
export function loadingCount({ width, crossed }: LoadingSpace): number {
  return width + crossed.levels;
}

/** Multiplies by diag(I, Γ), in place, a matrix with a row for each column of U. */
export function applyInverse({ width, crossed }: LoadingSpace, loadings: Dense): Dense {
  applyLevelInverse(crossed, loadings.rowRange(width));
  return loadings;
}

/** Multiplies by Γ, in place, a matrix with a row for each crossed level. */
export function applyLevelInverse({ inverse, diagonal }: LevelInverse, levels: Dense): void {
  const size = levels.rows, step = 96;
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
