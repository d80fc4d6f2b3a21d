import { counted } from "../../common/phrases.ts";
import { coefficientGrid } from "./describe_coefficients.ts";
import { estimatorLabel } from "../formats/estimator_label.ts";
import { DASH_LEGEND, fixed, inProse, significant } from "../formats/figures.ts";
import type { FitSummary } from "./fit_summary.ts";
import { leverageInset } from "../charts/leverage_histogram.ts";
import type { View } from "../formats/view.ts";

const MARK = "†";

/** A fit's estimates with several standard errors side by side, as the paper sets them. */
export function describeFit(summary: FitSummary): View {
  const { outcome, coefficients, hiddenTerms, level, glance, notes, leverage } = summary;
  const standardErrors = summary.standardErrors.map(({ estimator, values }) => ({
    header: estimatorLabel(estimator) + (estimator === glance.estimator ? MARK : ""),
    group: "Standard error",
    values,
  }));
  const key = `${MARK} Tests and intervals use ${estimatorLabel(glance.estimator)}.`;
  const empty = coefficients.length === 0;
  const undefinedErrors = standardErrors.some(({ values }) => values.some(Number.isNaN));
  return {
    title: `Regression of ${outcome}`,
    grid: empty ? undefined : coefficientGrid(coefficients, level, standardErrors),
    legend: [
      hiddenTerms > 0 ? [`And ${counted(hiddenTerms, "more term")}; tidy() has them all.`] : [],
      empty ? "No term is reported." : key + (undefinedErrors ? ` ${DASH_LEGEND}` : ""),
      sample(summary),
      design(summary),
    ].flat(),
    notes: notes.map(({ message }) => message),
    chart: leverage && (() => leverageInset(leverage)),
  };
}

function sample({ glance, clusters, effects, controls, weights }: FitSummary): string {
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
    controls > 0 ? `${counted(controls, "control")} not shown.` : [],
  ].flat().join(" ");
}

function design({ glance: { n, parameters, maxLeverage, r2, withinR2 } }: FitSummary): string {
  const ratio = `${inProse(fixed(parameters, 0))}/${inProse(fixed(n, 0))}`;
  return [
    `p/n = ${ratio} = ${inProse(significant(parameters / n))}`,
    Number.isNaN(maxLeverage) ? [] : `greatest leverage ${inProse(significant(maxLeverage))}`,
    Number.isNaN(r2) ? [] : `R² ${inProse(fixed(r2, 3))}`,
    Number.isNaN(withinR2) ? [] : `within R² ${inProse(fixed(withinR2, 3))}`,
  ].flat().join("; ") + ".";
}
