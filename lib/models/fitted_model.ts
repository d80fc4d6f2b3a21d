import type { Projection } from "../projection/projection.ts";
import type { LinearizedFit } from "../variance/source/linearized_fit.ts";

/** How well a model fits. What does not apply to it is NaN or absent. */
export interface Goodness {
  readonly r2: number;
  readonly withinR2: number;
  readonly rmse: number;
  readonly deviance?: number;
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
