/** What a fit with instruments shows: its first stages, and the Anderson-Rubin and J tests. */

import { counted } from "../../common/phrases.ts";
import type { AndersonRubin, Overidentification } from "../../inference/results.ts";
import {
  DASH,
  fixed,
  inProse,
  levelLabel,
  pValue,
  sharedRounding,
  statistic,
} from "../formats/figures.ts";
import type { Cell, GridRow, Remarks, Rounding, View } from "../formats/view.ts";
import { column, gridOf, leftColumn } from "../formats/view.ts";

export interface InstrumentSummary {
  readonly instruments: readonly string[];
  /** The label of the estimator behind the F statistics. */
  readonly estimator: string;
  readonly strengths: readonly Strength[];
  /** For the value zero. */
  readonly andersonRubin?: AndersonRubin;
  readonly overidentification?: Overidentification;
}

/** A first stage's effective F. With several instrumented terms, it is given the others. */
export interface Strength {
  readonly term: string;
  readonly statistic: number;
}

const MOST_LISTED = 6;
const TESTS = {
  t: "the calibrated test",
  F: "Wald's F",
  HTZ: "the HTZ test",
  Bonferroni: "Bonferroni's bound on the calibrated tests",
};

/** The ends of each piece of a set, or dashes for an empty one. */
function pieces({ intervals }: AndersonRubin, round: Rounding): Cell[][] {
  return intervals.length === 0 ? [[DASH, DASH]] : intervals.map((ends) => ends.map(round));
}

/** The test and its set, for a table whose `width` columns end in p, Lower and Upper. */
export function andersonRubinRows(test: AndersonRubin, width: number, round: Rounding): GridRow[] {
  const blanks = Array<Cell>(width - 4).fill("");
  return pieces(test, round).map((ends, i) => ({
    cells: i === 0
      ? ["\u2003Anderson-Rubin", ...blanks, pValue(test.p), ...ends]
      : ["\u2003and", ...blanks, "", ...ends],
    continues: true,
  }));
}

export function firstStageLegend(summary: InstrumentSummary): string {
  const { instruments, estimator, strengths, andersonRubin, overidentification } = summary;
  const listed = instruments.length > MOST_LISTED
    ? counted(instruments.length, "column")
    : instruments.join(", ");
  const figures = strengths.map(({ term, statistic: f }) => `${inProse(statistic(f))} for ${term}`);
  const sentences = [
    `Instruments: ${listed}.`,
    `First-stage ${strengths.length > 1 ? "conditional " : ""}effective F, under ${estimator}: ` +
    `${figures.join(", ")}.`,
  ];
  if (overidentification) {
    const { statistic: j, df, p } = overidentification, shown = inProse(pValue(p));
    sentences.push(
      `${overidentificationName(estimator)}: ${inProse(statistic(j))} on ${df} df, ` +
        `p ${shown.startsWith("<") ? shown : `= ${shown}`}.`,
    );
  }
  if (andersonRubin && instruments.length > 1) {
    sentences.push(`Anderson-Rubin is by ${TESTS[andersonRubin.method]}.`);
  }
  return sentences.join(" ");
}

function overidentificationName(estimator: string): string {
  return estimator === "iid" ? "Sargan's statistic" : "Hansen's J";
}

export function describeOveridentification(test: Overidentification, estimator: string): View {
  return {
    title: "Test of overidentifying restrictions",
    grid: gridOf([
      column(overidentificationName(estimator), [statistic(test.statistic)]),
      column("df", [fixed(test.df, 0)]),
      column("p", [pValue(test.p)]),
    ]),
    legend: ["A small p says that the instruments disagree. The test is χ², for large samples."],
  };
}

export function describeAndersonRubin(
  result: AndersonRubin,
  { term, value, level }: { term: string; value: number; level: number },
  remarks: Remarks,
): View {
  const ends = result.intervals.flat().filter(Number.isFinite);
  const round = sharedRounding(ends, ends.length > 1 ? [(ends.at(-1)! - ends[0]) / 4] : []);
  const set = pieces(result, round), group = `${levelLabel(level)} interval`;
  return {
    title: "Anderson-Rubin test",
    grid: gridOf([
      leftColumn("Hypothesis", [`${term} = ${value}`]),
      column(result.method === "HTZ" ? "F" : "t", [statistic(result.statistic)]),
      column("p", [pValue(result.p)]),
      column("Lower", set.map(([lower]) => lower), group),
      column("Upper", set.map(([, upper]) => upper), group),
    ]),
    legend: [
      `The instruments are tested by ${TESTS[result.method]}, which holds however weak they are. ` +
      "The set has the values that it does not reject.",
    ],
    ...remarks,
  };
}
