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
  ComparedModel,
  ComparisonStyle,
  Uncertainty,
} from "../display/views/comparison_rows.ts";
import { describeComparison } from "../display/views/describe_comparison.ts";
import type { EstimatorName } from "../variance/estimators.ts";
import {
  checkCompareOptions,
  type CompareOptions,
  isKept,
  shownTerms,
  styleOf,
} from "./compare_options.ts";
import type { Estimation } from "./estimation/estimation.ts";
import type { ColumnFates, Outline } from "./estimation/findings.ts";
import { estimationOf, Fit } from "./fit.ts";
import { Model } from "./model.ts";
import { needsCluster, varianceNotes } from "./results/cautions.ts";
import { instrumentsOf } from "./results/instruments.ts";
import { plottedLeverage } from "./results/summarize.ts";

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
  const models = named(fits), asked = checkCompareOptions(options, models.length);
  const entries = models.map(([name, model]) =>
    about(name, (): Entry => {
      const fit = model instanceof Model ? model.fit() : model;
      const inside = comparedFit(estimationOf(fit));
      return { name, fit, inside, estimators: asked.map(inside.estimator) };
    })
  );
  const terms = [...new Set(entries.flatMap(({ fit }) => fit.terms))].sort((a, b) =>
    Number(b === INTERCEPT) - Number(a === INTERCEPT)
  );
  const inTable = shownTerms(options, terms);
  const style = {
    ...styleOf(options, inTable, entries.flatMap((entry) => namesIn(entry, inTable))),
    hasControls: entries.some(({ inside }) => inside.controls.length > 0),
  };
  const columns = entries.map((entry) => about(entry.name, () => columnOf(entry, style, options)));
  const comparison = exportable({}, () => describeComparison(columns, style));
  defineHidden(comparison, {
    coefPlot: () => plotOf(entries, style),
    leverageHistogram: () =>
      leverageHistogram(entries.map(({ name, inside }) => {
        const { values, of } = about(name, inside.leverage);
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

/** The columns of a model that have no row in the table, and so to a reader are controls. */
function controlsOf({ fit, inside }: Entry, inTable: readonly string[]): string[] {
  const hasRow = new Set(inTable);
  return [...fit.terms.filter((term) => !hasRow.has(term)), ...inside.controls];
}

/** All that `rename` can rename in a model. */
function namesIn(entry: Entry, inTable: readonly string[]): string[] {
  const { outcome, effects, clusters, weights, offset } = entry.inside;
  return [
    ...new Set([
      ...entry.fit.terms,
      outcome,
      ...controlsOf(entry, inTable).map(withoutLevels),
      ...[...effects, ...clusters].map(({ name }) => name),
      ...[weights, offset].filter((name) => name !== undefined),
    ]),
  ];
}

/** The model's terms that have a row. No row can hold two of them. */
function termsWithRows({ fit }: Entry, { termRows }: ComparisonStyle): string[] {
  const clash = termRows.map(({ label, terms }) => ({
    label,
    own: terms.filter((term) => Object.hasOwn(fit.coef, term)),
  })).find(({ own }) => own.length > 1);
  if (clash !== undefined) {
    throw badArgument(
      `${quotedList(clash.own)} would share the row "${clash.label}". Give them different names, ` +
        "or keep only one.",
    );
  }
  const inTable = new Set(termRows.flatMap(({ terms }) => terms));
  return fit.terms.filter((term) => inTable.has(term));
}

function columnOf(entry: Entry, style: ComparisonStyle, options: CompareOptions): ComparedModel {
  const { name, fit, inside, estimators } = entry, terms = termsWithRows(entry, style);
  // Tests cost more than standard errors, so they are made only where they show.
  const byEstimator = estimators.map((estimator, place): Map<string, Uncertainty> =>
    style.beneath !== "se" || (place === 0 && style.stars.length > 0)
      ? new Map(fit.tidy(estimator).map((row) => [row.term, row]))
      : new Map(Object.entries(fit.se(estimator)).map(([term, se]) => [term, { se }]))
  );
  const estimates = new Map(terms.map((term) => [
    term,
    { estimate: fit.coef[term], under: byEstimator.map((rows) => rows.get(term)!) },
  ]));
  const notes = options.notes === false
    ? []
    : [...collinearNotes(inside, terms, options), ...inside.notes(terms, estimators)];
  return {
    ...inside,
    name,
    glance: fit.glance(),
    controls: controlsOf(entry, terms),
    estimators: estimators.map((estimator) => inside.label(estimator)),
    estimates,
    notes,
  };
}

/** A dropped control concerns the reader only where an estimate in the table takes up its effect. */
function collinearNotes(
  inside: ComparedFit,
  terms: readonly string[],
  options: CompareOptions,
): Note[] {
  const dropped = inside.dropped.filter((term) => isKept(options, term));
  const entangled = inside.entangled.filter((term) => term !== INTERCEPT && terms.includes(term));
  return [
    dropped.length > 0 ? `Dropped as collinear: ${quotedList(dropped)}.` : [],
    entangled.length > 0
      ? `The data cannot tell ${quotedList(entangled)} from a column dropped as collinear, so ` +
        `${
          entangled.length === 1 ? "its estimate includes" : "their estimates include"
        } that effect.`
      : [],
  ].flat().map((message) => ({ code: "collinear", message }));
}

function plotOf(entries: readonly Entry[], { termRows, label }: ComparisonStyle): Chart {
  const levels = [...new Set(entries.map(({ inside }) => inside.level))];
  if (levels.length > 1) {
    throw badArgument(
      `Cannot plot intervals of different levels (${levels.join(", ")}) together. ` +
        "Give the models one .level().",
    );
  }
  // Terms that share a row are drawn as the first of them.
  const drawnAs = new Map(termRows.flatMap(({ terms }) => terms.map((term) => [term, terms[0]])));
  const series = entries.flatMap(({ name, fit, inside, estimators }) =>
    estimators.map((estimator) => ({
      label: `${name}, ${inside.label(estimator)}`,
      coefficients: fit.tidy(estimator).map((row) => ({
        ...row,
        term: drawnAs.get(row.term) ?? row.term,
      })),
    }))
  );
  const references = entries.flatMap(({ inside }) => inside.references);
  return coefPlot(series, {
    level: levels[0],
    references,
    relative: entries.flatMap(({ inside }) => inside.aggregates),
    terms: termRows.map(({ terms }) => terms[0]),
    label,
    needsCluster: (drawn) =>
      entries.some(({ fit, inside }) =>
        inside.needsCluster(fit.terms.filter((term) => drawn.includes(drawnAs.get(term) ?? term)))
      ),
  });
}

/** All that `compare` reads from inside a fit. */

interface ComparedFit extends Outline, Omit<ColumnFates, "terms"> {
  readonly level: number;
  /** Counts every parameter, absorbed ones too. NaN where the model has no R². */
  readonly adjustedR2: number;
  /** Each instrumented term's first-stage F. */
  readonly firstStage?: readonly { readonly term: string; readonly statistic: number }[];
  /** The estimator that a name stands for, or the model's. */
  estimator(name: string | undefined): EstimatorName;
  /** How tables and charts name an estimator of this fit. */
  label(estimator: EstimatorName): string;
  /** The caveats for a paper's reader, except on collinear columns. No advice about calls. */
  notes(terms: readonly string[], estimators: readonly EstimatorName[]): Note[];
  /** Whether some of these terms cannot be estimated without some cluster. */
  needsCluster(terms: readonly string[]): boolean;
  leverage(): ReturnType<typeof plottedLeverage>;
}

/** The notes on a sample that a reader of the numbers needs. The row for N tells of lost rows. */
const BEARING_NOTES = [
  "perfect-fit",
  "approximate-rank",
  "extreme-weights",
  "nickell-bias",
  "sunab-effects",
  "separated",
];

function comparedFit(estimation: Estimation): ComparedFit {
  const { findings, linearized: { n, hasConstant, residualFreedom }, choices: { level } } =
    estimation;
  const { outline, controls, keptControls, dropped, entangled, goodness } = findings;
  return {
    ...outline,
    level,
    aggregates: findings.aggregates,
    controls,
    keptControls,
    dropped,
    entangled,
    adjustedR2: 1 - (1 - goodness.r2) * (hasConstant ? n - 1 : n) / residualFreedom,
    get firstStage() {
      return instrumentsOf(estimation)?.strengths(estimation.estimator);
    },
    estimator: (name) => estimation.named(name),
    label: (estimator) => estimation.label(estimator),
    notes: (terms, estimators) => [
      ...findings.notes.filter(({ code }) => BEARING_NOTES.includes(code)),
      ...varianceNotes(estimation, estimation.subset(terms), estimators),
    ],
    needsCluster: (terms) => needsCluster(estimation, terms),
    leverage: () => plottedLeverage(findings),
  };
}
