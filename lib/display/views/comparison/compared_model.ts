/** What a comparison shows, all of it computed already. */

import type { Note } from "../../../common/note.ts";
import type { Coefficient, Glance } from "../../../inference/results.ts";
import type { FitSummary } from "../fit_summary.ts";

export const BENEATH = ["se", "t", "p", "interval"] as const;
export const STATISTICS = [
  "outcomeMean",
  "r2",
  "adjustedR2",
  "withinR2",
  "pseudoR2",
  "firstStage",
] as const;

export type Beneath = typeof BENEATH[number];
export type Statistic = typeof STATISTICS[number];
export type OwnCell = string | number | boolean | null | undefined;

/** A coefficient under one estimator. It has a test only where the table needs one. */
export type Uncertainty = Pick<Coefficient, "se"> & Partial<Coefficient>;

/** One column of a comparison. */
export interface ComparedModel
  extends Pick<FitSummary, "outcome" | "clusters" | "effects" | "weights" | "offset" | "level"> {
  readonly name: string;
  readonly glance: Glance & { readonly pseudoR2?: number };
  readonly outcomeMean: number;
  readonly adjustedR2: number;
  readonly firstStage?: readonly { readonly term: string; readonly statistic: number }[];
  /** The columns of the model that have no row in the table. */
  readonly controls: readonly string[];
  /** The labels of its estimators, as many as every other model has. */
  readonly estimators: readonly string[];
  /** The terms that have a row, each under every estimator. */
  readonly estimates: ReadonlyMap<string, { estimate: number; under: Uncertainty[] }>;
  readonly notes: readonly Note[];
}

/** One row of estimates. Terms that are renamed alike share it. */
export interface TermRow {
  readonly label: string;
  readonly terms: readonly string[];
}

export interface ComparisonStyle {
  readonly termRows: readonly TermRow[];
  /** What the table calls a term, outcome, control, effect, cluster or weight. */
  readonly label: (name: string) => string;
  readonly beneath: Beneath;
  /** A star for each of these that p is under, in descending order. */
  readonly stars: readonly number[];
  readonly statistics: readonly Statistic[];
  /** The user's own rows, with a cell for each model. */
  readonly ownRows: Readonly<Record<string, readonly OwnCell[]>>;
  /** Whether some model was given controls, apart from the terms that the table leaves out. */
  readonly hasControls: boolean;
  readonly decimals?: number;
  readonly title?: string;
}

/** A row under the rule: its heading, and a cell for each model. */
export type Fact = readonly [heading: string, ...cells: string[]];

export function yesOrNo(holds: boolean): string {
  return holds ? "Yes" : "No";
}

/** The value that every model has, if they agree. */
export function common<T>(
  models: readonly ComparedModel[],
  value: (model: ComparedModel) => T,
): T | undefined {
  return new Set(models.map(value)).size === 1 ? value(models[0]) : undefined;
}
