/** What fitting a model finds, in memory or in an engine. The rest of a `Fit` follows from it. */

import type { Note } from "../../common/note.ts";
import type { Dataset, Row } from "../../data/column.ts";
import type { Design, ModelFrame, Specification } from "../../formula/design/model_frame.ts";
import type { Method } from "../../inference/results.ts";
import type { FittedModel, Goodness } from "../../models/least_squares.ts";
import { addScaled } from "../../numeric/vectors.ts";
import type { LinearizedFit, Way } from "../../variance/clusters/linearized_fit.ts";

/** All that a complete model says. */
export interface Request {
  readonly data: Dataset;
  readonly specification: Specification;
  readonly filters: readonly ((row: Row) => boolean)[];
  readonly estimator?: string;
  readonly kernel?: KernelOptions;
  readonly level: number;
}

/** What `.vcov` was given beside the estimator's name. */
export interface KernelOptions {
  readonly lags?: number;
  readonly km?: number;
  readonly latitude?: string;
  readonly longitude?: string;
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
  /** The terms that would be reported, had they not been dropped as collinear or separated. */
  readonly dropped: readonly string[];
  /** Those of them, and the controls, that have no finite estimate. */
  readonly separated?: readonly string[];
  /** The reported terms whose estimates include the effect of a dropped column. */
  readonly entangled: readonly string[];
}

/** What a model was fitted on. */
export interface Outline {
  readonly method: Method;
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
  /** The columns that only separated rows told from the others. */
  readonly separated?: readonly string[];
}

/** A regression on the instruments and the rest, as far as the instruments go. */
export interface OnInstruments {
  readonly linearized: LinearizedFit;
  readonly terms: readonly Term[];
  /** The same, with the instruments made orthonormal after the other regressors and the effects. */
  readonly orthonormal: readonly Term[];
}

/** What only a fit by two-stage least squares has. */
export interface Stages {
  readonly instrumented: readonly string[];
  /** Those that were kept. */
  readonly instruments: readonly string[];
  /** The reduced form at 0, and each instrumented term's first stage after it. */
  findings(outcome: number): Findings;
  /** For a combination of those outcomes. */
  regress(multiples: readonly number[]): OnInstruments;
  /** The instruments' design, with the second stage's residuals. */
  structural(): LinearizedFit;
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
  /** Under jackknife IV: the instruments, how many columns they stand for, and their effective F. */
  readonly jackknife?: {
    readonly instruments: readonly string[];
    readonly count: number;
    readonly strength: number;
  };
}

/** Σ multiple·term. */
export function combined(name: string, terms: readonly Term[], multiples: ArrayLike<number>): Term {
  const contrast = new Float64Array(terms[0].contrast.length);
  terms.forEach((term, j) =>
    multiples[j] !== 0 && addScaled(contrast, term.contrast, multiples[j])
  );
  const estimate = terms.reduce((sum, term, j) => sum + multiples[j] * term.estimate, 0);
  return { name, estimate, contrast };
}
