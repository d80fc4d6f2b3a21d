/** The QR factorization of a design, once its effects are projected out. */

import { LeaveoutError } from "../../common/messages.ts";
import { solveForward } from "../../numeric/cholesky.ts";
import { chunkRows } from "../../numeric/columns.ts";
import { Dense, product } from "../../numeric/dense.ts";
import { type ColumnSize, orthonormalize } from "../../numeric/qr.ts";
import type { Columns } from "../../numeric/vectors.ts";
import { addScaled, addScaledExactly, dot, multiplyEach, sum } from "../../numeric/vectors.ts";
import { forEachChunk, sharedFloats, withWorkspace } from "../../numeric/workspace.ts";
import { absorbShared } from "../effects/absorber.ts";
import type { RootWeights } from "../effects/effect.ts";
import type { Source, Sources } from "../sample/partition.ts";
import { absorberOf, reweightedSample, type Sample } from "../sample/sample.ts";
import type { FitContext, PreparedOutcome, Span } from "./prepare_columns.ts";
import { prepareColumns, removeBasis } from "./prepare_columns.ts";

/** Kept column `column` was factorized with `multiple` times the earlier one `other` added. */
interface Substitution {
  readonly column: number;
  readonly other: number;
  readonly multiple: number;
}

export interface Factorization extends Span, FitContext {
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
export interface Projected extends PreparedOutcome {
  readonly coefficients: Float64Array;
}

export type Factorized = [Factorization, Projected[]];

/** The outcomes go through the same passes over the rows, but leave no trace in the result. */
function factorize(context: FitContext, sources: Sources, outcomes: Sources): Factorized {
  const [regressors, explained] = prepareColumns(context, sources, outcomes);
  const { kept, entangled, inverse, coefficients } = orthonormalize(
    [...regressors, ...explained].map(({ residuals }) => residuals),
    regressors.map(({ size }) => size),
  );
  const factorization = {
    ...context,
    n: context.sample.order.length,
    basis: kept.map((j) => regressors[j].residuals),
    kept,
    entangled: entangled.filter((j) => j > 0 || context.constant !== "intercept"),
    inverse,
    sizes: kept.map((j) => regressors[j].size),
    shifts: kept.map((j) => regressors[j].shift),
    levels: kept.map((j) => regressors[j].levels),
    substitutions: [],
  };
  return [factorization, explained.map((own, k) => ({ ...own, coefficients: coefficients[k] }))];
}

/** An outcome that comes after the factorization. */
export function projectLater(factorization: Factorization, source: Source): Projected {
  const [, [outcome]] = prepareColumns(factorization, [], [source]);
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

function neededSubstitutions({ inverse, sizes, constant }: Factorization): Substitution[] {
  const first = constant === "intercept" ? 1 : 0;
  return inverse.flatMap((own, column) => {
    const earlier = Array.from({ length: Math.max(0, column - first) }, (_, i) => first + i);
    const size = (i: number): number => Math.abs(inverse[i][column]) * sizes[i].centered;
    if (!earlier.some((i) => size(i) > LEAST_CANCELLED)) return [];
    return earlier.filter((i) => size(i) > LEAST_TERM)
      .map((other) => ({ column, other, multiple: inverse[other][column] / own[column] }));
  });
}

/** One column with its substitutions made, less an offset that keeps it near zero. */
function remainder(sources: Sources, terms: Substitution[], offset: number): Source {
  const [{ column }] = terms;
  return {
    name: sources[column].name,
    write(rows: Int32Array, out: Float64Array): void {
      const values = new Float64Array(rows.length), errors = new Float64Array(rows.length);
      out.fill(-offset);
      for (const { other, multiple } of [{ other: column, multiple: 1 }, ...terms]) {
        sources[other].write(rows, values);
        addScaledExactly(out, errors, values, multiple);
      }
      addScaled(out, errors, 1);
    },
  };
}

/** `factorize`, a second time where that gains digits. */
export function factorizeAccurately(
  sample: Sample,
  sources: Sources,
  intercept: boolean,
  outcomes: Sources = [],
): Factorized {
  const absorber = absorberOf(sample);
  const constant = intercept ? "intercept" : absorber ? "absorbed" : "none";
  const context: FitContext = { sample, constant, absorber };
  const plain = factorize(context, sources, outcomes), [{ kept, entangled, shifts }] = plain;
  const substitutions = neededSubstitutions(plain[0]);
  if (substitutions.length === 0 || substitutions.length > MOST_TERMS * kept.length) return plain;

  const original = kept.map((j) => sources[j]), better = [...original], offsets = kept.map(() => 0);
  for (const [j, terms] of Map.groupBy(substitutions, ({ column }) => column)) {
    const moves = terms.map(({ other, multiple }) => multiple * shifts[other]);
    offsets[j] = sum([shifts[j], ...moves]);
    better[j] = remainder(original, terms, offsets[j]);
  }
  const [second, projected] = factorize(context, better, outcomes);
  if (second.kept.length < kept.length) return plain;
  const moved = second.shifts.map((shift, j) => shift + offsets[j]);
  return [{ ...second, kept, entangled, shifts: moved, substitutions }, projected];
}

/** Each row's new root weight over its old one. */
function ratiosOf(roots: Float64Array, oldRoots: RootWeights): Float64Array {
  if (oldRoots === undefined) return roots;
  const ratios = sharedFloats(roots.length);
  for (let i = 0; i < roots.length; i++) ratios[i] = roots[i] / oldRoots[i];
  return ratios;
}

/** The columns are QR, so what Q gave up to the effects, times R, is what they give up. */
function addLevels({ inverse, levels }: Factorization, ofBasis: Columns): void {
  const width = inverse.length;
  if (width === 0) return;
  const matrix = Dense.fromRows(inverse, 0, width);
  forEachChunk(0, levels[0].length, chunkRows(width), (start, end) => {
    const added = solveForward(matrix, Dense.fromRows(ofBasis, start, end));
    levels.forEach((own, j) => addScaled(own.subarray(start, end), added.row(j), 1));
  });
}

/**
 * A factorization under new weights, which takes over the arrays of `old`. The old Q spans the same
 * columns and is nearly orthonormal, so it is rescaled and factorized where it lies.
 */
export function refactorize(
  old: Factorization,
  weights: Float64Array,
  outcomes: Sources,
): Factorized {
  const sample = reweightedSample(old.sample, weights), absorber = absorberOf(sample, old.absorber);
  const [, prepared] = prepareColumns({ ...old, sample, absorber }, [], outcomes);
  const { basis } = old, width = basis.length, residuals = prepared.map((own) => own.residuals);
  const ratios = ratiosOf(sample.rootWeights!, old.sample.rootWeights);
  const ofBasis = old.levels.map(({ length }) => sharedFloats(length));
  for (const column of basis) multiplyEach(column, ratios);
  if (absorber) absorbShared(basis, absorber, ofBasis);

  const sizes = basis.map(() => ({ raw: 1, centered: 1 }));
  const step = orthonormalize([...basis, ...residuals], sizes);
  if (step.kept.length < width) {
    throw new LeaveoutError(
      "no-convergence",
      "The fit did not converge: a regressor is identified only by rows whose fitted means " +
        "vanish. Look for outliers in the regressors, or use fewer terms.",
    );
  }

  const inverse = withWorkspace(() => {
    addLevels(old, ofBasis);
    return product(Dense.fromRows(old.inverse, 0, width), Dense.fromRows(step.inverse, 0, width))
      .toRows();
  });
  const projected = prepared.map((outcome, k) => ({
    ...outcome,
    coefficients: Float64Array.from(old.inverse, (row) => dot(row, step.coefficients[k])),
  }));
  return [{ ...old, sample, absorber, inverse }, projected];
}
