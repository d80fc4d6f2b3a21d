import type { Glance } from "../../inference/results.ts";
import { withCommas } from "../../common/phrases.ts";
import { estimatorLabel } from "../formats/estimator_label.ts";
import { DASH_LEGEND, fixed, inProse, parenthesised, sharedRounding } from "../formats/figures.ts";
import type { FitSummary } from "./fit_summary.ts";
import { shortened } from "./shortened.ts";
import type { Cell, GridRow, View } from "../formats/view.ts";

/** One column of a comparison. */
export interface ComparedModel
  extends Pick<FitSummary, "outcome" | "clusters" | "effects" | "weights" | "controls"> {
  readonly name: string;
  readonly glance: Glance;
  /** Whether the table leaves out some regressors, which to a reader are controls. */
  readonly hidesTerms: boolean;
  /** The estimators of its standard errors, as many as every other model has. */
  readonly estimators: readonly string[];
  /** By term. `p` is under the first estimator. */
  readonly estimates: ReadonlyMap<string, { estimate: number; errors: number[]; p: number }>;
  readonly notes: readonly string[];
}

export interface ComparisonStyle {
  readonly notes: boolean;
  readonly terms: readonly string[];
  /** New names for terms, outcomes, effects, clusters and weights. */
  readonly labels: ReadonlyMap<string, string>;
  /** A star for each of these that p is under, in descending order. */
  readonly stars: readonly number[];
  readonly decimals?: number;
  readonly title?: string;
}

const INDENT = "\u00a0\u00a0";

/** Models in columns, with standard errors under each estimate. */
export function describeComparison(models: readonly ComparedModel[], style: ComparisonStyle): View {
  const label = (name: string): string => style.labels.get(name) ?? name;
  return shortened(style.terms, "terms", (terms) => ({
    title: style.title,
    grid: {
      columns: [
        { header: "", left: true },
        ...models.map(({ name, outcome }) => ({ header: name, group: label(outcome) })),
      ],
      rows: [
        ...terms.flatMap((term) => termRows(models, term, style)),
        ...factRows(models, label),
      ],
    },
    legend: legend(models, style, label),
    notes: pooledNotes(models),
  }));
}

function termRows(
  models: readonly ComparedModel[],
  term: string,
  { labels, stars, decimals }: ComparisonStyle,
): GridRow[] {
  const { estimators } = models[0];
  const columns = models.map(({ estimates }): Cell[] => {
    const found = estimates.get(term);
    if (found === undefined) return [];
    const { estimate, errors, p } = found;
    const round = decimals === undefined
      ? sharedRounding([estimate], errors)
      : (value: number) => fixed(value, decimals);
    const marks = "*".repeat(stars.filter((threshold) => p < threshold).length);
    return [
      { ...round(estimate), suffix: marks },
      ...errors.map((se) => parenthesised(round(se))),
    ];
  });
  const beneath = estimators.length === 1
    ? [""]
    : estimators.map((estimator) => INDENT + estimatorLabel(estimator));
  return [labels.get(term) ?? term, ...beneath].map((heading, row) => ({
    cells: [heading, ...columns.map((cells) => cells[row] ?? "")],
    continues: row > 0,
  }));
}

/** The rows under the rule, as text flush right. One that no model has a use for is left out. */
function factRows(models: readonly ComparedModel[], label: (name: string) => string): GridRow[] {
  const row = (heading: string, cell: (model: ComparedModel) => Cell): Cell[] => [
    heading,
    ...models.map(cell),
  ];
  const ifDifferent = (cells: Cell[]): Cell[] => new Set(cells.slice(1)).size > 1 ? cells : [];
  const yes = (holds: boolean): string => holds ? "Yes" : "No";
  const effects = new Set(models.flatMap(({ effects }) => effects.map(({ name }) => name)));
  const rows = [
    ...Array.from(
      effects,
      (effect) =>
        row(
          `${label(effect)} effects`,
          (model) => yes(model.effects.some(({ name }) => name === effect)),
        ),
    ),
    models.some(({ controls }) => controls > 0)
      ? row("Controls", ({ controls, hidesTerms }) => yes(controls > 0 || hidesTerms))
      : [],
    row("Weights", ({ weights }) => weights === undefined ? "" : label(weights)),
    ifDifferent(row("Standard errors", ({ estimators }) => estimatorLabel(estimators[0]))),
    ifDifferent(row("Clustered by", (model) => clusteredBy(model, label) || "None")),
    row("N", ({ glance }) => withCommas(glance.n)),
    row("Clusters", ({ clusters }) => clusters.map((way) => withCommas(way.count)).join(" and ")),
    row("R²", ({ glance }) => inProse(fixed(glance.r2, 3))),
    row(
      "Within R²",
      ({ glance, effects }) => effects.length > 0 ? inProse(fixed(glance.withinR2, 3)) : "",
    ),
  ];
  return rows.filter((cells) => cells.slice(1).some((cell) => cell !== ""))
    .map((cells, place) => ({ cells, ruled: place === 0 }));
}

function legend(
  models: readonly ComparedModel[],
  { stars }: ComparisonStyle,
  label: (name: string) => string,
): string[] {
  const common = (value: (model: ComparedModel) => string): string | undefined =>
    new Set(models.map(value)).size === 1 ? value(models[0]) : undefined;
  const estimator = common(({ estimators }) => estimatorLabel(estimators[0]));
  const clusters = common((model) => clusteredBy(model, label));
  const several = models[0].estimators.length > 1;
  const key = stars.map((threshold, place) => `${"*".repeat(place + 1)} p < ${threshold}`);
  const undefinedErrors = models.some(({ estimates }) =>
    [...estimates.values()].some(({ errors }) => errors.some(Number.isNaN))
  );
  return [
    (estimator && !several ? `${estimator} standard errors` : "Standard errors") +
    ` in parentheses${clusters ? `, clustered by ${clusters}` : ""}.` +
    (undefinedErrors ? ` ${DASH_LEGEND}` : ""),
    key.length > 0 ? `${key.join(", ")}${several ? `, under ${estimator}` : ""}.` : [],
  ].flat();
}

function clusteredBy({ clusters }: ComparedModel, label: (name: string) => string): string {
  return clusters.map(({ name }) => label(name)).join(" and ");
}

/** Each note once, after the names of the models that have it. */
function pooledNotes(models: readonly ComparedModel[]): string[] {
  return Array.from(new Set(models.flatMap(({ notes }) => notes)), (note) => {
    const holders = models.filter(({ notes }) => notes.includes(note)).map(({ name }) => name);
    return holders.length === models.length ? note : `In ${holders.join(", ")}: ${note}`;
  });
}
