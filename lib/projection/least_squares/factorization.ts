/** The QR factorization of a design, once its effects are projected out. */

import type { Columns } from "../../numeric/columns.ts";
import { type ColumnSize, orthonormalize } from "../../numeric/qr.ts";
import { addScaled, addScaledExactly, dot } from "../../numeric/vectors.ts";
import type { Absorber } from "../effects/absorber.ts";
import type { Source } from "../sample/partition.ts";
import { absorberOf, type Sample } from "../sample/sample.ts";
import { type Constant, prepareColumns, removeBasis, type Span } from "./prepare_columns.ts";

/** Kept column `column` was factorized with `multiple` times the earlier one `other` added. */
interface Substitution {
  readonly column: number;
  readonly other: number;
  readonly multiple: number;
}

export interface Factorization extends Span {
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

/** The outcomes go through the same passes over the rows, but leave no trace in the result. */
function factorize(
  sample: Sample,
  sources: readonly Source[],
  constant: Constant,
  outcomes: readonly Source[],
  absorber: Absorber | undefined,
): [Factorization, Projected[]] {
  const width = sources.length, all = [...sources, ...outcomes];
  const { columns, values, shifts, sizes, levels } = prepareColumns(
    sample,
    all,
    outcomes.length,
    constant,
    absorber,
  );
  const withinSquares = columns.slice(width).map((column) => dot(column, column));
  const { kept, entangled, inverse, coefficients } = orthonormalize(columns, sizes.slice(0, width));
  const factorization = {
    n: sample.order.length,
    basis: kept.map((j) => columns[j]),
    absorber,
    kept,
    entangled: entangled.filter((j) => j > 0 || constant !== "intercept"),
    inverse,
    sizes: kept.map((j) => sizes[j]),
    shifts: kept.map((j) => shifts[j]),
    levels: kept.map((j) => levels[j]),
    substitutions: [],
  };
  const projected = values.map((own, k) => ({
    values: own,
    residuals: columns[width + k],
    coefficients: coefficients[k],
    shift: shifts[width + k],
    levels: levels[width + k],
    withinSquares: withinSquares[k],
  }));
  return [factorization, projected];
}

/** Outcomes alone. An intercept is in the basis already, so that every one of them is shifted. */
export function prepareOutcomes(
  sample: Sample,
  outcomes: readonly Source[],
  constant: Constant,
  absorber: Absorber | undefined,
): Omit<Projected, "coefficients">[] {
  const shifted = constant === "intercept" ? "absorbed" : constant;
  const { columns, values, shifts, levels } = prepareColumns(
    sample,
    outcomes,
    outcomes.length,
    shifted,
    absorber,
  );
  return columns.map((residuals, k) => ({
    values: values[k],
    residuals,
    shift: shifts[k],
    levels: levels[k],
    withinSquares: dot(residuals, residuals),
  }));
}

/** An outcome that comes after the factorization. */
export function projectLater(
  factorization: Factorization,
  sample: Sample,
  constant: Constant,
  source: Source,
): Projected {
  const [outcome] = prepareOutcomes(sample, [source], constant, factorization.absorber);
  // The second round removes what rounding left of the first.
  const [loadings] = removeBasis(factorization, [outcome.residuals]);
  addScaled(loadings, removeBasis(factorization, [outcome.residuals])[0], 1);
  const coefficients = Float64Array.from(factorization.inverse, (row) => dot(row, loadings));
  return { ...outcome, coefficients };
}

// Least squares on columns so nearly collinear that even QR loses digits, such as powers of a year.
// Each such column is replaced by its small remainder on the others, worked out in twice the
// precision, and the fit is made again. The span is the same, so the fit is too.

/** A column is replaced if terms this many times its remainder cancel in it… */
const LEAST_CANCELLED = 1e6;
/** …and terms smaller than this are left in. */
const LEAST_TERM = 10;
/** With more terms than this for each column, the second fit is not worth its time. */
const MOST_TERMS = 20;

/** A kept column plus multiples of earlier ones, less a constant that keeps it near zero. */
interface Remainder {
  readonly column: number;
  readonly terms: readonly { readonly column: number; readonly multiple: number }[];
  readonly offset: number;
}

function remainders({ inverse, sizes, shifts }: Factorization, constant: Constant): Remainder[] {
  const first = constant === "intercept" ? 1 : 0;
  return inverse.flatMap((own, j) => {
    const earlier = Array.from({ length: Math.max(0, j - first) }, (_, i) => first + i);
    const size = (i: number): number => Math.abs(inverse[i][j]) * sizes[i].centered;
    if (!earlier.some((i) => size(i) > LEAST_CANCELLED)) return [];
    const terms = earlier.filter((i) => size(i) > LEAST_TERM)
      .map((i) => ({ column: i, multiple: inverse[i][j] / own[j] }));
    const offset = terms.reduce(
      (sum, { column, multiple }) => sum + multiple * shifts[column],
      shifts[j],
    );
    return { column: j, terms, offset };
  });
}

function remainderSource(sources: readonly Source[], { column, terms, offset }: Remainder): Source {
  return {
    name: sources[column].name,
    write(rows: Int32Array, out: Float64Array): void {
      const values = new Float64Array(rows.length), errors = new Float64Array(rows.length);
      out.fill(-offset);
      for (const term of [{ column, multiple: 1 }, ...terms]) {
        sources[term.column].write(rows, values);
        addScaledExactly(out, errors, values, term.multiple);
      }
      addScaled(out, errors, 1);
    },
  };
}

/** `factorize`, a second time where that gains digits. */
export function factorizeAccurately(
  sample: Sample,
  sources: readonly Source[],
  constant: Constant,
  outcomes: readonly Source[],
): [Factorization, Projected[]] {
  const absorber = absorberOf(sample);
  const plain = factorize(sample, sources, constant, outcomes, absorber);
  const [{ kept, entangled }] = plain;
  const replaced = remainders(plain[0], constant);
  const substitutions = replaced.flatMap(({ column, terms }) =>
    terms.map(({ column: other, multiple }) => ({ column, other, multiple }))
  );
  if (substitutions.length === 0 || substitutions.length > MOST_TERMS * kept.length) return plain;

  const original = kept.map((j) => sources[j]), better = [...original];
  for (const remainder of replaced) better[remainder.column] = remainderSource(original, remainder);
  const [second, projected] = factorize(sample, better, constant, outcomes, absorber);
  if (second.kept.length < kept.length) return plain;
  const shifts = [...second.shifts];
  for (const { column, offset } of replaced) shifts[column] += offset;
  return [{ ...second, kept, entangled, shifts, substitutions }, projected];
}
