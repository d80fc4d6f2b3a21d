import type { Dataset, Row } from "../../data/column.ts";
import { Regression } from "../../models/regression.ts";
import { arrangeSample } from "../../projection/sample/sample.ts";
import { withoutSingletons } from "../../projection/sample/singletons.ts";
import { type EstimatorName, estimatorName } from "../../variance/estimator_name.ts";
import { defaultEstimator, definitionOf } from "../../variance/estimators.ts";
import { Variances } from "../../variance/variances.ts";
import { evaluateModel } from "../../formula/design/evaluate_model.ts";
import type {
  Design,
  Grouping,
  ModelFrame,
  Specification,
} from "../../formula/design/model_frame.ts";
import type { Estimates } from "../../inference/tests/coefficients.ts";
import type { ClusterNamer } from "../notes/variance_notes.ts";
import { LeaveoutError } from "../../common/leaveout_error.ts";
import { counted, quotedList, shown, suggestion } from "../../common/phrases.ts";
import { clusterLabel, clusterNamer } from "./cluster_names.ts";

/** All that a complete model says. */
export interface Request {
  readonly data: Dataset;
  readonly specification: Specification;
  readonly filters: readonly ((row: Row) => boolean)[];
  readonly estimator?: string;
  readonly level: number;
}

function usableRows({ rows, effects, notes }: ModelFrame): Int32Array {
  const kept = withoutSingletons(rows, effects);
  if (kept.length > 0) return kept;
  throw new LeaveoutError(
    "no-rows",
    `No rows are left: all ${counted(rows.length, "row")} were singletons, alone in a level of ` +
      `${quotedList(effects.map(({ name }) => name))}. Absorb a coarser effect, or use more rows.` +
      notes.map(({ message }) => ` ${message}`).join(""),
  );
}

function checkClusters(clusters: readonly Grouping[], rows: Int32Array): void {
  for (const { codes, name, label } of clusters) {
    if (rows.some((row) => codes[row] !== codes[rows[0]])) continue;
    throw new LeaveoutError(
      "one-cluster",
      `Cannot cluster by "${name}": every row used is in the one cluster ` +
        `"${label(codes[rows[0]])}". Cluster by a column with at least two values, or leave out ` +
        ".cluster().",
    );
  }
}

/** A model carried out: it joins the formula's names to the estimator's numbers. */
export class Estimation {
  readonly frame: ModelFrame;
  /** The input positions of the rows used, ascending. */
  readonly rows: Int32Array;
  readonly design: Design;
  readonly regression: Regression;
  /** The estimator behind tests and intervals. */
  readonly estimator: EstimatorName;
  /** The reported coefficients. They come before the controls among the columns kept. */
  readonly reported: Estimates;
  /** The estimators that have been asked for by name. */
  readonly asked = new Set<EstimatorName>();
  readonly #subsets = new Map<string, Estimates>();

  constructor(readonly request: Request) {
    const { specification, data, filters, estimator } = request;
    const chosen = estimator === undefined ? undefined : this.named(estimator);
    const frame = this.frame = evaluateModel(specification, data, filters);
    this.rows = usableRows(frame);
    checkClusters(frame.clusters, this.rows);
    const { outcome, columns, intercept } = this.design = frame.design(this.rows);
    const sample = arrangeSample(this.rows, frame.effects, frame.clusters, frame.weights);
    const regression = this.regression = new Regression(sample, outcome, columns, intercept);
    this.estimator = chosen ?? defaultEstimator(regression);
    definitionOf(regression, this.estimator);

    const { kept, coefficients, contrasts } = regression.solution;
    const terms = kept.filter((j) => columns[j].reported).map((j) => columns[j].name);
    this.reported = {
      terms,
      values: Array.from(coefficients.subarray(0, terms.length)),
      variances: new Variances(regression, contrasts.slice(0, terms.length)),
    };
  }

  /** The estimator that a name stands for, or the model's. */
  named(estimator: string | undefined): EstimatorName {
    if (estimator === undefined) return this.estimator;
    const name = estimatorName(estimator, this.request.specification.clusters.length > 0);
    this.asked.add(name);
    return name;
  }

  /** Some of the reported coefficients, whose variances cost less than those of all. */
  some(wanted: readonly string[]): Estimates {
    const { terms, values } = this.reported,
      { contrasts } = this.regression.solution,
      chosen = new Set(wanted);
    const places = [...terms.keys()].filter((j) => chosen.has(terms[j])), key = places.join();
    if (places.length === terms.length) return this.reported;
    const subset = this.#subsets.get(key) ?? {
      terms: places.map((j) => terms[j]),
      values: places.map((j) => values[j]),
      variances: new Variances(this.regression, places.map((j) => contrasts[j])),
    };
    this.#subsets.set(key, subset);
    return subset;
  }

  /** The first reported term after the intercept, if there is one. */
  get firstSlope(): string {
    const { terms } = this.reported;
    return terms[this.design.intercept ? 1 : 0] ?? terms[0];
  }

  /** One reported coefficient. */
  term(term: string): Estimates {
    const { terms } = this.reported;
    if (terms.includes(term)) return this.some([term]);
    throw new LeaveoutError(
      "unknown-term",
      `The fit reports no term ${shown(term)}. ${this.whyAbsent(term)}`,
    );
  }

  /** Why a name is not among the reported terms, and what to do. */
  whyAbsent(name: string): string {
    const column = this.design.columns.find((column) => column.name === name);
    if (column === undefined) return suggestion(String(name), this.reported.terms);
    return column.reported ? "It was dropped as collinear." : "It is a control: move it to .x().";
  }

  clusterLabel(cluster: number): string {
    return clusterLabel(this.regression.sample, this.frame.clusters[0], cluster);
  }

  /** Not an arrow function in a field, which V8 would take for long-lived, along with the fit. */
  get nameClusters(): ClusterNamer {
    return clusterNamer(this.regression.sample, this.frame.clusters[0]);
  }

  /** One value for each row, moved from the sample's order to the input's. */
  inInputOrder(valueAt: (row: number) => number): number[] {
    const { order } = this.regression.sample, byInput = new Float64Array(this.request.data.length);
    for (let i = 0; i < order.length; i++) byInput[order[i]] = valueAt(i);
    return Array.from(this.rows, (row) => byInput[row]);
  }
}
