import { checkCompareOptions, type CompareOptions, styleOf } from "./compare_options.ts";
import type { Chart } from "../display/charts/chart.ts";
import { coefPlot } from "../display/charts/coef_plot.ts";
import { defineHidden } from "../display/formats/define_hidden.ts";
import {
  type ComparedModel,
  type ComparisonStyle,
  describeComparison,
} from "../display/views/describe_comparison.ts";
import { leverageHistogram } from "../display/charts/leverage_histogram.ts";
import { type Exportable, exportable } from "../display/formats/show_as.ts";
import type { EstimatorName } from "../variance/estimator_name.ts";
import { Fit } from "./fit.ts";
import { type ComparedFit, comparedFit } from "./results/compared_fit.ts";
import { LeaveoutError } from "../common/leaveout_error.ts";
import { Model } from "./model.ts";
import { badArgument } from "../common/options.ts";
import { INTERCEPT, quotedList, shown } from "../common/phrases.ts";

/**
 * Models side by side. It shows as a table, and exports as one.
 *
 * @example
 * ```ts
 * import { compare, lm } from "../../mod.ts";
 *
 * const data = { y: [1, 3, 2, 5, 4, 7], x: [0, 1, 1, 2, 3, 4], w: [2, 1, 0, 2, 1, 1] };
 * const comparison = compare([lm(data, "y ~ x"), lm(data, "y ~ x + w")], { se: "CR2" });
 * const svg = await comparison.coefPlot().toSvg();
 * ```
 */
export interface Comparison extends Exportable {
  /** The table's terms with their intervals, for each model and each standard error. */
  coefPlot(): Chart;
  /** Each model's leverage, on the same axes. */
  leverageHistogram(): Chart;
}

interface Entry {
  readonly name: string;
  readonly fit: Fit;
  readonly inside: ComparedFit;
  readonly estimators: readonly EstimatorName[];
}

/**
 * Sets models in columns, named by their keys or numbered, with standard errors under each
 * estimate.
 *
 * @example
 * ```ts
 * import { compare, lm, readData } from "../../mod.ts";
 *
 * const guns = await readData("notebooks/data/guns.csv");
 * const base = lm(guns, "log(violent) ~ law + prisoners").cluster("state");
 * const table = compare(
 *   { State: base.absorb("state"), "Two-way": base.absorb("state", "year") },
 *   { se: ["LCOC", "BM"], stars: true, rename: { "law::yes": "Shall-issue law" } },
 * );
 * console.log(table.toLatex());
 * ```
 */
export function compare(
  fits: Readonly<Record<string, Model | Fit>> | readonly (Model | Fit)[],
  options: CompareOptions = {},
): Comparison {
  const asked = checkCompareOptions(options);
  const entries = named(fits).map(([name, model]) =>
    about(name, (): Entry => {
      const fit = model instanceof Model ? model.fit() : model;
      const inside = comparedFit(fit);
      return { name, fit, inside, estimators: asked.map(inside.estimator) };
    })
  );
  const terms = [...new Set(entries.flatMap(({ fit }) => fit.terms))].sort((a, b) =>
    Number(b === INTERCEPT) - Number(a === INTERCEPT)
  );
  const style = styleOf(options, terms, entries.flatMap(({ inside }) => otherNames(inside)));
  const columns = entries.map((entry) => about(entry.name, () => columnOf(entry, style)));
  const comparison = exportable({}, () => describeComparison(columns, style));
  defineHidden(comparison, {
    coefPlot: () => plotOf(entries, style),
    leverageHistogram: () =>
      leverageHistogram(entries.map(({ name, inside }) => ({
        label: name,
        leverage: about(name, inside.leverage),
      }))),
  });
  return comparison as Comparison;
}

function named(fits: unknown): [string, Model | Fit][] {
  const isModel = (value: unknown) => value instanceof Model || value instanceof Fit;
  const entries: [string, unknown][] = Array.isArray(fits)
    ? Array.from(fits, (fit, place) => [`(${place + 1})`, fit])
    : typeof fits === "object" && !isModel(fits)
    ? Object.entries(fits ?? {})
    : [];
  if (entries.length === 0) {
    throw badArgument(
      "compare takes an array or an object of models, as in compare([first, second]) or " +
        "compare({ Pooled: first, Within: second }).",
    );
  }
  return entries.map(([name, value]) => {
    if (isModel(value)) return [name, value];
    throw badArgument(`Cannot compare "${name}": it is ${shown(value)}, not a model or a fit.`);
  });
}

/** Among many models, an error must say which one it is about. */
function about<T>(name: string, compute: () => T): T {
  try {
    return compute();
  } catch (cause) {
    if (!(cause instanceof LeaveoutError)) throw cause;
    throw new LeaveoutError(cause.code, `In model "${name}": ${cause.message}`, { cause });
  }
}

function collinearNotes({ dropped, entangled }: ComparedFit): string[] {
  return [
    dropped.length > 0 ? `Dropped as collinear: ${quotedList(dropped)}.` : [],
    entangled.length > 0
      ? `The data cannot tell ${quotedList(entangled)} from a dropped column.`
      : [],
  ].flat();
}

function otherNames({ outcome, effects, clusters, weights }: ComparedFit): string[] {
  return [outcome, [...effects, ...clusters].map(({ name }) => name), weights ?? []].flat();
}

function columnOf({ name, fit, inside, estimators }: Entry, style: ComparisonStyle): ComparedModel {
  const errors = estimators.map((estimator) => fit.se(estimator));
  const tests = style.stars.length > 0 ? fit.tidy(estimators[0]) : [];
  const wanted = new Set(style.terms);
  const estimates = new Map(fit.terms.flatMap((term, j) => {
    const entry = { estimate: fit.coef[term], errors: errors.map((se) => se[term]) };
    return wanted.has(term) ? [[term, { ...entry, p: tests[j]?.p ?? NaN }] as const] : [];
  }));
  const notes = style.notes
    ? [...collinearNotes(inside), ...inside.notes([...estimates.keys()], estimators)]
    : [];
  const hidesTerms = fit.terms.some((term) => !wanted.has(term) && term !== INTERCEPT);
  return {
    ...inside,
    controls: inside.controls.length,
    hidesTerms,
    name,
    glance: fit.glance(),
    estimators,
    estimates,
    notes,
  };
}

function plotOf(entries: readonly Entry[], { terms, labels }: ComparisonStyle): Chart {
  const levels = [...new Set(entries.map(({ inside }) => inside.level))];
  if (levels.length > 1) {
    throw badArgument(
      `Cannot plot intervals of different levels (${levels.join(", ")}) together. ` +
        "Give the models one .level().",
    );
  }
  const series = entries.flatMap(({ name, fit, inside, estimators }) =>
    estimators.map((estimator) => ({
      label: `${name}, ${inside.label(estimator)}`,
      coefficients: fit.tidy(estimator),
    }))
  );
  const references = entries.flatMap(({ inside }) => inside.references);
  return coefPlot(series, {
    level: levels[0],
    references,
    terms,
    labels,
    needsCluster: (drawn) => entries.some(({ inside }) => inside.needsCluster(drawn)),
  });
}
