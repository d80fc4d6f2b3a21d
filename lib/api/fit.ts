import { runSteps } from "../common/interrupt.ts";
import type { Note } from "../common/messages.ts";
import { memoize } from "../common/once.ts";
import { refuseSurplusArguments } from "../common/options.ts";
import { INTERCEPT } from "../common/phrases.ts";
import type { DataSource } from "../data/from_values.ts";
import type { Chart } from "../display/charts/chart.ts";
import { coefPlot } from "../display/charts/coef_plot.ts";
import { influencePlot } from "../display/charts/influence_plot.ts";
import { leverageHistogram } from "../display/charts/leverage_histogram.ts";
import { startProgress } from "../display/formats/progress.ts";
import { type Exportable, exportable, render, showAs } from "../display/formats/show_as.ts";
import type { View } from "../display/formats/view.ts";
import { describeGlance } from "../display/views/describe_fit.ts";
import {
  describeAndersonRubin,
  describeOveridentification,
} from "../display/views/describe_instruments.ts";
import { describeInfluence } from "../display/views/describe_studies.ts";
import { describeBootstrap } from "../display/views/describe_tests.ts";
import { type BootstrapOptions, wildBootstrap } from "../inference/bootstrap.ts";
import { influence } from "../inference/influence.ts";
import type {
  AndersonRubin,
  Bias,
  Bootstrap,
  ClusterInfluence,
  Coefficient,
  EstimatorText,
  Glance,
  HypothesisTest,
  Overidentification,
} from "../inference/results.ts";
import type { Errors } from "../inference/studies/error_models.ts";
import type { Matrix } from "../numeric/ml_matrix.ts";
import { requireIndependence } from "../variance/estimators.ts";
import { type Choices, Estimation } from "./estimation/estimation.ts";
import type { Findings } from "./estimation/findings.ts";
import { binscatter } from "./results/binscatter.ts";
import { inInputOrder, predict } from "./results/by_row.ts";
import { allNotes, cautions, shownTest } from "./results/cautions.ts";
import { effectLevels } from "./results/effect_levels.ts";
import { requireInstruments } from "./results/instruments.ts";
import {
  combination,
  fitView,
  glance,
  plottedLeverage,
  plottedModel,
  test,
  tidy,
} from "./results/summarize.ts";
import { bias, simulateFit, type Simulation, type SimulationOptions } from "./simulate.ts";
import { datasetOf, Table } from "./table.ts";

/**
 * Keeps the documentation linter out of ml-matrix's own declarations.
 * @ignore
 */
type VarianceMatrix = Matrix;

/** The most terms that showing a fit computes and lists. */
const MOST_SHOWN = 30;

/** The fit for some findings, wherever they were made. */
export let fitOf: (findings: Findings, choices: Choices) => Fit;
/** The inside of a fit, for `compare`. */
export let estimationOf: (fit: Fit) => Estimation;

/**
 * A fitted model. Wherever a method takes an estimator, it defaults to the model's, and its
 * variance is computed on first use and kept.
 *
 * @example
 * ```ts
 * import { lm, readData } from "../../mod.ts";
 *
 * const guns = await readData("notebooks/data/guns.csv");
 * const fit = lm(guns, "log(violent) ~ law + prisoners | state + year").cluster("state").fit();
 * fit.se("BM")["law::yes"];
 * fit.test("law::yes = 0", "prisoners = 0").p;
 * fit.bias("law::yes", { errors: { ar1: 0.8, along: "year" } }).bias.LZ;
 * (await fit.bootstrap("law::yes", { reps: 999, seed: 1 })).p;
 * ```
 */
export class Fit {
  /** The names of the reported coefficients. */
  readonly terms: string[];
  /** Their estimates, keyed by name. */
  readonly coef: Record<string, number>;
  readonly #estimation: Estimation;
  readonly #stages = new Map<number, Fit>();
  #rows?: number[];

  static {
    fitOf = (findings, choices) => new Fit(new Estimation(findings, choices));
    estimationOf = (fit) => fit.#estimation;
  }

  private constructor(estimation: Estimation) {
    this.#estimation = estimation;
    this.terms = [...estimation.reported.terms];
    this.coef = this.#keyed(estimation.reported.values);
  }

  #keyed(values: readonly number[]): Record<string, number> {
    return Object.fromEntries(this.#estimation.reported.terms.map((term, j) => [term, values[j]]));
  }

  /**
   * The standard errors, keyed by name. One is NaN where its variance is undefined or not positive.
   */
  se(estimator?: EstimatorText): Record<string, number> {
    const { variances } = this.#estimation.reported;
    return this.#keyed(variances.standardErrors(this.#estimation.named(estimator)));
  }

  /**
   * The variances as an ml-matrix `Matrix`, in the order of `terms`. A negative variance stays as
   * it is.
   */
  vcov(estimator?: EstimatorText): VarianceMatrix {
    return this.#estimation.reported.variances.matrix(this.#estimation.named(estimator)).clone();
  }

  /** Each coefficient with its standard error, test and interval. */
  tidy(estimator?: EstimatorText): Coefficient[] & Exportable {
    return tidy(this.#estimation, this.#estimation.named(estimator));
  }

  /** The fit in a few numbers. */
  glance(): Glance & Exportable {
    const estimation = this.#estimation, result = glance(estimation);
    return exportable(result, () => describeGlance(result, estimation.label(result.estimator)));
  }

  /**
   * The rows and columns dropped and why, and the variances that are undefined, negative or noisy,
   * under the model's estimator and any other that has been asked for.
   */
  get notes(): Note[] {
    return allNotes(this.#estimation);
  }

  /** The input positions of the rows used, ascending from 0. */
  get rows(): number[] {
    return this.#rows ??= Array.from(this.#estimation.inMemory("Listing the rows").rows);
  }

  /** Each row's diagonal entry of the hat matrix, whose mean is p/n. */
  leverage(): number[] {
    const memory = this.#estimation.inMemory("leverage()"), { leverage } = memory.model.projection;
    return inInputOrder(memory, (row) => leverage[row]);
  }

  /** Each row's outcome less its fitted value, unweighted. */
  residuals(): number[] {
    const memory = this.#estimation.inMemory("residuals()");
    return inInputOrder(memory, memory.model.residual);
  }

  /** Each row's fitted value, with the absorbed effects and any offset. */
  fitted(): number[] {
    const memory = this.#estimation.inMemory("fitted()");
    return inInputOrder(memory, memory.model.fitted);
  }

  /**
   * Each absorbed effect's estimates, by its name: a row for each `level`, with its `effect` and a
   * column for each slope. The first effect carries the constant, and each table's notes say which
   * levels are set to zero and what is not identified.
   */
  effects(): Record<string, Table> {
    const levels = Object.entries(effectLevels(this.#estimation.inMemory("effects()")));
    return Object.fromEntries(levels.map(([name, reading]) => [name, new Table(reading)]));
  }

  /**
   * A prediction for each row, with the effects added. It is NaN for a level that the fit has not
   * seen.
   */
  predict(data: Table | DataSource): number[] {
    return predict(this.#estimation.inMemory("predict()"), datasetOf(data));
  }

  /**
   * Tests linear hypotheses such as "a = 0" or "a - 2*b = 1", jointly if there are several. A
   * factor's name or a regular expression says that each of its terms is zero.
   */
  test(...hypotheses: (string | RegExp)[]): HypothesisTest & Exportable {
    return test(this.#estimation, this.#estimation.departures(hypotheses));
  }

  /**
   * Arithmetic in the terms, such as "a + b" or "a / (1 - b)", with its test and interval: exact if
   * it is linear, and otherwise by the delta method.
   */
  combine(expression: string): Coefficient & Exportable {
    return combination(this.#estimation, this.#estimation.combination(expression));
  }

  /** The regression of an instrumented term on the instruments and the rest, on the same rows. */
  firstStage(term?: string): Fit {
    return this.#stage(requireInstruments(this.#estimation, "firstStage").stageOf(term));
  }

  /** The same regression for the outcome. */
  reducedForm(): Fit {
    requireInstruments(this.#estimation, "reducedForm");
    return this.#stage(0);
  }

  #stage(stage: number): Fit {
    const { findings, choices } = this.#estimation;
    return memoize(this.#stages, stage, () => fitOf(findings.stages!.findings(stage), choices));
  }

  /**
   * The Anderson-Rubin test that the instrumented coefficient has a value, zero by default, and the
   * values that it does not reject. It holds however weak the instruments are.
   */
  andersonRubin(value?: number): AndersonRubin & Exportable {
    const estimation = this.#estimation, { level } = estimation.choices;
    const instruments = requireInstruments(estimation, "andersonRubin");
    if (value === undefined) value = 0;
    const [result, tested] = instruments.andersonRubin(value);
    const about = { term: instruments.stages.instrumented[0], value, level };
    const remarks = () => cautions(estimation, tested, "calibrated");
    return exportable(result, () => describeAndersonRubin(result, about, remarks()));
  }

  /** Tests that the instruments agree, where there are more of them than instrumented terms. */
  overidentification(): Overidentification & Exportable {
    const estimation = this.#estimation;
    const result = requireInstruments(estimation, "overidentification").overidentification();
    return exportable(result, () => describeOveridentification(result, estimation.estimator));
  }

  /**
   * The restricted wild cluster bootstrap: a p-value against zero, and an interval by inverting the
   * test.
   */
  async bootstrap(term: string, options?: BootstrapOptions): Promise<Bootstrap & Exportable> {
    const estimation = this.#estimation, estimate = estimation.term(term);
    requireIndependence(estimation.estimator, "The bootstrap");
    const draws = wildBootstrap(estimate, estimation.choices.level, options);
    const result = await runSteps("Bootstrapping", draws, startProgress);
    const remarks = () => cautions(estimation, estimate, "CR1");
    return exportable(result, () => describeBootstrap(result, remarks()));
  }

  /** Each cluster's size, leverage and partial leverage, and the estimate without it. */
  influence(term: string): ClusterInfluence[] & Exportable {
    const { findings } = this.#estimation, estimate = this.#estimation.term(term);
    const holds = influence(estimate), { rows: sizes, leverage } = findings.clusterSizes();
    const rows = holds.map((hold, g) => (
      { cluster: findings.clusterLabel(g), rows: sizes[g], leverage: leverage[g], ...hold }
    ));
    // A sample may hold unclustered rows in an order of its own.
    if (findings.memory && findings.outline.clusters.length === 0) {
      rows.sort((a, b) => +a.cluster - +b.cluster);
    }
    return exportable(rows, () => describeInfluence(rows, { term, estimate: estimate.values[0] }));
  }

  /** Each estimator's exact proportionate bias on this design, and the bounds on that of LZ. */
  bias(term: string, options?: { errors?: Errors }): Bias & Exportable {
    return bias(this.#estimation, term, options);
  }

  /**
   * Each estimator's bias, spread and test size, from the fitted values plus fresh normal errors.
   */
  async simulate(
    term: string,
    options?: SimulationOptions & { errors?: Errors },
  ): Promise<Simulation> {
    return await simulateFit(this.#estimation, term, options);
  }

  /** A histogram of the rows' leverage, with its mean marked. */
  leverageHistogram(): Chart {
    const { findings } = this.#estimation, { of, values } = plottedLeverage(findings);
    return leverageHistogram([{ label: findings.outline.outcome, leverage: values, of }]);
  }

  /** The estimates and their intervals: under these estimators, the model's, or else calibrated. */
  coefPlot(...estimators: EstimatorText[]): Chart {
    const estimation = this.#estimation;
    const names = estimators.length > 0
      ? estimators.flat().map((name) => estimation.named(name))
      : [shownTest(estimation)];
    return coefPlot(names.map((name) => plottedModel(estimation, name)), estimation.choices.level);
  }

  /**
   * The outcome against one regressor, in bins, with all else held fixed, and the fitted line. The
   * term defaults to the first after the intercept, and `bins` to 20.
   */
  binscatter(term?: string, options?: { bins?: number }): Chart {
    const isOptions = typeof term === "object" && options === undefined;
    const name = term === undefined || isOptions ? this.#firstSlope : term;
    return binscatter(this.#estimation, name, isOptions ? term : options);
  }

  /** The estimate without each cluster. The term defaults to the first after the intercept. */
  influencePlot(term?: string): Chart {
    const name = term === undefined ? this.#firstSlope : term;
    const rows = this.influence(name), [estimate] = this.#estimation.term(name).values;
    return influencePlot(rows, { term: name, estimate });
  }

  get #firstSlope(): string {
    const { terms } = this.#estimation.reported;
    return terms.find((term) => term !== INTERCEPT) ?? terms[0];
  }

  /** The whole table as an HTML fragment. */
  toHtml(): string {
    return render(viewOf(this, Infinity), "html");
  }

  /** The whole table as Markdown. */
  toMarkdown(): string {
    return render(viewOf(this, Infinity), "markdown");
  }

  /** The whole table as LaTeX, which needs the booktabs package. */
  toLatex(): string {
    return render(viewOf(this, Infinity), "latex");
  }

  /** The whole table as aligned text. */
  toString(): string {
    return render(viewOf(this, Infinity), "text");
  }
}

export function viewOf(fit: Fit, mostTerms: number = MOST_SHOWN): View {
  return fitView(estimationOf(fit), mostTerms);
}

showAs(Fit.prototype, (fit) => viewOf(fit));
const ON_THE_MODEL = "The estimator and the level are set on the model, with .vcov() and .level().";
refuseSurplusArguments(Fit.prototype, ON_THE_MODEL, ["test", "coefPlot"]);
