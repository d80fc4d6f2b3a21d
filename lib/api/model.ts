import { interruptible, runSteps } from "../common/interrupt.ts";
import { badArgument, LeaveoutError } from "../common/messages.ts";
import { checkOptions, refuseSurplusArguments, repetitions } from "../common/options.ts";
import { shown } from "../common/phrases.ts";
import type { Row } from "../data/column.ts";
import type { DataSource } from "../data/from_values.ts";
import { startProgress } from "../display/formats/progress.ts";
import { defineHidden, showAs } from "../display/formats/show_as.ts";
import type { View } from "../display/formats/view.ts";
import type { PartKind } from "../formula/parse/parse_formula.ts";
import { parseInstrumentPart, parsePart, splitFormula } from "../formula/parse/parse_formula.ts";
import type { Family } from "../formula/parse/specification.ts";
import type { EstimatorText } from "../inference/results.ts";
import { rowsNeeded } from "../variance/clusters/linearized_fit.ts";
import { estimatorName } from "../variance/estimators.ts";
import { findInMemory } from "./estimation/estimation.ts";
import type { Request } from "./estimation/findings.ts";
import { checkedKernelOptions } from "./estimation/kernels.ts";
import { Fit, fitOf, viewOf } from "./fit.ts";
import { notInEngine, type Scan, scannedOf } from "./scan_data.ts";
import { missingCalls, requestOf, type Settings, unfinishedView } from "./settings.ts";
import { datasetOf, type Table } from "./table.ts";
import { findComponents, type VarianceComponents } from "./variance_components.ts";

/** Up to this many terms, their variances cost little more than one's. */
const FEW_TERMS = 30;
const DISPLAY = Symbol.for("Jupyter.display");

const NO_PARTS = {
  regressors: [],
  controls: [],
  effects: [],
  clusters: [],
  conditions: [],
  filters: [],
};

type PartList = "regressors" | "controls" | "effects" | "conditions";

let create: (settings: Settings) => Model;

/**
 * A regression being specified. It never changes: each call gives a new model, and the calls come
 * in any order. `x`, `controls`, `absorb` and `where` add, and the rest replace. Showing a complete
 * model fits it.
 *
 * @example
 * ```ts
 * import { lm, readData } from "../../mod.ts";
 *
 * const base = lm(await readData("notebooks/data/guns.csv")).cluster("state").absorb("state");
 * const model = base.absorb("year").y("log(violent)").x("law").controls("log(income)", "prisoners");
 * console.log(model.where((row) => row.year >= 1985));
 * ```
 */
export class Model {
  readonly #settings: Settings;
  #fit?: Fit;
  /** The state of a scan's files when that fit was made. */
  #version?: string;

  static {
    create = (settings) => new Model(settings);
    showAs(Model.prototype, (model): View => {
      const isReady = requestOf(model.#settings) && (model.#fit || !model.#settings.scanned);
      return isReady ? viewOf(model.#fit ?? model.fit()) : unfinishedView(model.#settings);
    });
    // A notebook, unlike a log, can wait for an engine.
    const display = Reflect.get(Model.prototype, DISPLAY) as (this: Model) => Promise<unknown>;
    defineHidden(Model.prototype, {
      async [DISPLAY](this: Model): Promise<unknown> {
        if (this.#settings.scanned && requestOf(this.#settings)) await this.collect();
        return await display.call(this);
      },
    });
  }

  private constructor(settings: Settings) {
    this.#settings = settings;
  }

  #with(changes: Partial<Settings>): Model {
    return new Model({ ...this.#settings, ...changes });
  }

  /** Fails at once on bad syntax or an unknown column. */
  #checked(kind: PartKind, part: string): string {
    parsePart(kind, part, this.#settings.data);
    return part;
  }

  #adding(list: PartList, kind: PartKind, parts: readonly string[]): Model {
    const added = parts.map((part) => this.#checked(kind, part));
    return this.#with({ [list]: [...this.#settings[list], ...added] });
  }

  /**
   * Sets the outcome, regressors and effects, as in "y ~ a + b:c | firm + year". A last part sets
   * the instruments, as in "y ~ a | firm | x ~ z".
   */
  formula(formula: string): Model {
    const { outcome, regressors, effects, iv } = splitFormula(formula, this.#settings.data);
    this.#checked("outcome", outcome);
    this.#checked("regressors", regressors);
    if (iv !== undefined) parseInstrumentPart(iv, this.#settings.data);
    for (const effect of effects) this.#checked("effects", effect);
    const earlierIv = iv === undefined ? this.#settings.iv : undefined;
    return this.#with({ outcome, formula: { regressors, effects, iv }, iv: earlierIv });
  }

  /** Sets the outcome. */
  y(term: string): Model {
    return this.#with({ outcome: this.#checked("outcome", term) });
  }

  /** Adds regressors that are reported. */
  x(...terms: string[]): Model {
    return this.#adding("regressors", "regressors", terms);
  }

  /** Adds regressors that are fitted but not reported. */
  controls(...terms: string[]): Model {
    return this.#adding("controls", "regressors", terms);
  }

  /** Adds fixed effects. "state^year" has a level for each pair, and "state[year]" a trend too. */
  absorb(...effects: string[]): Model {
    return this.#adding("effects", "effects", effects);
  }

  /** Sets the instrumented regressors and their instruments, as in "price ~ tax + cost". */
  iv(formula: string): Model {
    if (arguments.length > 1) {
      throw badArgument('.iv() takes one formula, as in .iv("x1 + x2 ~ z1 + z2").');
    }
    parseInstrumentPart(formula, this.#settings.data);
    return this.#with({ iv: formula });
  }

  /**
   * Uses the instruments by leaving each cluster out, which many instruments do not bias. Only the
   * instrumented term is reported.
   */
  jackknifeIv(): Model {
    if (this.#settings.scanned) {
      throw notInEngine("Jackknife IV", "Read the data or a sample of it with readData.");
    }
    return this.#with({ jackknifeIv: true });
  }

  /** Sets a regressor whose coefficient is 1, such as "log(population)" in a model of counts. */
  offset(term: string): Model {
    return this.#with({ offset: this.#checked("offset", term) });
  }

  /**
   * Names the unit and the time, or for a single series the time alone. Formulas can then use
   * `l(x, 1)`, `f(x, 1)` and `d(x, 1)`, and the errors can be "NW" or "DK".
   */
  panel(unit: string, time?: string): Model {
    if (time === undefined) return this.#with({ panel: { time: this.#checked("time", unit) } });
    if (unit === time) {
      throw badArgument(
        '.panel() takes the unit and then the time, as in .panel("state", "year").',
      );
    }
    const panel = { unit: this.#checked("unit", unit), time: this.#checked("time", time) };
    return this.#with({ panel });
  }

  /** Sets the clusters, one-way or two-way. */
  cluster(first: string, second?: string): Model {
    if (arguments.length > 2) {
      throw badArgument("Clusters go one way or two, so .cluster() takes at most two columns.");
    }
    if (first !== undefined && first === second) {
      throw badArgument(`Cannot cluster by ${shown(first)} twice. Name it once.`);
    }
    const columns = second === undefined ? [first] : [first, second];
    return this.#with({ clusters: columns.map((column) => this.#checked("cluster", column)) });
  }

  /** Sets analytic weights. */
  weights(column: string): Model {
    return this.#with({ weights: this.#checked("weights", column) });
  }

  /** Keeps only the rows that pass a test: a function, or text such as "year >= 1985 & x > 0". */
  where(keep: string | ((row: Row) => boolean)): Model {
    if (typeof keep === "string") return this.#adding("conditions", "condition", [keep]);
    if (typeof keep !== "function") {
      throw badArgument(
        '.where() takes text or a function, as in where("year >= 1985") or ' +
          `where((row) => row.year >= 1985), but this is ${shown(keep)}.`,
      );
    }
    if (this.#settings.scanned) {
      throw notInEngine("A function", 'Give the condition as text, as in where("year >= 1985").');
    }
    return this.#with({ filters: [...this.#settings.filters, keep] });
  }

  /**
   * Sets the variance estimator behind tests and intervals. "NW" and "DK" may be given `lags`, and
   * "Conley" needs a distance in `km` and the names of two columns of degrees.
   */
  vcov(
    estimator: EstimatorText,
    options?: { lags?: number } | { km: number; latitude: string; longitude: string },
  ): Model {
    if (estimator === undefined) {
      throw badArgument(
        '.vcov("CR1") sets an estimator. For the matrix, write model.fit().vcov().',
      );
    }
    const name = estimatorName(estimator, false), { data } = this.#settings;
    return this.#with({ estimator, kernel: checkedKernelOptions(name, options, data) });
  }

  /** Sets the level of intervals, 0.95 by default. */
  level(level: number): Model {
    if (typeof level === "number" && level > 0 && level < 1) return this.#with({ level });
    const rule = "The level must lie between 0 and 1, as 0.95 does";
    throw badArgument(`${rule}, but it is ${shown(level)}.`);
  }

  /** Fits the model, once. The data must be in memory. */
  fit(): Fit {
    if (this.#settings.scanned) {
      throw notInEngine("fit()", "It cannot wait for one: write await model.collect().");
    }
    const request = this.#request(), { estimator, clusters } = this.#settings;
    // A misnamed estimator is refused before the work of fitting.
    if (estimator !== undefined) estimatorName(estimator, clusters.length > 0);
    return this.#fit ??= fitOf(findInMemory(request), request);
  }

  /**
   * Fits the model wherever its data is: in memory, or in the engine of a scan. A scan is fitted
   * anew each time, unless its files are as they were.
   */
  async collect(): Promise<Fit> {
    const { scanned } = this.#settings;
    if (scanned === undefined) return await interruptible(() => this.fit());
    const request = this.#request(), earlier = this.#fit;
    this.#fit = undefined;
    const version = await scanned.version();
    if (earlier && version !== undefined && version === this.#version) return this.#fit = earlier;
    const findings = await scanned.find(request);
    this.#version = version;
    return this.#fit = await interruptible(() => {
      const fit = fitOf(findings, request);
      // The pass over the clusters can be long, and here an interrupt is still survived.
      if (fit.terms.length <= FEW_TERMS) fit.se();
      return fit;
    });
  }

  /**
   * The variances of two absorbed effects and their covariance, by plug-in and by leaving out (Kline,
   * Saggio and Sølvsten 2020). The first is the one that moves, as workers do between firms. The
   * clusters are none, its levels, or the pairs. Past 2,000 levels of the second, `seed` fixes the draws.
   */
  async varianceComponents(
    first: string,
    second: string,
    options?: { seed?: number },
  ): Promise<VarianceComponents> {
    if (this.#settings.scanned) throw rowsNeeded("varianceComponents");
    checkOptions(options ??= {}, "varianceComponents", ["seed"]);
    // The effects alone are a complete model here.
    const request = this.x("1").#request(), { seed } = repetitions(options, 1);
    const steps = findComponents(request, [first, second], seed);
    return await runSteps("Drawing signs", steps, startProgress);
  }

  #request(): Request {
    const request = requestOf(this.#settings);
    if (request) return request;
    throw new LeaveoutError(
      "incomplete-model",
      `The model cannot be fitted yet. Call ${missingCalls(this.#settings).join(" and ")}, or ` +
        'give a formula such as "y ~ x".',
    );
  }
}

refuseSurplusArguments(
  Model.prototype,
  'Each setting has a call of its own, as in .cluster("state").vcov("CR1").fit().',
  ["x", "controls", "absorb", "iv", "cluster"],
);

// A notebook checks no types, so what only a fit has would be a silent `undefined` on a model.
const OF_FITS = ["coef", "terms", ...Object.getOwnPropertyNames(Fit.prototype)];
for (const name of OF_FITS.filter((name) => !(name in Model.prototype))) {
  const isMethod = Reflect.getOwnPropertyDescriptor(Fit.prototype, name)?.value !== undefined;
  const refuse = (): never => {
    throw new LeaveoutError(
      "needs-fit",
      `.${name} belongs to a fit, and this is a model. Call .fit() first, as in ` +
        `model.fit().${name}${isMethod ? "()" : ""}, or for a scan, await model.collect().`,
    );
  };
  Object.defineProperty(Model.prototype, name, isMethod ? { value: refuse } : { get: refuse });
}

/**
 * Starts a linear model on a table, records, columns, a frame or a scan. The data is never changed.
 *
 * @example
 * ```ts
 * import { lm } from "../../mod.ts";
 *
 * const data = { y: [1, 3, 2, 5, 4, 7], x: [0, 1, 1, 2, 3, 4], g: ["a", "a", "b", "b", "c", "c"] };
 * lm(data, "y ~ x").cluster("g").fit().tidy("CR2");
 * ```
 */
export function lm(data: Table | Scan | DataSource, formula?: string): Model {
  return start("gaussian", arguments.length, data, formula);
}

/**
 * Starts a Poisson regression, for counts and other outcomes that are never negative. It takes the
 * same data, formulas and calls as {@linkcode lm}.
 */
export function poisson(data: Table | DataSource, formula?: string): Model {
  return start("poisson", arguments.length, data, formula);
}

/**
 * Starts a logistic regression, for an outcome of 0 or 1, or a share. It takes the same data,
 * formulas and calls as {@linkcode lm}.
 */
export function logit(data: Table | DataSource, formula?: string): Model {
  return start("logit", arguments.length, data, formula);
}

function start(family: Family, given: number, data: Table | DataSource, formula?: string): Model {
  const name = family === "gaussian" ? "lm" : family;
  if (given > 2) {
    throw badArgument(`${name} takes data and a formula. Chain the rest, as in .cluster("state").`);
  }
  if (typeof data === "string" && typeof formula === "object") {
    throw badArgument(`The data comes first, as in ${name}(data, "y ~ x").`);
  }
  const scanned = scannedOf(data), dataset = scanned?.schema ?? datasetOf(data);
  const model = create({ ...NO_PARTS, data: dataset, scanned, family });
  return formula === undefined ? model : model.formula(formula);
}
