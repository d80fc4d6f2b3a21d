/** All that `compare` reads from inside a fit. */

import { estimatorLabel } from "../../display/formats/estimator_label.ts";
import { goodness } from "../../models/goodness.ts";
import type { EstimatorName } from "../../variance/estimator_name.ts";
import { estimationOf, type Fit } from "../fit.ts";
import { cautions, needsCluster } from "../notes/cautions.ts";
import { sampleNotes } from "../notes/sample_notes.ts";
import { type Outline, outline } from "./summarize.ts";

export interface ComparedFit extends Omit<Outline, "controls"> {
  /** The names of the columns that are not reported, dropped ones included. */
  readonly controls: readonly string[];
  /** The terms that would be reported, had they not been dropped as collinear. */
  readonly dropped: readonly string[];
  /** The reported terms whose estimates include the effect of a dropped column. */
  readonly entangled: readonly string[];
  /** Over the rows used, weighted as the fit is. */
  readonly outcomeMean: number;
  /** Counts every parameter, absorbed ones too. NaN where the model has no R². */
  readonly adjustedR2: number;
  /** Each instrumented term's first-stage F. */
  readonly firstStage?: readonly { readonly term: string; readonly statistic: number }[];
  /** The estimator that a name stands for, or the model's. */
  estimator(name: string | undefined): EstimatorName;
  /** How tables and charts name an estimator of this fit. */
  label(estimator: EstimatorName): string;
  /** The caveats for a paper's reader, except on collinear columns. No advice about calls. */
  notes(terms: readonly string[], estimators: readonly EstimatorName[]): string[];
  /** Whether some of these terms cannot be estimated without some cluster. */
  needsCluster(terms: readonly string[]): boolean;
  /** The rows' leverage, in any order. */
  leverage(): Float64Array;
}

/** The notes on a sample that a reader of the numbers needs. The row for N tells of lost rows. */
const BEARING_NOTES = ["perfect-fit", "approximate-rank", "extreme-weights"];

export function comparedFit(fit: Fit): ComparedFit {
  const estimation = estimationOf(fit), { regression, design: { columns } } = estimation;
  const { solution, n, constant, residualFreedom } = regression, kept = new Set(solution.kept);
  const totalFreedom = constant === "none" ? n : n - 1;
  return {
    ...outline(estimation),
    controls: columns.filter(({ reported }) => !reported).map(({ name }) => name),
    dropped: columns.filter(({ reported }, j) => reported && !kept.has(j)).map(({ name }) => name),
    entangled: solution.entangled.filter((j) => columns[j].reported).map((j) => columns[j].name),
    outcomeMean: solution.outcome.mean,
    adjustedR2: 1 - (1 - goodness(regression).r2) * totalFreedom / residualFreedom,
    estimator: (name) => estimation.named(name),
    label: (estimator) => estimatorLabel(estimator),
    notes: (terms, estimators) => [
      ...sampleNotes(estimation).filter(({ code }) => BEARING_NOTES.includes(code))
        .map(({ message }) => message),
      ...cautions(estimation, terms, estimators),
    ],
    needsCluster: (terms) => needsCluster(estimation, terms),
    leverage: () => regression.leverage,
  };
}
