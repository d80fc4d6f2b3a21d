import { badArgument } from "../common/messages.ts";
import { shown } from "../common/phrases.ts";
import type { Chart } from "../display/charts/chart.ts";
import { coefPlot } from "../display/charts/coef_plot.ts";
import { leverageHistogram } from "../display/charts/leverage_histogram.ts";
import { defineHidden, type Exportable, exportable } from "../display/formats/show_as.ts";
import { offers } from "../variance/estimators.ts";
import { about, ComparedModel } from "./comparison/compared_model.ts";
import type { CompareOptions, Style } from "./comparison/options.ts";
import { checkCompareOptions, styleOf } from "./comparison/options.ts";
import { describeComparison } from "./comparison/table.ts";
import { estimationOf, Fit } from "./fit.ts";
import { Model } from "./model.ts";
import { plottedLeverage, plottedModel } from "./results/summarize.ts";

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
  const models = named(fits);
  checkCompareOptions(options, models.length);
  const estimations = models.map(([name, model]) =>
    about(name, () => {
      const estimation = estimationOf(model instanceof Model ? model.fit() : model);
      // An estimator that the fit lacks is refused now, though the numbers wait until they are shown.
      for (const error of [options.se].flat().map((typed) => estimation.named(typed))) {
        if (!offers(estimation.linearized, error)) estimation.reported.variances.matrix(error);
      }
      return estimation;
    })
  );
  const style = styleOf(options, estimations);
  const columns = models.map(([name], place) =>
    about(name, () => new ComparedModel(name, estimations[place], style, options))
  );
  const comparison = exportable({}, () => describeComparison(columns, style));
  defineHidden(comparison, {
    coefPlot: () => plotOf(columns, style),
    leverageHistogram: () =>
      leverageHistogram(columns.map(({ name, estimation }) => {
        const { values, of } = about(name, () => plottedLeverage(estimation.findings));
        return { label: name, leverage: values, of };
      })),
  });
  return comparison as Comparison;
}

function named(fits: unknown): [string, Model | Fit][] {
  const isModel = (value: unknown) => value instanceof Model || value instanceof Fit;
  const isRecord = typeof fits === "object" && fits !== null && !isModel(fits);
  const entries = Array.isArray(fits)
    ? Array.from(fits, (fit, place) => [`(${place + 1})`, fit])
    : Object.entries(isRecord ? fits : {});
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

function plotOf(columns: readonly ComparedModel[], { termRows, label }: Style): Chart {
  const levels = [...new Set(columns.map(({ level }) => level))];
  if (levels.length > 1) {
    const fault = `Cannot plot intervals of different levels (${levels.join(", ")}) together.`;
    throw badArgument(`${fault} Give the models one .level().`);
  }
  const models = columns.flatMap(({ name, estimation, tested }) =>
    tested.map((estimator) => plottedModel(estimation, estimator))
      .map((model) => ({ ...model, label: `${name}, ${model.label}` }))
  );
  return coefPlot(models, levels[0], [...termRows.values()], label);
}
