import type { DataSource } from "../data/to_dataset.ts";
import type { Chart } from "../display/charts/chart.ts";
import { coefPlot } from "../display/charts/coef_plot.ts";
import { describeBias } from "../display/views/describe_bias.ts";
import { describeBootstrap } from "../display/views/describe_bootstrap.ts";
import { describeCoefficients } from "../display/views/describe_coefficients.ts";
import { describeFit } from "../display/views/describe_fit.ts";
import { describeGlance } from "../display/views/describe_glance.ts";
import { describeInfluence } from "../display/views/describe_influence.ts";
import { describeTest } from "../display/views/describe_test.ts";
import { estimatorLabel } from "../display/formats/estimator_label.ts";
import { influencePlot } from "../display/charts/influence_plot.ts";
import { leverageHistogram } from "../display/charts/leverage_histogram.ts";
import { render } from "../display/formats/render.ts";
import { type Exportable, exportable, showAs } from "../display/formats/show_as.ts";
import type { Estimator } from "../variance/estimator_name.ts";
import { Estimation, type Request } from "./estimation/estimation.ts";
import { cautions, needsCluster, varianceNotes } from "./notes/cautions.ts";
import { readHypotheses } from "./results/hypotheses.ts";
import { predict } from "./results/predict.ts";
import { sampleNotes } from "./notes/sample_notes.ts";
import { runSimulation, type Simulation } from "./results/simulation.ts";
import { glance, reachableEstimator, summarize } from "./results/summarize.ts";
import { withProgress } from "./results/with_progress.ts";
import type { ErrorModel } from "../inference/studies/cluster_errors.ts";
import { coefficients } from "../inference/tests/coefficients.ts";
import { errorModel, type Errors } from "../inference/studies/error_model.ts";
import { exactBias } from "../inference/studies/exact_bias.ts";
import { hypothesisTest } from "../inference/tests/hypothesis_test.ts";
import { influence } from "../inference/tests/influence.ts";
import { USUAL_SIMULATION_REPS } from "../inference/studies/monte_carlo.ts";
import { Random } from "../numeric/probability/random.ts";
import { type Repetitions, repetitions } from "../inference/repetitions.ts";
import type {
  Bias,
  Bootstrap,
  ClusterInfluence,
  Coefficient,
  Glance,
  HypothesisTest,
} from "../inference/results.ts";
import { type BootstrapOptions, wildBootstrap } from "../inference/bootstrap/wild_bootstrap.ts";
import type { Matrix } from "../numeric/matrix/ml_matrix.ts";
import type { Note } from "../common/note.ts";
import { checkOptions, limitArguments } from "../common/options.ts";
import type { View } from "../display/formats/view.ts";
import { datasetOf, type Table } from "./table.ts";

/**
 * Keeps the documentation linter out of ml-matrix's own declarations.
 * @ignore
 */
type VarianceMatrix = Matrix;

/** The most terms that showing a fit computes and lists. */
const MOST_SHOWN = 30;

let create: (request: Request) => Fit;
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
  #rows?: number[];

  static {
    create = (request) => new Fit(new Estimation(request));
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
  se(estimator?: Estimator): Record<string, number> {
    return this.#keyed(
      this.#estimation.reported.variances.standardErrors(this.#estimation.named(estimator)),
    );
  }

  /**
   * The variances as an ml-matrix `Matrix`, in the order of `terms`. A negative variance stays as
   * it is.
   */
  vcov(estimator?: Estimator): VarianceMatrix {
    return this.#estimation.reported.variances.matrix(this.#estimation.named(estimator)).clone();
  }

  /** Each coefficient with its standard error, test and interval. */
  tidy(estimator?: Estimator): Coefficient[] & Exportable {
    const { reported, request: { level } } = this.#estimation,
      name = this.#estimation.named(estimator);
    const rows = coefficients(reported, name, level);
    return exportable(
      rows,
      () =>
        describeCoefficients(
          rows,
          { estimator: name, level },
          (terms) => cautions(this.#estimation, terms, [name]),
        ),
    );
  }

  /** The fit in a few numbers. */
  glance(): Glance & Exportable {
    const result = glance(this.#estimation);
    return exportable(result, () => describeGlance(result));
  }

  /**
   * The rows and columns dropped and why, and the variances that are undefined, negative or noisy,
   * under the model's estimator and any other that has been asked for.
   */
  get notes(): Note[] {
    const estimation = this.#estimation, { reported } = estimation;
    const used = [...estimation.asked].filter((name) => reported.variances.has(name));
    return [
      ...sampleNotes(estimation),
      ...varianceNotes(estimation, reported, [reachableEstimator(estimation), ...used]),
    ];
  }

  /** The input positions of the rows used, ascending from 0. */
  get rows(): number[] {
    return this.#rows ??= Array.from(this.#estimation.rows);
  }

  /** Each row's diagonal entry of the hat matrix, whose mean is p/n. */
  leverage(): number[] {
    const { leverage } = this.#estimation.regression;
    return this.#estimation.inInputOrder((row) => leverage[row]);
  }

  /** Each row's outcome less its fitted value, unweighted. */
  residuals(): number[] {
    return this.#estimation.inInputOrder((row) => this.#estimation.regression.residual(row));
  }

  /** Each row's fitted value, with the absorbed effects. */
  fitted(): number[] {
    return this.#estimation.inInputOrder((row) => this.#estimation.regression.fitted(row));
  }

  /**
   * A prediction for each row, with the effects added. It is NaN for a level that the fit has not
   * seen.
   */
  predict(data: Table | DataSource): number[] {
    return predict(this.#estimation, datasetOf(data));
  }

  /** Tests linear hypotheses such as "a = 0" or "a - 2*b = 1", jointly if there are several. */
  test(...hypotheses: string[]): HypothesisTest & Exportable {
    const { regression, estimator } = this.#estimation;
    const read = readHypotheses(this.#estimation, hypotheses),
      terms = read.flatMap(({ terms }) => terms);
    const result = hypothesisTest(regression, estimator, read);
    return exportable(
      result,
      () => describeTest(result, cautions(this.#estimation, terms, [estimator])),
    );
  }

  /**
   * The restricted wild cluster bootstrap: a p-value against zero, and an interval by inverting the
   * test.
   */
  async bootstrap(term: string, options: BootstrapOptions = {}): Promise<Bootstrap & Exportable> {
    const estimate = this.#estimation.term(term), { level } = this.#estimation.request;
    const result = await withProgress(
      "Bootstrapping",
      (report) => wildBootstrap(estimate, level, options, report),
    );
    return exportable(
      result,
      () => describeBootstrap(result, cautions(this.#estimation, [term], [])),
    );
  }

  /** Each cluster's size, leverage and partial leverage, and the estimate without it. */
  influence(term: string): ClusterInfluence[] & Exportable {
    const estimate = this.#estimation.term(term),
      rows = influence(estimate, (g) => this.#estimation.clusterLabel(g));
    return exportable(rows, () => describeInfluence(rows, { term, estimate: estimate.values[0] }));
  }

  #errors(what: string, errors: Errors = "independent"): ErrorModel {
    const { regression, request, nameClusters } = this.#estimation;
    regression.requireOneWay(what);
    return errorModel(errors, regression, request.data, nameClusters);
  }

  /** Each estimator's exact proportionate bias on this design, and the bounds on that of LZ. */
  bias(term: string, options: { errors?: Errors } = {}): Bias & Exportable {
    checkOptions(options, "bias", ["errors"]);
    const estimation = this.#estimation;
    const result = exactBias(
      estimation.term(term),
      this.#errors("Exact bias", options.errors),
      estimation.nameClusters,
    );
    return exportable(result, () => describeBias(result));
  }

  /**
   * Each estimator's bias, spread and test size, from the fitted values plus fresh normal errors.
   */
  async simulate(
    term: string,
    options: Repetitions & { errors?: Errors } = {},
  ): Promise<Simulation> {
    checkOptions(options, "simulate", ["errors", "reps", "seed"]);
    const { reps, seed } = repetitions(options, USUAL_SIMULATION_REPS);
    const { request: { level }, nameClusters } = this.#estimation;
    const estimate = this.#estimation.term(term),
      errors = this.#errors("Simulation", options.errors);
    return await runSimulation({
      estimate,
      errors,
      reps,
      seed,
      level,
      nameClusters,
      random: new Random(seed),
    });
  }

  /** A histogram of the rows' leverage, with its mean marked. */
  leverageHistogram(): Chart {
    const { design, regression } = this.#estimation;
    return leverageHistogram([{ label: design.outcome.name, leverage: regression.leverage }]);
  }

  /** The estimates and their intervals under one or several estimators. */
  coefPlot(...estimators: Estimator[]): Chart {
    const estimation = this.#estimation, { level } = estimation.request;
    const names = estimators.length > 0
      ? estimators.flat().map((name) => estimation.named(name))
      : [estimation.estimator];
    const series = names.map((name) => ({
      label: estimatorLabel(name),
      coefficients: coefficients(estimation.reported, name, level),
    }));
    return coefPlot(series, {
      level,
      references: estimation.design.references,
      needsCluster: (terms) => needsCluster(estimation, terms),
    });
  }

  /** The estimate without each cluster. The term defaults to the first after the intercept. */
  influencePlot(term: string = this.#estimation.firstSlope): Chart {
    return influencePlot(this.influence(term), {
      term,
      estimate: this.#estimation.term(term).values[0],
    });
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

export function newFit(request: Request): Fit {
  return create(request);
}

export function viewOf(fit: Fit, mostTerms: number = MOST_SHOWN): View {
  return describeFit(summarize(estimationOf(fit), mostTerms));
}

showAs(Fit.prototype, (fit) => viewOf(fit));
limitArguments(Fit.prototype, {
  se: 1,
  vcov: 1,
  tidy: 1,
  glance: 0,
  leverage: 0,
  residuals: 0,
  fitted: 0,
  predict: 1,
  bootstrap: 2,
  influence: 1,
  bias: 2,
  simulate: 2,
  leverageHistogram: 0,
  influencePlot: 1,
  toHtml: 0,
  toMarkdown: 0,
  toLatex: 0,
}, "The estimator and the level are set on the model, with .vcov() and .level().");
