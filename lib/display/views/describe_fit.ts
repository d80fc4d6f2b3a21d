/** A model as a whole: a fit's table, its `glance()`, and a model that is not finished. */

import type { Note } from "../../common/note.ts";
import { counted } from "../../common/phrases.ts";
import type { Glance } from "../../inference/results.ts";
import { leverageInset } from "../charts/leverage_histogram.ts";
import { fixed, inProse, significant } from "../formats/figures.ts";
import type { Cell, View } from "../formats/view.ts";
import {
  firstStageLegend,
  type InstrumentSummary,
  withAndersonRubin,
} from "./describe_instruments.ts";
import { listColumns } from "./describe_table.ts";
import { type CoefficientTable, describeCoefficients } from "./describe_tests.ts";

/** What the display of a fit needs, all of it computed already. */
export interface FitSummary {
  readonly outcome: string;
  /** Such as "two-stage least squares"; absent for least squares. */
  readonly method?: string;
  readonly instruments?: InstrumentSummary;
  readonly table: CoefficientTable;
  /** The label of the estimator behind its tests. */
  readonly testedBy: string;
  /** Reported terms left out to keep the table short. */
  readonly hiddenTerms: number;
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
  readonly leverage: { readonly of: "Rows" | "Clusters"; readonly values: Float64Array };
}

export function describeFit(summary: FitSummary): View {
  const { outcome, method, instruments, table, hiddenTerms, leverage } = summary;
  const { grid, legend, rounding } = describeCoefficients(table), empty = grid.rows.length === 0;
  return {
    title: `Regression of ${outcome}${method ? `, by ${method}` : ""}`,
    grid: empty ? undefined : instruments ? withAndersonRubin(grid, instruments, rounding) : grid,
    legend: [
      hiddenTerms > 0 ? [`And ${counted(hiddenTerms, "more term")}; tidy() has them all.`] : [],
      empty ? "No term is reported." : legend,
      instruments ? firstStageLegend(instruments, summary.testedBy) : [],
      sampleLine(summary),
      designLine(summary),
    ].flat(),
    notes: summary.notes,
    advice: summary.advice,
    chart: () => leverageInset(leverage.values, leverage.of),
  };
}

function sampleLine({ glance, clusters, effects, controls, weights, offset }: FitSummary): string {
  const groups = clusters.map(({ name, count }) => `${counted(count, "cluster")} of ${name}`);
  const absorbed = effects.map(({ name, levels, nested }) => {
    const kind = clusters.length === 0 ? "" : nested ? ", nested" : ", crossed";
    return `${name} (${counted(levels, "level")}${kind})`;
  });
  return [
    counted(glance.n, "row") +
    (groups.length > 0 ? ` in ${groups.join(" and ")}` : ", not clustered") +
    (weights === undefined ? "." : `, weighted by ${weights}.`),
    absorbed.length > 0 ? `Absorbed: ${absorbed.join(", ")}.` : [],
    offset === undefined ? [] : `Offset: ${offset}.`,
    controls > 0 ? `${counted(controls, "control")} not shown.` : [],
  ].flat().join(" ");
}

function designLine({ glance }: FitSummary): string {
  const { n, parameters, maxLeverage, r2, withinR2, pseudoR2 = NaN } = glance;
  const shares = Object.entries({ "R²": r2, "within R²": withinR2, "pseudo R²": pseudoR2 });
  return [
    counted(parameters, "parameter"),
    `mean leverage ${inProse(significant(parameters / n))}` +
    (Number.isNaN(maxLeverage) ? "" : `, greatest ${inProse(significant(maxLeverage))}`),
    shares.flatMap(([name, share]) =>
      Number.isNaN(share) ? [] : `${name} ${inProse(fixed(share, 3))}`
    ),
  ].flat().join("; ") + ".";
}

/** A fit in one row. */
export function describeGlance(glance: Glance, estimator: string): View {
  const { deviance, logLikelihood = NaN, pseudoR2 = NaN } = glance;
  const goodness: [string, Cell][] = deviance === undefined
    ? [["R²", fixed(glance.r2, 3)], ["Within R²", fixed(glance.withinR2, 3)]]
    : [
      ["Deviance", significant(deviance, 4)],
      ["Log-likelihood", significant(logLikelihood, 4)],
      ["Pseudo R²", fixed(pseudoR2, 3)],
    ];
  const entries: [string, Cell][] = [
    ["Rows", fixed(glance.n, 0)],
    ["Clusters", fixed(glance.clusters, 0)],
    ["Parameters", fixed(glance.parameters, 0)],
    ["Greatest leverage", significant(glance.maxLeverage)],
    ...goodness,
    ["RMSE", significant(glance.rmse, 4)],
    ["Estimator", estimator],
  ];
  const reasons: [number, string][] = [
    [glance.maxLeverage, "Leverage needs the rows in memory."],
    [glance.r2, "R² needs an outcome that varies."],
    [glance.withinR2, "Within R² needs absorbed effects, and variation within them."],
  ];
  return {
    grid: {
      columns: entries.map(([header]) => ({ header })),
      rows: [{ cells: entries.map(([, cell]) => cell) }],
    },
    legend: reasons.slice(0, deviance === undefined ? undefined : 1).filter(([value]) =>
      Number.isNaN(value)
    ).map(([, reason]) => reason),
  };
}

/** A model that cannot be fitted yet: what is set, the columns, and what to call next. */
export function describeUnfinished({ settings, columns, rows, next }: {
  settings: readonly { call: string; value: string }[];
  columns: readonly { name: string; type: string }[];
  rows: number;
  next: readonly string[];
}): View {
  return {
    title: `Unfinished model on ${counted(rows, "row")}`,
    grid: settings.length === 0 ? undefined : {
      columns: [{ header: "Set so far", left: true }, { header: "Value", left: true }],
      rows: settings.map(({ call, value }) => ({ cells: [call, value] })),
    },
    legend: [`Columns: ${listColumns(columns) || "none"}.`, "To go on, call for example:"],
    code: next,
  };
}
