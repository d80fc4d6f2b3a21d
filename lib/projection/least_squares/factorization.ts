/** The QR factorization of a design, once its effects are projected out. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import { addScaled, dot } from "../../numeric/matrix/vectors.ts";
import type { Columns } from "../../numeric/solvers/columns.ts";
import { type ColumnSize, orthonormalize } from "../../numeric/solvers/orthonormalize.ts";
import type { Absorber } from "../effects/absorber.ts";
import type { Sample } from "../sample/sample.ts";
import { Basis } from "./basis.ts";
import {
  type Constant,
  destinationsFor,
  prepareColumns,
  prepareWith,
  type Source,
} from "./prepare_columns.ts";
import { removeBasis, type Span } from "./span.ts";

/** Kept column `column` was factorized with `multiple` times the earlier one `other` added. */
export interface Substitution {
  readonly column: number;
  readonly other: number;
  readonly multiple: number;
}

export interface Factorization {
  readonly n: number;
  readonly basis: Basis;
  readonly absorber?: Absorber;
  /** The positions of the columns that are not collinear. The lists below follow these. */
  readonly kept: readonly number[];
  /** Those of them, but the intercept, whose coefficients depend on which columns were dropped. */
  readonly entangled: readonly number[];
  /** R⁻¹, row by row. */
  readonly inverse: Columns;
  readonly sizes: readonly ColumnSize[];
  /** What was subtracted from each column. */
  readonly shifts: readonly number[];
  /** Each column's coefficients on the effects. */
  readonly levels: Columns;
  /** In ascending order of `column`. */
  readonly substitutions: readonly Substitution[];
}

/** An outcome's regression on the columns as they were factorized. */
export interface Projected {
  /** Its own values, unweighted. */
  readonly values: Float64Array;
  readonly residuals: Float64Array;
  readonly coefficients: Float64Array;
  readonly shift: number;
  readonly levels: Float64Array;
  /** Its sum of squares after the effects are projected out. */
  readonly withinSquares: number;
}

/** Postponing Q costs a visit to the rows, which is worth it from this many columns and entries. */
const LEAST_POSTPONED_WIDTH = 8, LEAST_POSTPONED_SIZE = 2 ** 18;

export function spanOf({ n, basis, absorber }: Factorization): Span {
  return { n, basis: basis.orthonormal, absorber };
}

/** Factorizes again for the columns, which must still give the same R⁻¹. */
function remaker(inverse: Columns, ...input: Parameters<typeof factorize>): () => Columns {
  return () => {
    const [again] = factorize(...input);
    const isSame = inverse.length === again.inverse.length &&
      inverse.every((row, i) => row.every((entry, j) => entry === again.inverse[i][j]));
    if (isSame) return again.basis.express([]).columns;
    throw new LeaveoutError(
      "changed-data",
      "This fit was interrupted, and its data has changed since it was made. Build the model again.",
    );
  };
}

/** The outcomes go through the same passes over the rows, but leave no trace in the result. */
export function factorize(
  sample: Sample,
  sources: readonly Source[],
  constant: Constant,
  outcomes: readonly Source[],
): [Factorization, Projected[]] {
  const n = sample.order.length, width = sources.length;
  const destinations = destinationsFor(sample, width, outcomes.length), { columns } = destinations;
  const all = [...sources, ...outcomes];
  const { shifts, sizes, levels, absorber } = prepareColumns(sample, all, destinations, constant);
  const withinSquares = columns.slice(width).map((column) => dot(column, column));
  const { kept, entangled, inverse, coefficients, isPostponed } = orthonormalize(
    columns,
    sizes.slice(0, width),
    width >= LEAST_POSTPONED_WIDTH && n * width >= LEAST_POSTPONED_SIZE,
  );
  const remake = remaker(inverse, sample, sources, constant, outcomes);
  const factorization = {
    n,
    basis: new Basis(kept.map((j) => columns[j]), isPostponed ? { inverse, remake } : undefined),
    absorber,
    kept,
    entangled: entangled.filter((j) => j > 0 || constant !== "intercept"),
    inverse,
    sizes: kept.map((j) => sizes[j]),
    shifts: kept.map((j) => shifts[j]),
    levels: kept.map((j) => levels[j]),
    substitutions: [],
  };
  const projected = destinations.values.map((values, k) => ({
    values,
    residuals: columns[width + k],
    coefficients: coefficients[k],
    shift: shifts[width + k],
    levels: levels[width + k],
    withinSquares: withinSquares[k],
  }));
  return [factorization, projected];
}

/** An outcome that comes after the factorization. */
export function projectLater(
  factorization: Factorization,
  sample: Sample,
  constant: Constant,
  source: Source,
): Projected {
  const destinations = destinationsFor(sample, 0, 1);
  const { columns: [residuals], values: [values] } = destinations;
  // The intercept is the first column, which alone is not shifted.
  const shifted = constant === "intercept" ? "absorbed" : constant;
  const { shifts: [shift], levels: [levels] } = prepareWith(
    sample,
    [source],
    destinations,
    shifted,
    factorization.absorber,
  );
  const withinSquares = dot(residuals, residuals);
  // The second round removes what rounding left of the first.
  const span = spanOf(factorization), [loadings] = removeBasis(span, [residuals]);
  addScaled(loadings, removeBasis(span, [residuals])[0], 1);
  const coefficients = Float64Array.from(factorization.inverse, (row) => dot(row, loadings));
  return { values, residuals, coefficients, shift, levels, withinSquares };
}
