import { counted } from "../../common/phrases.ts";
import type { Coefficient } from "../../inference/results.ts";
import { leverageInset } from "../charts/leverage_inset.ts";
import { estimatorLabel } from "../formats/estimator_label.ts";
import {
  fixed,
  inProse,
  levelLabel,
  pValue,
  sharedRounding,
  significant,
} from "../formats/figures.ts";
import type { Grid, View } from "../formats/view.ts";
import { coefficientGrid, type ErrorColumn } from "./describe_coefficients.ts";
import { firstStageLegend, withAndersonRubin } from "./describe_instruments.ts";
import type { FitSummary } from "./fit_summary.ts";

const MARK = "†";

/** A fit's estimates with several standard errors side by side, as the paper sets them. */
export function describeFit(summary: FitSummary): View {
  const {
    outcome,
    method,
    instruments,
    coefficients,
    calibrated,
    hiddenTerms,
    level,
    glance,
    leverage,
  } = summary;
  const label = (estimator: string): string =>
    estimatorLabel(estimator, summary.clusters.length > 0);
  const errors = summary.standardErrors.map(({ estimator, values }) => ({
    header: label(estimator) + (!calibrated && estimator === glance.estimator ? MARK : ""),
    group: "Standard error",
    values,
  }));
  const key = calibrated
    ? `Lower and Upper bound the calibrated test's ${levelLabel(level)} interval.`
    : `${MARK} Tests and intervals use ${label(glance.estimator)}` +
      (glance.estimator === "calibrated" ? " errors, with the design's own critical values." : ".");
  const empty = coefficients.length === 0;
  return {
    title: `Regression of ${outcome}${method ? `, by ${method}` : ""}`,
    grid: empty
      ? undefined
      : calibrated
      ? twoTestGrid(coefficients, calibrated, level, errors)
      : oneTestGrid(summary, errors),
    legend: [
      hiddenTerms > 0 ? [`And ${counted(hiddenTerms, "more term")}; tidy() has them all.`] : [],
      empty ? "No term is reported." : key,
      instruments ? firstStageLegend(instruments, label(instruments.estimator)) : [],
      sample(summary),
      design(summary),
    ].flat(),
    notes: summary.notes,
    advice: summary.advice,
    chart: leverage && (() => leverageInset(leverage.values, leverage.of)),
  };
}

function oneTestGrid(
  { coefficients, level, instruments }: FitSummary,
  errors: readonly ErrorColumn[],
): Grid {
  const grid = coefficientGrid(coefficients, level, errors);
  const round = (row: number) =>
    sharedRounding([coefficients[row].estimate], errors.map(({ values }) => values[row]));
  return instruments ? withAndersonRubin(grid, instruments, round) : grid;
}

/** LCOC's p-value beside the calibrated one, with the calibrated interval. */
function twoTestGrid(
  crossfit: readonly Coefficient[],
  calibrated: readonly Omit<Coefficient, "df">[],
  level: number,
  errors: readonly ErrorColumn[],
): Grid {
  // The dashes under its standard errors already say that LCOC has no test.
  const hasTests = crossfit.some(({ p }) => !Number.isNaN(p));
  const group = `Calibrated (${levelLabel(level)})`;
  return {
    columns: [
      { header: "Term", left: true },
      { header: "Estimate" },
      ...errors,
      ...hasTests ? [{ header: "p", group: "LCOC" }] : [],
      ...["p", "Lower", "Upper"].map((header) => ({ header, group })),
    ],
    rows: calibrated.map(({ term, estimate, se, p, lower, upper }, row) => {
      const spreads = errors.map(({ values }) => values[row]);
      const round = sharedRounding([estimate], spreads.some((value) => value > 0) ? spreads : [se]);
      const tests = [...hasTests ? [pValue(crossfit[row].p)] : [], pValue(p)];
      return {
        cells: [term, round(estimate), ...spreads.map(round), ...tests, round(lower), round(upper)],
      };
    }),
  };
}

function sample({ glance, clusters, effects, controls, weights, offset }: FitSummary): string {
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

function design({ glance }: FitSummary): string {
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
