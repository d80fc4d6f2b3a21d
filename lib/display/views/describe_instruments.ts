import { counted } from "../../common/phrases.ts";
import type { AndersonRubin, Overidentification } from "../../inference/results.ts";
import {
  DASH,
  fixed,
  inProse,
  plain,
  pValue,
  sharedRounding,
  statistic,
} from "../formats/figures.ts";
import type { Cell, Grid, GridRow, Remarks, View } from "../formats/view.ts";
import { intervalColumns } from "./describe_tests.ts";

export interface InstrumentSummary {
  readonly instruments: readonly string[];
  /** The estimator behind the F statistics. */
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
function pieces({ intervals }: AndersonRubin, round: (value: number) => Cell): Cell[][] {
  return intervals.length === 0 ? [[DASH, DASH]] : intervals.map((ends) => ends.map(round));
}

/** A grid that ends in p, Lower and Upper, with the Anderson-Rubin test under the term's own. */
export function withAndersonRubin(
  grid: Grid,
  { strengths: [{ term }], andersonRubin }: InstrumentSummary,
  round: (row: number) => (value: number) => Cell,
): Grid {
  const row = grid.rows.findIndex(({ cells }) => cells[0] === term);
  if (andersonRubin === undefined || row < 0) return grid;
  const blanks = grid.columns.slice(4).map(() => "");
  const added = pieces(andersonRubin, round(row)).map((ends, i): GridRow => ({
    cells: i === 0
      ? ["\u2003Anderson-Rubin", ...blanks, pValue(andersonRubin.p), ...ends]
      : ["\u2003and", ...blanks, "", ...ends],
    continues: true,
  }));
  return { ...grid, rows: grid.rows.toSpliced(row + 1, 0, ...added) };
}

/** `label` names the estimator behind the F statistics. */
export function firstStageLegend(
  { instruments, estimator, strengths, andersonRubin, overidentification }: InstrumentSummary,
  label: string,
): string {
  const listed = instruments.length > MOST_LISTED
    ? counted(instruments.length, "column")
    : instruments.join(", ");
  const figures = strengths.map(({ term, statistic: f }) => `${inProse(statistic(f))} for ${term}`);
  const sentences = [
    `Instruments: ${listed}.`,
    `First-stage ${strengths.length > 1 ? "conditional " : ""}effective F, under ${label}: ` +
    `${figures.join(", ")}.`,
  ];
  if (overidentification) {
    const { statistic: j, df, p } = overidentification, shown = plain(pValue(p));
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

export function describeOveridentification(
  { statistic: value, df, p }: Overidentification,
  estimator: string,
): View {
  return {
    title: "Test of overidentifying restrictions",
    grid: {
      columns: [overidentificationName(estimator), "df", "p"].map((header) => ({ header })),
      rows: [{ cells: [statistic(value), fixed(df, 0), pValue(p)] }],
    },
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
  const test = [`${term} = ${value}`, statistic(result.statistic), pValue(result.p)];
  return {
    title: "Anderson-Rubin test",
    grid: {
      columns: [{ header: "Hypothesis", left: true }, {
        header: result.method === "HTZ" ? "F" : "t",
      }, {
        header: "p",
      }, ...intervalColumns(level)],
      rows: pieces(result, round).map((piece, i) => ({
        cells: [...test.map((cell) => i === 0 ? cell : ""), ...piece],
      })),
    },
    legend: [
      `The instruments are tested by ${TESTS[result.method]}, which holds however weak they are. ` +
      "The set has the values that it does not reject.",
    ],
    ...remarks,
  };
}
