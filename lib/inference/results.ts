/** The plain results of inference, which the display reads. An undefined number is NaN. */

import type { Note } from "../common/messages.ts";
import type { Estimator } from "../variance/estimators.ts";

/**
 * An estimator's name. Any text is allowed, as in an ordinary array, and is checked when it is used.
 * @ignore
 */
export type EstimatorText = Estimator | (string & NonNullable<unknown>);

/** How a model is estimated, as a table's row names it. */
export type Method = "OLS" | "2SLS" | "Jackknife IV" | "Poisson" | "Logit";

/** One coefficient, with its test and interval. */
export interface Coefficient {
  /** The term, named as it was typed. */
  term: string;
  /** The estimate. */
  estimate: number;
  /** The standard error; NaN if the variance is undefined, not positive or only rounding. */
  se: number;
  /** The estimate over its standard error. */
  t: number;
  /** The degrees of freedom of the test and the interval. */
  df: number;
  /** The two-sided p-value against zero. */
  p: number;
  /** The lower end of the interval. */
  lower: number;
  /** The upper end of the interval. */
  upper: number;
}

/** A fit in a few numbers. */
export interface Glance {
  /** The rows used. */
  n: number;
  /** The clusters: n with none, and the smaller count with two-way clusters. */
  clusters: number;
  /** p, the rank of the design with its crossed effects and without its nested ones. */
  parameters: number;
  /** The greatest leverage of a row; NaN where the rows stay in an engine. */
  maxLeverage: number;
  /** The share of the outcome's variation that the model explains, effects included. */
  r2: number;
  /** The share explained of what the absorbed effects leave; NaN with none. */
  withinR2: number;
  /** The root of the (weighted) mean squared residual. */
  rmse: number;
  /** A Poisson or logit fit's deviance. Its `r2` and `withinR2` are NaN. */
  deviance?: number;
  /** Its log-likelihood. */
  logLikelihood?: number;
  /** Its pseudo R². */
  pseudoR2?: number;
  /** The estimator behind tests and intervals. */
  estimator: string;
}

/** A test of one or several linear hypotheses. */
export interface HypothesisTest {
  /** The hypotheses, as typed. */
  hypotheses: string[];
  /** The variance estimator. */
  estimator: string;
  /** t for one hypothesis. For several: Wald's F, HTZ, or Bonferroni's bound on their own tests. */
  method: "t" | "F" | "HTZ" | "Bonferroni";
  /** t or F. Under Bonferroni's bound, the t of the hypothesis with the least p. */
  statistic: number;
  /** The degrees of freedom of t, or those of F's denominator. */
  df: number;
  /** The number of hypotheses: the degrees of freedom of F's numerator. */
  numeratorDf: number;
  /** The p-value, two-sided for t. */
  p: number;
}

/** The Anderson-Rubin test of one value of an instrumented coefficient, and its confidence set. */
export interface AndersonRubin {
  /** The test of the instruments: t for one, and HTZ or Bonferroni's bound for several. */
  method: HypothesisTest["method"];
  /** F under HTZ, and otherwise the t of the instrument with the least p. */
  statistic: number;
  /** The p-value, two-sided for t. */
  p: number;
  /** The values that the test does not reject, in order. They may be unbounded, or none. */
  intervals: [lower: number, upper: number][];
}

/** The test that the spare instruments agree with the others. */
export interface Overidentification {
  /** Hansen's J, or Sargan's statistic under `iid`. */
  statistic: number;
  /** The instruments, less the instrumented terms. */
  df: number;
  /** The p-value, from χ². */
  p: number;
}

/** A restricted wild cluster bootstrap of one coefficient. */
export interface Bootstrap {
  /** The coefficient's name. */
  term: string;
  /** Its estimate. */
  estimate: number;
  /** The two-sided p-value against zero. */
  p: number;
  /** The least value that the test does not reject; may be infinite. */
  lower: number;
  /** The greatest value that the test does not reject; may be infinite. */
  upper: number;
  /** The interval's level. */
  level: number;
  /** The draws made. */
  reps: number;
  /** The distribution of the clusters' weights. */
  weights: "rademacher" | "webb";
  /** Whether the draws were every possible one. */
  enumerated: boolean;
}

/** One cluster's hold on one coefficient. */
export interface ClusterInfluence {
  /** The cluster's name; with no clusters, the row's input position. */
  cluster: string;
  /** Its size. */
  rows: number;
  /** The sum of its rows' leverage. These add up to p. */
  leverage: number;
  /** Its share of the variation that identifies the coefficient. These add up to 1. */
  partialLeverage: number;
  /** The estimate without it; NaN if there is none. */
  estimate: number;
}

/** The exact bias of the variance estimators for one coefficient, under given errors. */
export interface Bias {
  /** The coefficient's name. */
  term: string;
  /** The errors, in words. */
  errors: string;
  /** The coefficient's true variance under those errors. */
  variance: number;
  /** The lower bound on the proportionate bias of LZ (CR0), for any coefficient. */
  lower: number;
  /** The upper bound. */
  upper: number;
  /** Each estimator's expectation over the true variance, less 1, keyed by its name. */
  bias: Record<string, number>;
  /** Why any of them is undefined. */
  notes: Note[];
}

/** How one variance estimator did in a simulation. */
export interface SimulationRow {
  /** The estimator. */
  estimator: string;
  /** Its mean less the true variance. */
  bias: number;
  /** That bias over the true variance. */
  relativeBias: number;
  /** The simulation standard error of the relative bias. */
  relativeBiasError: number;
  /** Its variance across repetitions. */
  variance: number;
  /** Its mean squared error. */
  mse: number;
  /** How often it rejected the true value. An estimate at or below zero counts as a rejection. */
  rejection: number;
  /** The simulation standard error of that rate. */
  rejectionError: number;
  /** The share of its estimates at or below zero. */
  negative: number;
}

/** A Monte Carlo study of the variance estimators on one fixed design. */
export interface SimulationResult {
  /** The coefficient's name. */
  term: string;
  /** The errors, in words. */
  errors: string;
  /** The repetitions. */
  reps: number;
  /** The seed. */
  seed: number;
  /** The tests' nominal size, such as 0.05. */
  size: number;
  /** The rows of the design. */
  n: number;
  /** Its clusters. */
  clusters: number;
  /** Its rank, p. */
  parameters: number;
  /** The coefficient's exact variance. */
  trueVariance: number;
  /** One row for each estimator. */
  rows: SimulationRow[];
  /** Each estimator's variance estimate in every repetition. */
  estimates: Record<string, Float64Array>;
  /** Why any estimator is undefined. */
  notes: Note[];
}
