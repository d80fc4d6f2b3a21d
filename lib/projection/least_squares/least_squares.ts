import { Dense } from "../../numeric/matrix/dense.ts";
import { type ColumnSize, orthonormalize } from "../../numeric/solvers/orthonormalize.ts";
import { addCombinations, type Columns, crossProduct } from "../../numeric/solvers/columns.ts";
import { addScaled, dot, scale } from "../../numeric/matrix/vectors.ts";
import { withWorkspace } from "../../numeric/memory/workspace.ts";
import type { Part } from "../../numeric/threads/job.ts";
import { runParts } from "../../numeric/threads/run_parts.ts";
import { sharedFloats } from "../../numeric/memory/shared_arrays.ts";
import { warmFloats } from "../../numeric/threads/warm_floats.ts";
import { absorb, type Absorber } from "../effects/absorber.ts";
import { type Outcome, splitOutcome } from "./outcome.ts";
import { type Constant, prepareColumns, type Source } from "./prepare_columns.ts";
import { type Sample, splitEffects } from "../sample/sample.ts";

/** The one decomposition that every estimator reads. Its columns are weighted. */
export interface Decomposition {
  /** Q: an orthonormal basis for the regressors, after all the effects are projected out. */
  readonly basis: Columns;
  readonly residuals: Float64Array;
  readonly absorber?: Absorber;
}

export interface LeastSquares extends Decomposition {
  /** The positions of the columns that are not collinear. */
  readonly kept: readonly number[];
  /** Those of them, but the intercept, whose coefficients depend on which columns were dropped. */
  readonly entangled: readonly number[];
  readonly coefficients: Float64Array;
  /** For each kept column, the c with z = Qc, where its coefficient is z′y. */
  readonly contrasts: Columns;
  /** For each kept column, its size and what was subtracted from it. */
  readonly sizes: readonly ColumnSize[];
  readonly shifts: readonly number[];
  readonly outcome: Outcome;
  /** The outcome's sum of squares after the effects are projected out. */
  readonly withinSquares: number;
  /** The coefficients of the active effects' levels, largest effect first. */
  readonly levels: Float64Array;
}

export function leastSquares(
  sample: Sample,
  outcomeSource: Source,
  sources: readonly Source[],
  constant: Constant,
): LeastSquares {
  const last = sources.length, [y, ...columns] = warmFloats(last + 2, sample.order.length);
  outcomeSource.write(sample.order, y);
  const copied: Source = { name: outcomeSource.name, write: (_, out) => out.set(y) };
  const { shifts, sizes, levels, absorber } = prepareColumns(
    sample,
    [...sources, copied],
    columns,
    constant,
  );
  const withinSquares = dot(columns[last], columns[last]);
  const { kept, entangled, inverse, coefficients: [coefficients] } = orthonormalize(
    columns,
    sizes.slice(0, last),
  );

  // The columns were shifted, and the constant takes that back.
  const shift = kept.reduce((sum, j, i) => sum - shifts[j] * coefficients[i], shifts[last]);
  if (constant === "intercept") {
    coefficients[0] += shift;
    kept.forEach((j, i) => i > 0 && addScaled(inverse[0], inverse[i], -shifts[j]));
  }
  kept.forEach((j, i) => addScaled(levels[last], levels[j], -coefficients[i]));
  absorber?.leading.weights.forEach((_, level) => levels[last][level] += shift);

  return {
    basis: kept.map((j) => columns[j]),
    residuals: columns[last],
    absorber,
    kept,
    entangled: entangled.filter((j) => j > 0 || constant !== "intercept"),
    coefficients,
    contrasts: inverse,
    sizes: kept.map((j) => sizes[j]),
    shifts: kept.map((j) => shifts[j]),
    outcome: splitOutcome(y, sample.roots, splitEffects(sample).nested[0]),
    withinSquares,
    levels: levels[last],
  };
}

/** The z = Qc of each contrast, in shared arrays. */
export function outcomeWeights(
  { basis, residuals }: Decomposition,
  contrasts: Columns,
): Float64Array[] {
  const weights = contrasts.map(() => sharedFloats(residuals.length));
  withWorkspace(() => addCombinations(weights, Dense.fromRows(contrasts, 0, basis.length), basis));
  return weights;
}

export function absorptionPart(
  input: { columns: Columns; absorber: Absorber },
  { index }: Part,
): void {
  absorb(input.columns[index], input.absorber);
}

/** Replaces each shared column v by Mv, its residual on the regressors and all the effects. */
export function annihilate({ basis, absorber, residuals }: Decomposition, columns: Columns): void {
  if (absorber) {
    const parts = columns.length, cost = 10 * parts * residuals.length;
    runParts({
      module: import.meta.url,
      task: absorptionPart,
      input: { columns, absorber },
      parts,
      cost,
    });
  }
  withWorkspace(() => {
    const loadings = crossProduct(columns, basis);
    scale(loadings.entries, -1);
    addCombinations(columns, loadings, basis);
  });
}
