/** Least squares, and what every other model shares with it. */

import { LeaveoutError } from "../common/messages.ts";
import { memoize, once } from "../common/once.ts";
import { counted, INTERCEPT } from "../common/phrases.ts";
import { addScaled, dot } from "../numeric/vectors.ts";
import type { Constant } from "../projection/least_squares/prepare_columns.ts";
import { outcomeAt, type Solution } from "../projection/least_squares/solution.ts";
import { nestedSlopeCount } from "../projection/leave_out/ranks.ts";
import type { BlockSource } from "../projection/leave_out/source.ts";
import { project, type Projection } from "../projection/projection.ts";
import type { Source, Sources } from "../projection/sample/partition.ts";
import { clusterRuns, type Sample, totalWeight } from "../projection/sample/sample.ts";
import type { LinearizedFit, Way } from "../variance/clusters/linearized_fit.ts";
import { scoreSums } from "../variance/sums/column_sums.ts";

/** How well a model fits. What does not apply to it is NaN or absent. */
export interface Goodness {
  readonly r2: number;
  readonly withinR2: number;
  readonly rmse: number;
  readonly deviance?: number;
  readonly logLikelihood?: number;
  readonly pseudoR2?: number;
}

/** Any model, fitted in memory. Rows are counted in the order of the projection's sample. */
export interface FittedModel {
  /** The design that the variances use. Its kept columns and contrasts are the model's. */
  readonly projection: Projection;
  readonly linearized: LinearizedFit;
  /** One for each kept column. */
  readonly coefficients: Float64Array;
  /** The coefficients of the active effects' levels. */
  readonly levels: Float64Array;
  /** Weighted by the user's weights. */
  readonly outcomeMean: number;
  readonly goodness: Goodness;
  /** The outcome's mean for a value of the linear predictor, where that is not the value itself. */
  meanAt?(predictor: number): number;
  /** In the outcome's units. */
  fitted(row: number): number;
  residual(row: number): number;
}

/** A coefficient, or any combination of a model's coefficients. */
export interface Term {
  readonly name: string;
  readonly estimate: number;
  /** The c of its z = Qc. */
  readonly contrast: Float64Array;
}

/** The numbers of a model, by input row. */
export interface Equation {
  readonly outcome: Source;
  readonly columns: Sources;
  readonly intercept: boolean;
  readonly offset?: Source;
}

export const ONES: Source = { name: INTERCEPT, write: (_, out) => out.fill(1) };

export function valuesOf(source: Source, rows: Int32Array): Float64Array {
  const values = new Float64Array(rows.length);
  source.write(rows, values);
  return values;
}

/** The mean of a value over the sample's rows, by their weights. */
export function weightedMean({ order, rootWeights }: Sample, at: (row: number) => number): number {
  let total = 0;
  for (let i = 0; i < order.length; i++) total += (rootWeights?.[i] ?? 1) ** 2 * at(i);
  return total / (rootWeights ? dot(rootWeights, rootWeights) : order.length);
}

/** The outcome, less the offset. */
export function netOutcome({ outcome, offset }: Equation): Source {
  if (offset === undefined) return outcome;
  const write = (rows: Int32Array, out: Float64Array): void => {
    outcome.write(rows, out);
    addScaled(out, valuesOf(offset, rows), -1);
  };
  return { name: outcome.name, write };
}

/**
 * From weighted sums of squares: of the residuals, and of the outcome about zero, about its mean and
 * within the effects. Without a constant, R² starts from zero.
 */
export function linearGoodness(
  { residual, raw, total, within }: Record<"residual" | "raw" | "total" | "within", number>,
  weight: number,
  constant: Constant,
): Goodness {
  return {
    r2: 1 - residual / (constant === "none" ? raw : total),
    withinR2: constant === "absorbed" ? 1 - residual / within : NaN,
    rmse: Math.sqrt(residual / weight),
  };
}

/** A model whose fitted values are linear in its coefficients. */
export function linearModel(
  projection: Projection,
  solution: Solution,
  offset?: Source,
  method?: string,
): FittedModel {
  const { constant, sample } = projection, { rootWeights, order } = sample;
  const { coefficients, levels, residuals, outcome, withinSquares: within } = solution;
  const { rawSquares: raw, totalSquares: total } = outcome;
  const linearized = linearize(projection, solution, method);
  const squares = { residual: linearized.residualSquares, raw, total, within };
  const offsets = offset && valuesOf(offset, order);
  const residual = (row: number): number => residuals[row] / (rootWeights?.[row] ?? 1);
  return {
    projection,
    linearized,
    coefficients,
    levels,
    outcomeMean: outcome.mean + (offsets ? weightedMean(sample, (row) => offsets[row]) : 0),
    goodness: linearGoodness(squares, totalWeight(sample), constant),
    residual,
    fitted: (row) => outcomeAt(outcome, rootWeights, row) - residual(row) + (offsets?.[row] ?? 0),
  };
}

export function ols(sample: Sample, equation: Equation): FittedModel {
  const { columns, intercept, offset } = equation;
  const [projection, [solution]] = project(sample, columns, intercept, [netOutcome(equation)]);
  return linearModel(projection, solution, offset);
}

export function checkFreedom(n: number, parameters: number): void {
  if (n > parameters) return;
  throw new LeaveoutError(
    "no-degrees-of-freedom",
    `The model has ${counted(parameters, "parameter")}, effects included, ` +
      `for ${counted(n, "row")}, which leaves no residual degrees of freedom. Use fewer ` +
      "terms or more rows.",
  );
}

type Count = "n" | "clusters" | "clustering" | "parameters" | "nestedRank" | "residualFreedom";

/** A fit's counts, wherever its rows are. `clusters` has a count for each way of clustering. */
export function fitCounts(
  n: number,
  clusters: readonly number[],
  parameters: number,
  nestedRank: number,
): Pick<LinearizedFit, Count> {
  checkFreedom(n, parameters + nestedRank);
  return {
    n,
    clusters: Math.min(n, ...clusters),
    clustering: (["none", "one-way", "two-way"] as const)[clusters.length],
    parameters,
    nestedRank,
    residualFreedom: n - parameters - nestedRank,
  };
}

/** A design and its residuals, as the variances see them. */
export function linearize(
  projection: Projection,
  { residuals, outcome }: Pick<Solution, "residuals" | "outcome">,
  method?: string,
): LinearizedFit {
  const { sample, factorization, ranks, plan } = projection, { n, basis } = factorization;
  const ways = sample.twoWay ? [sample, sample.twoWay.second] : sample.clustered ? [sample] : [];
  const clusters = ways.map(({ starts }) => starts.length - 1), { centered } = outcome;
  const sources = new Map<Way, BlockSource>();
  return {
    ...fitCounts(n, clusters, factorization.kept.length + ranks.crossed, ranks.nested),
    nestedSlopes: once(() => nestedSlopeCount(sample, ranks)),
    hasConstant: projection.constant !== "none",
    residualSquares: dot(residuals, residuals),
    outcomeSquares: outcome.rawSquares,
    outcomeMean: outcome.nested ? 0 : outcome.mean,
    method,
    plan,
    blocks: (way = "first") =>
      memoize(sources, way, () => {
        if (!sample.twoWay) return projection.blocks(residuals, centered);
        const oneWay = projection.oneWay(way === "second" ? way : "first");
        const moved = oneWay.reorder(residuals);
        // No estimator for two ways reads the outcome itself.
        return oneWay.projection.blocks(moved, moved);
      }),
    scoreSquares: (contrasts, way) =>
      scoreSums(basis, [residuals], clusterRuns(sample, way), contrasts),
  };
}
