import { addScaled, dot } from "../numeric/matrix/vectors.ts";
import { outcomeAt } from "../projection/least_squares/outcome.ts";
import type { Source } from "../projection/least_squares/prepare_columns.ts";
import type { Solution } from "../projection/least_squares/solution.ts";
import { project, type Projection } from "../projection/projection.ts";
import type { Sample } from "../projection/sample/sample.ts";
import type { FittedModel } from "./fitted_model.ts";
import { linearize } from "./linearize.ts";

/** The numbers of a model, by input row. */
export interface Equation {
  readonly outcome: Source;
  readonly columns: readonly Source[];
  readonly intercept: boolean;
  readonly offset?: Source;
}

export function valuesOf(source: Source, rows: Int32Array): Float64Array {
  const values = new Float64Array(rows.length);
  source.write(rows, values);
  return values;
}

/** The outcome, less the offset. */
export function explained({ outcome, offset }: Equation): Source {
  if (offset === undefined) return outcome;
  return {
    name: outcome.name,
    write(rows: Int32Array, out: Float64Array): void {
      outcome.write(rows, out);
      addScaled(out, valuesOf(offset, rows), -1);
    },
  };
}

/** A model whose fitted values are linear in its coefficients. Without a constant, R² starts from zero. */
export function linearModel(
  projection: Projection,
  solution: Solution,
  offset?: Source,
  approximates?: string,
): FittedModel {
  const { coefficients, levels, residuals, outcome, withinSquares } = solution;
  const { constant, sample: { rootWeights, order } } = projection;
  const linearized = linearize(projection, solution, approximates),
    squares = linearized.residualSquares;
  const totalWeight = rootWeights ? dot(rootWeights, rootWeights) : order.length;
  const offsets = offset && valuesOf(offset, order);
  const weighted = offsets?.reduce(
    (sum, value, i) => sum + value * (rootWeights?.[i] ?? 1) ** 2,
    0,
  );
  const residual = (row: number): number => residuals[row] / (rootWeights?.[row] ?? 1);
  return {
    projection,
    linearized,
    coefficients,
    levels,
    outcomeMean: outcome.mean + (weighted ?? 0) / totalWeight,
    goodness: {
      r2: 1 - squares / (constant === "none" ? outcome.rawSquares : outcome.totalSquares),
      withinR2: constant === "absorbed" ? 1 - squares / withinSquares : NaN,
      rmse: Math.sqrt(squares / totalWeight),
    },
    residual,
    fitted: (row) => outcomeAt(outcome, rootWeights, row) - residual(row) + (offsets?.[row] ?? 0),
  };
}

export function ols(sample: Sample, equation: Equation): FittedModel {
  const { columns, intercept, offset } = equation;
  const [projection, [solution]] = project(sample, columns, intercept, [explained(equation)]);
  return linearModel(projection, solution, offset);
}
