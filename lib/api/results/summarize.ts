/** What a fit's results show. Each computes the numbers that it shows, and no others. */

import { caveatOf, ifDefined, LeaveoutError } from "../../common/messages.ts";
import { counted } from "../../common/phrases.ts";
import type { PlottedModel } from "../../display/charts/coef_plot.ts";
import { leverageInset } from "../../display/charts/leverage_histogram.ts";
import { plain, pValue } from "../../display/formats/figures.ts";
import { type Exportable, exportable } from "../../display/formats/show_as.ts";
import { present, shortened, type View } from "../../display/formats/view.ts";
import { glanceLine } from "../../display/views/describe_fit.ts";
import { firstStageLegend } from "../../display/views/describe_instruments.ts";
import type { CoefficientTable } from "../../display/views/describe_tests.ts";
import { describeCoefficients, describeTest } from "../../display/views/describe_tests.ts";
import type { Coefficient, Glance, HypothesisTest } from "../../inference/results.ts";
import { coefficients, type Estimates, hypothesisTest, tests } from "../../inference/tests.ts";
import { approximationNotes, needCluster } from "../../inference/variance_notes.ts";
import { range } from "../../numeric/vectors.ts";
import { type EstimatorName, isCrossfit, isKernel, offers } from "../../variance/estimators.ts";
import type { Estimation } from "../estimation/estimation.ts";
import type { Findings } from "../estimation/findings.ts";
import {
  calibratedHelps,
  cautions,
  reachable,
  refusalNotes,
  shownTest,
  testCautions,
  USE_CALIBRATED,
  varianceNotes,
} from "./cautions.ts";
import { instrumentsOf } from "./instruments.ts";

/** The table of a fit's first terms. */
export function fitView(estimation: Estimation, mostTerms: number): View {
  const { linearized, reported, findings, choices } = estimation;
  const estimates = estimation.subset(reported.terms.slice(0, mostTerms));
  const own = reachable(estimation, estimation.estimator);
  const tested = reachable(estimation, shownTest(estimation));
  const isPlain = choices.estimator === undefined && tested === "calibrated";
  const names = isPlain ? plainErrors(own).filter((name) => offers(linearized, name)) : [own];
  const table = coefficientTable(estimation, estimates, names, tested);
  const notes = varianceNotes(estimation, estimates, names, tested, true);
  const advises = isPlain
    ? table.rows.some(({ se }) => se > 0)
    : notes.some((note) => calibratedHelps(estimation, note));
  const instruments = instrumentsOf(estimation), firstStage = instruments?.summary(tested);
  const { grid, legend } = describeCoefficients(table, firstStage);
  const hidden = reported.terms.length - estimates.terms.length, isEmpty = table.rows.length === 0;
  const { method } = linearized, leverage = plottedLeverage(findings);
  const onSet = instruments?.setNotes() ?? [];
  return {
    title: `Regression of ${findings.outline.outcome}${method ? `, by ${method}` : ""}`,
    grid: isEmpty ? undefined : grid,
    legend: [
      hidden > 0 && `And ${counted(hidden, "more term")}; tidy() has them all.`,
      ...isEmpty ? ["No term is reported."] : legend,
      firstStage && firstStageLegend(firstStage),
      sampleLine(findings),
      glanceLine(glance(estimation)),
    ],
    notes: [...findings.notes, ...refusalNotes(estimation), ...notes, ...onSet],
    advice: advises && own !== "calibrated" ? USE_CALIBRATED : undefined,
    chart: () => leverageInset(leverage.values, leverage.of),
  };
}

function sampleLine({ linearized, outline, keptControls }: Findings): string {
  const { clusters, effects, weights, offset } = outline;
  const groups = clusters.map(({ name, count }) => `${counted(count, "cluster")} of ${name}`);
  const absorbed = effects.map(({ name, levels, nested }) => {
    const kind = nested ? ", nested" : ", crossed";
    return `${name} (${counted(levels, "level")}${clusters.length > 0 ? kind : ""})`;
  });
  return present([
    counted(linearized.n, "row") +
    (groups.length > 0 ? ` in ${groups.join(" and ")}` : ", not clustered") +
    (weights === undefined ? "." : `, weighted by ${weights}.`),
    absorbed.length > 0 && `Absorbed: ${absorbed.join(", ")}.`,
    offset !== undefined && `Offset: ${offset}.`,
    keptControls > 0 && `${counted(keptControls, "control")} not shown.`,
  ]).join(" ");
}

/** The standard errors of a table where none is named: the paper's three, if the default is LCOC. */
function plainErrors(usual: EstimatorName): EstimatorName[] {
  if (isCrossfit(usual)) return ["CR0", usual, "CR3"];
  return usual === "calibrated" ? ["CR1", "CR3", usual] : [usual, "calibrated"];
}

function coefficientTable(
  estimation: Estimation,
  estimates: Estimates,
  errors: readonly EstimatorName[],
  tested: EstimatorName,
): CoefficientTable {
  const { estimator, choices: { level } } = estimation;
  const valuesOf = (name: EstimatorName): number[] => estimates.variances.standardErrors(name);
  return {
    level,
    errors: errors.map((name) => ({ label: estimation.label(name), values: valuesOf(name) })),
    rows: (errors.length === 1 ? coefficients : tests)(estimates, tested, level),
    usual: errors.length === 1 || estimator === tested ? undefined : {
      label: estimation.label(estimator),
      p: tests(estimates, estimator, level).map(({ p }) => p),
    },
  };
}

export function tidy(estimation: Estimation, name: EstimatorName): Coefficient[] & Exportable {
  const { level } = estimation.choices, rows = coefficients(estimation.reported, name, level);
  const describe = (rows: readonly Coefficient[]): View => {
    const errors = [{ label: estimation.label(name), values: rows.map(({ se }) => se) }];
    const estimates = estimation.subset(rows.map(({ term }) => term));
    const remarks = cautions(estimation, estimates, name);
    return { ...describeCoefficients({ level, errors, rows }), ...remarks };
  };
  return exportable(rows, () => shortened(rows, "terms", describe));
}

export function combination(
  estimation: Estimation,
  estimate: Estimates & { linear: boolean },
): Coefficient & Exportable {
  const { estimator, choices: { level } } = estimation, tested = shownTest(estimation);
  return exportable(coefficients(estimate, estimator, level)[0], () => {
    const errors = [...new Set([estimator, tested])];
    const view = describeCoefficients(coefficientTable(estimation, estimate, errors, tested));
    const legend = [!estimate.linear && "By the delta method.", ...view.legend];
    return { ...view, legend, ...cautions(estimation, estimate, estimator, tested) };
  });
}

/** Where the default estimator has no test, the refusal gives the calibrated p. */
export function test(estimation: Estimation, departures: Estimates): HypothesisTest & Exportable {
  const { estimator } = estimation, tested = shownTest(estimation);
  const calibrated = (): HypothesisTest | undefined =>
    tested === estimator ? undefined : ifDefined(() => hypothesisTest(departures, tested));
  try {
    const result = hypothesisTest(departures, estimator);
    return exportable(result, () => ({
      ...describeTest(result, estimation.label(estimator), calibrated()),
      ...testCautions(estimation, departures, result),
    }));
  } catch (error) {
    if (!(error instanceof LeaveoutError)) throw error;
    const beside = calibrated();
    if (beside === undefined) throw error;
    const remark = `The p-value under .vcov("calibrated") is ${plain(pValue(beside.p))}.`;
    throw new LeaveoutError(error.code, `${error.message} ${remark}`);
  }
}

/** A fit under one estimator, for a coefficient plot. */
export function plottedModel(estimation: Estimation, name: EstimatorName): PlottedModel {
  const { reported, findings, choices: { level } } = estimation;
  return {
    label: estimation.label(name),
    terms: reported.terms,
    references: findings.outline.references,
    relative: findings.aggregates,
    compute(terms) {
      const estimates = estimation.subset(terms), rows = tests(estimates, name, level);
      const kernelNotes = isKernel(name) ? estimation.kernel(name).notes() : [];
      const needs = name === "iid" ? [] : needCluster(estimates);
      return {
        intervals: rows.map((row, j) => ({ ...row, needsCluster: needs[j] === true })),
        caveats: [...approximationNotes(estimates, [name], false), ...kernelNotes].map(caveatOf),
      };
    },
  };
}

/** The rows' leverage, or the clusters' where the rows stay in an engine. */
export function plottedLeverage(fit: Findings): { of: "Rows" | "Clusters"; values: Float64Array } {
  return fit.rowLeverage
    ? { of: "Rows", values: fit.rowLeverage() }
    : { of: "Clusters", values: Float64Array.from(fit.clusterSizes().leverage) };
}

export function glance({ findings, linearized, estimator }: Estimation): Glance {
  const { n, clusters, parameters } = linearized;
  const leverage = findings.rowLeverage?.();
  const maxLeverage = leverage ? range(leverage)[1] : NaN;
  return { n, clusters, parameters, maxLeverage, ...findings.goodness, estimator };
}
