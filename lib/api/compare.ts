import { LeaveoutError } from "../common/leaveout_error.ts";
import type { Note } from "../common/note.ts";
import { badArgument } from "../common/options.ts";
import { INTERCEPT, quotedList, shown } from "../common/phrases.ts";
import type { Chart } from "../display/charts/chart.ts";
import { coefPlot } from "../display/charts/coef_plot.ts";
import { leverageHistogram } from "../display/charts/leverage_histogram.ts";
import { withoutLevels } from "../display/formats/names.ts";
import { defineHidden, type Exportable, exportable } from "../display/formats/show_as.ts";
import type {
  ComparedEstimates,
  ComparedModel,
  ComparisonStyle,
  Uncertainty,
} from "../display/views/comparison_rows.ts";
import { describeComparison } from "../display/views/describe_comparison.ts";
import { hasColumn } from "../formula/parse/scanner.ts";
import { tests } from "../inference/tests.ts";
import { type EstimatorName, offers } from "../variance/estimators.ts";
import {
  checkCompareOptions,
  type CompareOptions,
  isKept,
  type NamedParts,
  styleOf,
} from "./compare_options.ts";
import type { Estimation } from "./estimation/estimation.ts";
import { estimationOf, Fit } from "./fit.ts";
import { Model } from "./model.ts";
import { calibratedHelps, shownTest, varianceNotes } from "./results/cautions.ts";
import { instrumentsOf } from "./results/instruments.ts";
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

interface Entry {
  readonly name: string;
  readonly estimation: Estimation;
  /** The estimators of its standard errors, and for each the one of its tests and intervals. */
  readonly errors: readonly EstimatorName[];
  readonly tested: readonly EstimatorName[];
}

/** The notes on a fit that a reader of its numbers needs. The row for N tells of lost rows. */
const NOTES_FOR_READERS = [
  "perfect-fit",
  "approximate-rank",
  "extreme-weights",
  "nickell-bias",
  "sunab-effects",
  "separated",
  "incidental-parameters",
  "taken-as-exogenous",
];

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
  const models = named(fits), asked = checkCompareOptions(options, models.length);
  const entries = models.map(([name, model]) =>
    about(name, (): Entry => {
      const estimation = estimationOf(model instanceof Model ? model.fit() : model);
      const errors = asked.map((typed) => estimation.named(typed));
      // An estimator that the fit lacks is refused now, though the numbers wait until they are shown.
      for (const error of errors) {
        if (!offers(estimation.linearized, error)) estimation.reported.variances.matrix(error);
      }
      const tested = options.se === undefined ? [shownTest(estimation)] : errors;
      return { name, estimation, errors, tested };
    })
  );
  const style = styleOf(options, entries.map(namedParts));
  const columns = entries.map((entry) => about(entry.name, () => columnOf(entry, style, options)));
  const comparison = exportable({}, () => describeComparison(columns, style));
  defineHidden(comparison, {
    coefPlot: () => plotOf(entries, style),
    leverageHistogram: () =>
      leverageHistogram(entries.map(({ name, estimation }) => {
        const { values, of } = about(name, () => plottedLeverage(estimation.findings));
        return { label: name, leverage: values, of };
      })),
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

function namedParts({ estimation: { reported: { terms }, findings } }: Entry): NamedParts {
  const { outcome, effects, clusters, weights, offset } = findings.outline;
  const data = findings.memory?.data;
  const groups = [...effects, ...clusters].map(({ name }) => name);
  return {
    terms,
    others: [outcome, weights ?? [], offset ?? [], groups, findings.controls.map(withoutLevels)]
      .flat(),
    labelOf: (name) => data && hasColumn(data, name) ? data.column(name, "label").label : undefined,
  };
}

/** The model's terms that have a row. No row can hold two of them. */
function termsWithRows(reported: readonly string[], { termRows }: ComparisonStyle): Set<string> {
  const all = new Set(reported);
  return new Set(termRows.flatMap(({ label, terms }) => {
    const own = terms.filter((term) => all.has(term));
    if (own.length <= 1) return own;
    throw badArgument(
      `${
        quotedList(own)
      } would share the row "${label}". Give them different names, or keep only one.`,
    );
  }));
}

function columnOf(entry: Entry, style: ComparisonStyle, options: CompareOptions): ComparedModel {
  const { name, estimation, errors, tested } = entry, { findings, reported } = estimation;
  const { n, hasConstant, residualFreedom } = estimation.linearized,
    { outline, goodness } = findings;
  const terms = termsWithRows(reported.terms, style);
  const estimators = style.beneath === "p" || style.beneath === "interval" ? tested : errors;
  const fitNotes = [
    ...collinearNotes(estimation, terms, options),
    ...findings.notes.filter(({ code }) => NOTES_FOR_READERS.includes(code)),
  ];
  const hasNotes = options.notes !== false;
  return {
    ...outline,
    name,
    n,
    level: estimation.choices.level,
    clusters: errors.every((error) => error === "iid") ? [] : outline.clusters,
    statistics: {
      ...goodness,
      outcomeMean: outline.outcomeMean,
      adjustedR2: 1 - (1 - goodness.r2) * (hasConstant ? n - 1 : n) / residualFreedom,
    },
    terms: [...terms],
    controls: [...reported.terms.filter((term) => !terms.has(term)), ...findings.controls],
    estimators: estimators.map((estimator) => estimation.label(estimator)),
    starredBy: estimation.label(tested[0]),
    firstStage: () => instrumentsOf(estimation)?.strengths(tested[0]) ?? [],
    estimatesOf: (shown) =>
      about(name, () => {
        const estimates = estimatesOf(entry, shown, style);
        const doubts = hasNotes
          ? varianceNotes(estimation, estimation.subset(shown), estimators, tested[0])
          : [];
        return {
          estimates,
          notes: hasNotes ? [...fitNotes, ...doubts] : [],
          wantsCalibrated: !tested.includes("calibrated") &&
            doubts.some((note) => calibratedHelps(estimation, note)),
        };
      }),
  };
}

/** Tests cost more than standard errors, so they are made only where they show. */
function estimatesOf(
  { estimation, errors, tested }: Entry,
  terms: readonly string[],
  { beneath, stars }: ComparisonStyle,
): ComparedEstimates["estimates"] {
  const estimates = estimation.subset(terms), { variances } = estimates;
  const testsUnder = (name: EstimatorName) => tests(estimates, name, estimation.choices.level);
  const under = errors.map((name, place): Uncertainty[] => {
    if (beneath === "p" || beneath === "interval") return testsUnder(tested[place]);
    const own = variances.standardErrors(name);
    const others = own.some(Number.isNaN) ? variances.standardErrors(tested[place]) : [];
    return own.map((se, j) =>
      Number.isNaN(se) && others[j] > 0 ? { se: others[j], isStandIn: true } : { se }
    );
  });
  const starred = stars.length > 0 ? testsUnder(tested[0]) : [];
  return new Map(estimates.terms.map((term, j) => [
    term,
    { estimate: estimates.values[j], p: starred[j]?.p ?? NaN, under: under.map((rows) => rows[j]) },
  ]));
}

/** A dropped control concerns the reader only where an estimate in the table takes up its effect. */
function collinearNotes(
  { findings }: Estimation,
  terms: ReadonlySet<string>,
  options: CompareOptions,
): Note[] {
  const dropped = findings.dropped.filter((term) =>
    isKept(options, term) && !findings.separated?.includes(term)
  );
  const entangled = findings.entangled.filter((term) => term !== INTERCEPT && terms.has(term));
  const includes = entangled.length === 1 ? "its estimate includes" : "their estimates include";
  return [
    dropped.length > 0 ? `Dropped as collinear: ${quotedList(dropped)}.` : [],
    entangled.length > 0
      ? `The data cannot tell ${quotedList(entangled)} from a column dropped as collinear, so ` +
        `${includes} that effect.`
      : [],
  ].flat().map((message) => ({ code: "collinear", message }));
}

function plotOf(entries: readonly Entry[], { termRows, label }: ComparisonStyle): Chart {
  const levels = [...new Set(entries.map(({ estimation }) => estimation.choices.level))];
  if (levels.length > 1) {
    throw badArgument(
      `Cannot plot intervals of different levels (${levels.join(", ")}) together. ` +
        "Give the models one .level().",
    );
  }
  const models = entries.flatMap(({ name, estimation, tested }) =>
    tested.map((estimator) => plottedModel(estimation, estimator))
      .map((model) => ({ ...model, label: `${name}, ${model.label}` }))
  );
  return coefPlot(models, levels[0], termRows.map(({ terms }) => terms), label);
}
