/** What fitting a model finds, in memory or in an engine. The rest of a `Fit` follows from it. */

import type { Note } from "../../common/note.ts";
import type { Dataset, Row } from "../../data/column.ts";
import type { Design, ModelFrame, Specification } from "../../formula/design/model_frame.ts";
import type { FittedModel, Goodness } from "../../models/fitted_model.ts";
import type { LinearizedFit, Way } from "../../variance/source/linearized_fit.ts";

/** All that a complete model says. */
export interface Request {
  readonly data: Dataset;
  readonly specification: Specification;
  readonly filters: readonly ((row: Row) => boolean)[];
  readonly estimator?: string;
  readonly level: number;
}

/** A reported coefficient, or any combination of the model's coefficients. */
export interface Term {
  readonly name: string;
  readonly estimate: number;
  /** The c of its z = Qc. */
  readonly contrast: Float64Array;
}

/** What became of the design's columns. */
export interface ColumnFates {
  readonly terms: readonly Term[];
  /** Those of them that are means of `sunab`'s cells. */
  readonly aggregates: readonly string[];
  /** The columns that are not reported, dropped ones included, and how many of them were kept. */
  readonly controls: readonly string[];
  readonly keptControls: number;
  /** The terms that would be reported, had they not been dropped as collinear. */
  readonly dropped: readonly string[];
  /** The reported terms whose estimates include the effect of a dropped column. */
  readonly entangled: readonly string[];
}

/** What a model was fitted on. */
export interface Outline {
  readonly outcome: string;
  /** Over the rows used, weighted as the fit is. */
  readonly outcomeMean: number;
  readonly clusters: readonly { readonly name: string; readonly count: number }[];
  readonly effects: readonly {
    readonly name: string;
    readonly levels: number;
    readonly nested: boolean;
  }[];
  readonly weights?: string;
  readonly offset?: string;
  /** The levels that `i()` and `sunab` leave out, named as their terms would be. */
  readonly references: readonly string[];
}

/** What only a fit in memory has. */
export interface InMemory {
  readonly data: Dataset;
  readonly frame: ModelFrame;
  /** The input positions of the rows used, ascending. */
  readonly rows: Int32Array;
  readonly design: Design;
  readonly model: FittedModel;
}

/** What only a fit with instruments has. */
export interface Stages {
  readonly instrumented: readonly string[];
  readonly instruments: readonly string[];
  /** The reduced form at 0, and each instrumented term's first stage after it. */
  findings(outcome: number): Findings;
  /** The instruments' terms in the regression of a combination of those outcomes. */
  regress(multiples: readonly number[]): Pick<Findings, "terms" | "linearized">;
}

export interface Findings extends ColumnFates {
  readonly linearized: LinearizedFit;
  readonly outline: Outline;
  readonly goodness: Goodness;
  /** What was dropped on the way to the fit, and what limits it. */
  readonly notes: readonly Note[];
  /** A cluster as users know it; without clusters, its row's position. */
  clusterLabel(cluster: number, way?: Way): string;
  /** Each cluster's count of rows, and the trace of its H_gg. */
  clusterSizes(): { readonly rows: ArrayLike<number>; readonly leverage: ArrayLike<number> };
  /** Each row's leverage, in any order, if the rows are at hand. */
  rowLeverage?(): Float64Array;
  readonly memory?: InMemory;
  readonly stages?: Stages;
}
