/** All that `compare` reads from inside a fit. */

import type { Note } from "../../common/note.ts";
import type { EstimatorName } from "../../variance/estimators.ts";
import type { Estimation } from "../estimation/estimation.ts";
import type { ColumnFates, Outline } from "../estimation/findings.ts";
import { needsCluster, varianceNotes } from "./cautions.ts";
import { instrumentsOf } from "./instruments.ts";
import { plottedLeverage } from "./summarize.ts";

export interface ComparedFit extends Outline, Omit<ColumnFates, "terms"> {
  readonly level: number;
  /** Counts every parameter, absorbed ones too. NaN where the model has no R². */
  readonly adjustedR2: number;
  /** Each instrumented term's first-stage F. */
  readonly firstStage?: readonly { readonly term: string; readonly statistic: number }[];
  /** The estimator that a name stands for, or the model's. */
  estimator(name: string | undefined): EstimatorName;
  /** How tables and charts name an estimator of this fit. */
  label(estimator: EstimatorName): string;
  /** The caveats for a paper's reader, except on collinear columns. No advice about calls. */
  notes(terms: readonly string[], estimators: readonly EstimatorName[]): Note[];
  /** Whether some of these terms cannot be estimated without some cluster. */
  needsCluster(terms: readonly string[]): boolean;
  leverage(): ReturnType<typeof plottedLeverage>;
}

/** The notes on a sample that a reader of the numbers needs. The row for N tells of lost rows. */
const BEARING_NOTES = [
  "perfect-fit",
  "approximate-rank",
  "extreme-weights",
  "nickell-bias",
  "separated",
];

export function comparedFit(estimation: Estimation): ComparedFit {
  const { findings, linearized: { n, hasConstant, residualFreedom }, choices: { level } } =
    estimation;
  const { outline, controls, keptControls, dropped, entangled, goodness } = findings;
  return {
    ...outline,
    level,
    aggregates: findings.aggregates,
    controls,
    keptControls,
    dropped,
    entangled,
    adjustedR2: 1 - (1 - goodness.r2) * (hasConstant ? n - 1 : n) / residualFreedom,
    get firstStage() {
      return instrumentsOf(estimation)?.summary.strengths;
    },
    estimator: (name) => estimation.named(name),
    label: (estimator) => estimation.label(estimator),
    notes: (terms, estimators) => [
      ...findings.notes.filter(({ code }) => BEARING_NOTES.includes(code)),
      ...varianceNotes(estimation, estimation.subset(terms), estimators),
    ],
    needsCluster: (terms) => needsCluster(estimation, terms),
    leverage: () => plottedLeverage(findings),
  };
}
