import type { AndersonRubin, Coefficient, Glance } from "../../inference/results.ts";
import type { Note } from "../../common/note.ts";

export interface InstrumentSummary {
  readonly instruments: readonly string[];
  /** The estimator behind the F statistics. */
  readonly estimator: string;
  /** Each first stage's F, and with several instrumented terms, its F given the others. */
  readonly strengths: readonly {
    readonly term: string;
    readonly statistic: number;
    readonly conditional?: number;
  }[];
  /** For the value zero. */
  readonly andersonRubin?: AndersonRubin;
}

/** What the display of a fit needs, all of it computed already. */
export interface FitSummary {
  readonly outcome: string;
  /** Such as "two-stage least squares"; absent for least squares. */
  readonly method?: string;
  readonly instruments?: InstrumentSummary;
  /** The rows to show, under `glance.estimator`. */
  readonly coefficients: readonly Coefficient[];
  /** The calibrated tests, where they stand beside LCOC's. */
  readonly calibrated?: readonly Omit<Coefficient, "df">[];
  /** Reported terms left out to keep the table short. */
  readonly hiddenTerms: number;
  /** The standard errors to set side by side, `glance.estimator` among them. */
  readonly standardErrors: readonly {
    readonly estimator: string;
    readonly values: readonly number[];
  }[];
  readonly level: number;
  readonly glance: Glance;
  readonly clusters: readonly { readonly name: string; readonly count: number }[];
  readonly effects: readonly {
    readonly name: string;
    readonly levels: number;
    readonly nested: boolean;
  }[];
  /** The columns fitted and not reported. */
  readonly controls: number;
  readonly weights?: string;
  readonly offset?: string;
  readonly notes: readonly Note[];
  readonly advice?: string;
  /** Absent where there are too many crossed levels to compute it. */
  readonly leverage?: { readonly of: "Rows" | "Clusters"; readonly values: Float64Array };
}
