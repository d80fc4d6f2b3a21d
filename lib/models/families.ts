/** The families of generalized linear models, each with its canonical link from a mean μ to η. */

import { bisect, stirlingError } from "../numeric/distributions.ts";
import { dot, range, sum } from "../numeric/vectors.ts";

/**
 * In the sample's order, with weights that average 1. An outcome with no upper bound is in units of
 * its mean, which the offset takes back.
 */
export interface Likelihood {
  readonly family: GlmFamily;
  readonly y: Float64Array;
  readonly weights: Float64Array;
  readonly offset: Float64Array;
  /** What the outcome and the weights were divided by. */
  readonly unit: number;
  readonly weightUnit: number;
}

export interface GlmFamily {
  readonly name: "Poisson" | "logit";
  /** An outcome lies between zero and this. With no bound, its units only move the constant. */
  readonly greatest: number;
  link(mean: number): number;
  mean(predictor: number): number;
  /** dμ/dη, which is a row's weight in a step. */
  variance(mean: number, predictor: number): number;
  /** y − μ. */
  residual(y: number, mean: number, predictor: number): number;
  /** The b(η) of the log-likelihood yη − b(η). */
  cumulant(predictor: number): number;
  /** The log-likelihood of y at μ = y. */
  saturated(y: number): number;
  /** How far the log-likelihood at η falls short of that. */
  halfDeviance(y: number, predictor: number): number;
  /** The coefficient of the model that has only a constant and the offset. */
  constant(likelihood: Likelihood): number;
}

/** With Γ(y + 1) for y!. */
function saturatedPoisson(y: number): number {
  return y === 0 ? 0 : -Math.log(2 * Math.PI * y) / 2 - stirlingError(y);
}

const OF_SMALL_COUNTS = Float64Array.from({ length: 256 }, (_, y) => saturatedPoisson(y));

const poisson: GlmFamily = {
  name: "Poisson",
  greatest: Infinity,
  link: Math.log,
  mean: Math.exp,
  variance: (mean) => mean,
  residual: (y, mean) => y - mean,
  cumulant: Math.exp,
  saturated: (y) => y === (y & 255) ? OF_SMALL_COUNTS[y] : saturatedPoisson(y),
  halfDeviance: (y, eta) => (y > 0 ? y * (Math.log(y) - eta) : 0) - (y - Math.exp(eta)),
  constant({ y, weights, offset }) {
    const [, top] = range(offset);
    let total = 0;
    for (let i = 0; i < y.length; i++) {
      total += weights[i] * (offset[i] < top ? Math.exp(offset[i] - top) : 1);
    }
    return Math.log(dot(weights, y) / total) - top;
  },
};

const logistic = (eta: number): number => 1 / (1 + Math.exp(-eta));
/** log(1 + e^η). */
const softplus = (eta: number): number => Math.max(eta, 0) + Math.log1p(Math.exp(-Math.abs(eta)));

// 1 − μ is taken as the mean at −η, which keeps its digits where μ is near 1.
const logit: GlmFamily = {
  name: "logit",
  greatest: 1,
  link: (mean) => Math.log(mean / (1 - mean)),
  mean: logistic,
  variance: (mean, eta) => mean * logistic(-eta),
  residual: (y, mean, eta) => y === 1 ? logistic(-eta) : y - mean,
  cumulant: softplus,
  saturated: (y) => y === 0 || y === 1 ? 0 : y * Math.log(y) + (1 - y) * Math.log1p(-y),
  halfDeviance: (y, eta) => logit.saturated(y) + y * softplus(-eta) + (1 - y) * softplus(eta),
  /** The means then add up to the outcomes. */
  constant({ y, weights, offset }) {
    const total = dot(weights, y), centre = logit.link(total / sum(weights));
    const [high, low] = range(offset).map((end) => centre - end);
    return bisect((c) => dot(weights, offset.map((own) => logistic(own + c))) < total, low, high);
  },
};

export const FAMILIES = { poisson, logit };
