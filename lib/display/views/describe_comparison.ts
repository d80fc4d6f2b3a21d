import { advisedNote, caveatOf, type Note } from "../../common/note.ts";
import {
  DASH,
  DASH_LEGEND,
  fixed,
  inProse,
  levelLabel,
  parenthesised,
  pValue,
  sharedRounding,
  statistic,
} from "../formats/figures.ts";
import { type Cell, type Figure, type GridRow, shortened, type View } from "../formats/view.ts";
import {
  type Beneath,
  clusteredBy,
  common,
  type ComparedModel,
  type ComparisonStyle,
  factsOf,
  type TermRow,
  type Uncertainty,
} from "./comparison_rows.ts";

const INDENT = "\u00a0\u00a0";
const USE_CALIBRATED = 'For tests and intervals, report the calibrated ones: se: "calibrated".';
const DOUBTS = ["undefined-variance", "negative-variance", "noisy-lcoc"];

/** Models in columns, with standard errors, tests or intervals under each estimate. */
export function describeComparison(models: readonly ComparedModel[], style: ComparisonStyle): View {
  const { facts, legend: factLegend } = factsOf(models, style);
  return shortened(style.termRows, "terms", (termRows) => ({
    title: style.title,
    grid: {
      columns: [
        { header: "", left: true },
        ...models.map(({ name, outcome }) => ({ header: name, group: style.label(outcome) })),
      ],
      rows: [
        ...termRows.flatMap((row) => estimateRows(models, row, style)),
        ...facts.map((cells, place) => ({ cells, ruled: place === 0 })),
      ],
    },
    legend: [...legend(models, style), ...factLegend],
    notes: pooledNotes(models, style),
    advice: models.some(wantsCalibrated) ? USE_CALIBRATED : undefined,
  }));
}

function estimateRows(
  models: readonly ComparedModel[],
  { label, terms }: TermRow,
  { beneath, stars, decimals }: ComparisonStyle,
): GridRow[] {
  const columns = models.map(({ estimates }): Cell[] => {
    const found = terms.map((term) => estimates.get(term)).find(Boolean);
    if (found === undefined) return [];
    const { estimate, under } = found, [{ p = NaN }] = under;
    const round = decimals === undefined
      ? sharedRounding([estimate], under.map(({ se }) => se))
      : (value: number) => fixed(value, decimals);
    const marks = "*".repeat(stars.filter((threshold) => p < threshold).length);
    return [
      { ...round(estimate), suffix: marks },
      ...under.map((uncertainty) => cellBeneath(beneath, uncertainty, round)),
    ];
  });
  const estimators = estimatorNames(models);
  const headings = estimators.length === 1 ? [""] : estimators.map((name) => INDENT + name);
  return [label, ...headings].map((heading, row) => ({
    cells: [heading, ...columns.map((cells) => cells[row] ?? "")],
    continues: row > 0,
  }));
}

function cellBeneath(
  beneath: Beneath,
  { se, t = NaN, p = NaN, lower = NaN, upper = NaN }: Uncertainty,
  round: (value: number) => Figure,
): Cell {
  if (beneath !== "interval") {
    return parenthesised(beneath === "se" ? round(se) : beneath === "t" ? statistic(t) : pValue(p));
  }
  return Number.isNaN(lower) ? `[${DASH}]` : `[${inProse(round(lower))}, ${inProse(round(upper))}]`;
}

/** One estimator has two names where only some of the models are clustered. */
function estimatorNames(models: readonly ComparedModel[]): string[] {
  return models[0].estimators.map((_, place) =>
    [...new Set(models.map(({ estimators }) => estimators[place]))].join(" or ")
  );
}

function legend(
  models: readonly ComparedModel[],
  { beneath, stars, label }: ComparisonStyle,
): string[] {
  const estimators = estimatorNames(models), several = estimators.length > 1;
  const estimator = several ? undefined : common(models, (model) => model.estimators[0]);
  const clusters = common(models, (model) => clusteredBy(model, label));
  const level = common(models, (model) => levelLabel(model.level));
  const errors = estimator ? `${estimator} standard errors` : "standard errors";
  const clustered = clusters ? ` clustered by ${clusters}` : "";
  const source = estimator || clusters ? `, from ${errors}${clustered}` : "";
  const reading = {
    se: `${estimator ? errors : "Standard errors"} in parentheses${clustered && ","}${clustered}.`,
    t: `t statistics in parentheses${source}.`,
    p: `Two-sided p-values in parentheses${source}.`,
    interval: `${level ? `${level} intervals` : "Intervals"} in brackets${source}.`,
  }[beneath];
  const key = stars.map((threshold, place) => `${"*".repeat(place + 1)} p < ${threshold}`);
  const undefinedErrors = models.some(({ estimates }) =>
    [...estimates.values()].some(({ under }) => under.some(({ se }) => Number.isNaN(se)))
  );
  return [
    reading.replace(/^calibrated/, "Calibrated") + (undefinedErrors ? ` ${DASH_LEGEND}` : ""),
    key.length > 0 ? `${key.join(", ")}${several ? `, under ${estimators[0]}` : ""}.` : [],
  ].flat();
}

/** Whether a column's variances are in doubt, and the calibrated test is there to be had. */
function wantsCalibrated({ notes, clusters, estimators }: ComparedModel): boolean {
  return clusters.length < 2 && !estimators.includes("calibrated") &&
    notes.some(({ code }) => DOUBTS.includes(code));
}

/** Each note once, after the names of the models that have it, and with the table's names. */
function pooledNotes(models: readonly ComparedModel[], { label }: ComparisonStyle): Note[] {
  const held = models.flatMap(({ name, notes, estimates }) => {
    const renamed = (text: string): string =>
      text.replace(
        /"([^"]*)"/g,
        (quoted, term) => estimates.has(term) ? `"${label(term)}"` : quoted,
      );
    return notes.map((note) => ({
      name,
      code: note.code,
      caveat: renamed(caveatOf(note)),
      advice: renamed(note.message.slice(caveatOf(note).length)).trim(),
    }));
  });
  const pooled = Array.from(
    Map.groupBy(held, ({ caveat, advice }) => caveat + advice).values(),
    (alike) => ({ ...alike[0], names: [...new Set(alike.map(({ name }) => name))] }),
  );
  // Notes of one kind are set as a paragraph, where one about all must not follow "In (1):".
  return pooled.sort((a, b) =>
    Number(b.names.length === models.length) - Number(a.names.length === models.length)
  )
    .map(({ code, caveat, advice, names }) => {
      const isGeneral = names.length === models.length || caveat === "";
      return advisedNote(code, isGeneral ? caveat : `In ${names.join(", ")}: ${caveat}`, advice);
    });
}
