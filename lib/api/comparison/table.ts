/** The table of a comparison: its estimates, and the legend and notes beneath. */

import { advisedNote, labelledCaveat, type Note } from "../../common/messages.ts";
import {
  DASH,
  fixed,
  inProse,
  levelLabel,
  parenthesised,
  pValue,
  sharedRounding,
  statistic,
} from "../../display/formats/figures.ts";
import { type Cell, present, shortened, type View } from "../../display/formats/view.ts";
import { about, type ComparedModel, type Numbers } from "./compared_model.ts";
import { clusteredBy, footRows } from "./foot_rows.ts";
import type { Style } from "./options.ts";

const INDENT = "\u00a0\u00a0";
const USE_CALIBRATED = 'For tests and intervals, report the calibrated ones: se: "calibrated".';
const STAND_IN = "†";

/** Models in columns, with standard errors, tests or intervals under each estimate. */
export function describeComparison(models: readonly ComparedModel[], style: Style): View {
  const foot = footRows(models, style);
  const starKey = style.stars.map((p, place) => `${"*".repeat(place + 1)} p < ${p}`).join(", ");
  const outcomes = models.map(({ outline }) => style.label(outline.outcome));
  const heads = models.map(({ name }, place) => ({ header: name, group: outcomes[place] }));
  const names = estimatorNames(models);
  const subheadings = names.length === 1 ? [""] : names.map((name) => INDENT + name);
  return shortened([...style.termRows], "terms", (termRows) => {
    const shown = new Set(termRows.flatMap(([, terms]) => terms));
    const numbers = models.map((model) => about(model.name, () => model.numbersFor(shown)));
    const rows = termRows.flatMap(([label, terms]) => {
      const columns = numbers.map((own) => estimateCells(own, terms, style));
      return [label, ...subheadings].map((heading, row) => ({
        cells: [heading, ...columns.map((cells) => cells[row] ?? "")],
        continues: row > 0,
      }));
    });
    return {
      title: style.title,
      grid: {
        columns: [{ header: "", left: true }, ...heads],
        rows: [...rows, ...foot.rows.map((cells, place) => ({ cells, ruled: place === 0 }))],
      },
      legend: [footnote(models, numbers, style), starKey && `${starKey}.`, ...foot.legend],
      notes: pooledNotes(models, numbers),
      advice: numbers.some(({ wantsCalibrated }) => wantsCalibrated) ? USE_CALIBRATED : undefined,
    };
  });
}

/** The estimate of whichever of these terms a model has, and then what stands beneath it. */
function estimateCells({ estimates }: Numbers, terms: readonly string[], style: Style): Cell[] {
  const found = terms.map((term) => estimates.get(term)).find(Boolean);
  if (found === undefined) return [];
  const { estimate, p, under } = found, { beneath, stars, decimals } = style;
  const round = decimals === undefined
    ? sharedRounding([estimate], under.map(({ se }) => se))
    : (value: number) => fixed(value, decimals);
  const marks = "*".repeat(stars.filter((threshold) => p < threshold).length);
  const cellsBeneath = under.map(({ se, isStandIn, p = NaN, lower = NaN, upper = NaN }) => {
    if (beneath === "interval") {
      const ends = Number.isNaN(lower) ? [DASH] : [lower, upper].map((end) => inProse(round(end)));
      return `[${ends.join(", ")}]`;
    }
    const figure = { se: round(se), t: statistic(estimate / se), p: pValue(p) }[beneath];
    return parenthesised(figure, isStandIn ? STAND_IN : "");
  });
  return [{ ...round(estimate), suffix: marks }, ...cellsBeneath];
}

/** One estimator has two names where only some of the models are clustered. */
function estimatorNames(models: readonly ComparedModel[]): string[] {
  return models[0].estimators.map((_, place) =>
    [...new Set(models.map(({ estimators }) => estimators[place]))].join(" or ")
  );
}

/** Says what stands under each estimate, and what the stars come from. */
function footnote(models: readonly ComparedModel[], numbers: Numbers[], style: Style): string {
  const { beneath, stars } = style;
  /** The value that every model has, if they agree. */
  const common = (value: (model: ComparedModel) => string): string | undefined =>
    new Set(models.map(value)).size === 1 ? value(models[0]) : undefined;
  const several = models[0].estimators.length > 1;
  const estimator = several ? undefined : common((model) => model.estimators[0]);
  const clusters = common(clusteredBy), level = common((model) => levelLabel(model.level));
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

  const cells = numbers.flatMap(({ estimates }) => [...estimates.values()])
    .flatMap(({ under }) => under);
  const starredBy = common((model) => model.starredBy) ?? (several && estimatorNames(models)[0]);
  return present([
    reading,
    cells.some(({ isStandIn }) => isStandIn) &&
    `${STAND_IN} marks a calibrated one, where ${estimator ?? "the default"} has none.`,
    cells.some(({ se }) => Number.isNaN(se)) &&
    "A dash marks a variance that is undefined or not positive.",
    stars.length > 0 && starredBy && starredBy !== estimator &&
    `Stars are from ${starredBy === "calibrated" ? "the calibrated test" : starredBy}.`,
  ]).join(" ");
}

/** Each note once, after the names of the models that have it, and with the table's names. */
function pooledNotes(models: readonly ComparedModel[], numbers: Numbers[]): Note[] {
  const held = numbers.flatMap(({ notes, estimates }, place) => {
    const { name, style: { label } } = models[place];
    const labelOf = (term: string): string => estimates.has(term) ? label(term) : term;
    return notes.map((note) => (
      { name, code: note.code, caveat: labelledCaveat(note, labelOf), advice: note.advice ?? "" }
    ));
  });
  const aboutAll: Note[] = [], aboutSome: Note[] = [];
  for (const alike of Map.groupBy(held, ({ caveat, advice }) => caveat + advice).values()) {
    const [{ code, caveat, advice }] = alike, names = [...new Set(alike.map(({ name }) => name))];
    if (names.length === models.length || caveat === "") {
      aboutAll.push(advisedNote(code, caveat, advice));
    } else aboutSome.push(advisedNote(code, `In ${names.join(", ")}: ${caveat}`, advice));
  }
  // Notes of one kind are set as a paragraph, where one about all must not follow "In (1):".
  return [...aboutAll, ...aboutSome];
}
