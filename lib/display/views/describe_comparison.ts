import { advisedNote, caveatOf, type Note } from "../../common/note.ts";
import {
  DASH,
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
  type ComparedEstimates,
  type ComparedModel,
  type ComparisonStyle,
  footRows,
  type TermRow,
  type Uncertainty,
} from "./comparison_rows.ts";

const INDENT = "\u00a0\u00a0";
const USE_CALIBRATED = 'For tests and intervals, report the calibrated ones: se: "calibrated".';
const STAND_IN = "†";

/** A model, with the numbers of the rows that are shown. */
type Column = ComparedModel & ComparedEstimates;

/** Models in columns, with standard errors, tests or intervals under each estimate. */
export function describeComparison(models: readonly ComparedModel[], style: ComparisonStyle): View {
  const foot = footRows(models, style);
  const starKey = style.stars.map((p, place) => `${"*".repeat(place + 1)} p < ${p}`).join(", ");
  return shortened(style.termRows, "terms", (termRows) => {
    const shown = new Set(termRows.flatMap(({ terms }) => terms));
    const columns = models.map((model): Column => ({
      ...model,
      ...model.estimatesOf(model.terms.filter((term) => shown.has(term))),
    }));
    return {
      title: style.title,
      grid: {
        columns: [
          { header: "", left: true },
          ...models.map(({ name, outcome }) => ({ header: name, group: style.label(outcome) })),
        ],
        rows: [
          ...termRows.flatMap((row) => estimateRows(columns, row, style)),
          ...foot.rows.map((cells, place) => ({ cells, ruled: place === 0 })),
        ],
      },
      legend: [footnote(columns, style), ...starKey ? [`${starKey}.`] : [], ...foot.legend],
      notes: pooledNotes(columns, style),
      advice: columns.some(({ wantsCalibrated }) => wantsCalibrated) ? USE_CALIBRATED : undefined,
    };
  });
}

function estimateRows(
  models: readonly Column[],
  { label, terms }: TermRow,
  { beneath, stars, decimals }: ComparisonStyle,
): GridRow[] {
  const columns = models.map(({ estimates }): Cell[] => {
    const found = terms.map((term) => estimates.get(term)).find(Boolean);
    if (found === undefined) return [];
    const { estimate, p, under } = found;
    const round = decimals === undefined
      ? sharedRounding([estimate], under.map(({ se }) => se))
      : (value: number) => fixed(value, decimals);
    const marks = "*".repeat(stars.filter((threshold) => p < threshold).length);
    return [
      { ...round(estimate), suffix: marks },
      ...under.map((uncertainty) => cellBeneath(beneath, estimate, uncertainty, round)),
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
  estimate: number,
  { se, isStandIn, p = NaN, lower = NaN, upper = NaN }: Uncertainty,
  round: (value: number) => Figure,
): Cell {
  if (beneath === "interval") {
    const ends = Number.isNaN(lower) ? [DASH] : [lower, upper].map((end) => inProse(round(end)));
    return `[${ends.join(", ")}]`;
  }
  const figure = beneath === "se"
    ? round(se)
    : beneath === "t"
    ? statistic(estimate / se)
    : pValue(p);
  return parenthesised(figure, isStandIn ? STAND_IN : "");
}

/** The value that every model has, if they agree. */
function common<T>(models: readonly Column[], value: (model: Column) => T): T | undefined {
  return new Set(models.map(value)).size === 1 ? value(models[0]) : undefined;
}

/** One estimator has two names where only some of the models are clustered. */
function estimatorNames(models: readonly ComparedModel[]): string[] {
  return models[0].estimators.map((_, place) =>
    [...new Set(models.map(({ estimators }) => estimators[place]))].join(" or ")
  );
}

/** Says what stands under each estimate, and what the stars come from. */
function footnote(models: readonly Column[], { beneath, stars, label }: ComparisonStyle): string {
  const several = models[0].estimators.length > 1;
  const estimator = several ? undefined : common(models, (model) => model.estimators[0]);
  const clusters = common(models, (model) => clusteredBy(model, label));
  const level = common(models, (model) => levelLabel(model.level));
  const errors = estimator ? `${estimator} standard errors` : "standard errors";
  const clustered = clusters ? `, clustered by ${clusters}` : "";
  const source = estimator === "calibrated" && beneath !== "t" ? "the calibrated test" : errors;
  const from = estimator || clusters ? `, from ${source}${clustered}` : "";
  const reading = {
    se: `${errors.replace(/^[sc]/, (letter) => letter.toUpperCase())} in parentheses${clustered}.`,
    t: `t statistics in parentheses${from}.`,
    p: `Two-sided p-values in parentheses${from}.`,
    interval: `${level ? `${level} intervals` : "Intervals"} in brackets${from}.`,
  }[beneath];

  const cells = models.flatMap(({ estimates }) =>
    [...estimates.values()].flatMap(({ under }) => under)
  );
  const starredBy = common(models, (model) => model.starredBy) ??
    (several && estimatorNames(models)[0]);
  return [
    reading,
    cells.some(({ isStandIn }) => isStandIn)
      ? `${STAND_IN} marks a calibrated one, where ${estimator ?? "the default"} has none.`
      : [],
    cells.some(({ se }) => Number.isNaN(se))
      ? "A dash marks a variance that is undefined or not positive."
      : [],
    stars.length > 0 && starredBy && starredBy !== estimator
      ? `Stars are from ${starredBy === "calibrated" ? "the calibrated test" : starredBy}.`
      : [],
  ].flat().join(" ");
}

/** Each note once, after the names of the models that have it, and with the table's names. */
function pooledNotes(models: readonly Column[], { label }: ComparisonStyle): Note[] {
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
      advice: renamed(note.advice ?? ""),
    }));
  });
  const pooled = [...Map.groupBy(held, ({ caveat, advice }) => caveat + advice).values()].map(
    (alike) => {
      const [{ code, caveat, advice }] = alike, names = [...new Set(alike.map(({ name }) => name))];
      const about = names.length === models.length || caveat === ""
        ? ""
        : `In ${names.join(", ")}: `;
      return { about, note: advisedNote(code, about + caveat, advice) };
    },
  );
  // Notes of one kind are set as a paragraph, where one about all must not follow "In (1):".
  return pooled.sort((a, b) => Number(b.about === "") - Number(a.about === "")).map(({ note }) =>
    note
  );
}
