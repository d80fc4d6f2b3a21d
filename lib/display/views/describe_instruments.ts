import { counted } from "../../common/phrases.ts";
import type { AndersonRubin } from "../../inference/results.ts";
import { DASH, inProse, plain, pValue, sharedRounding, statistic } from "../formats/figures.ts";
import type { Cell, Grid, GridRow, Remarks, View } from "../formats/view.ts";
import { intervalColumns } from "./describe_tests.ts";

export interface InstrumentSummary {
  readonly instruments: readonly string[];
  /** The estimator behind the F statistics. */
  readonly estimator: string;
  /** Each first stage's F, and with several instrumented terms, its F given the others. */
  readonly strengths: readonly {
    readonly term: string;
    readonly statistic: number;
    readonly conditional?: number;
  }[];
  /** For the value zero. */
  readonly andersonRubin?: AndersonRubin;
}

const MOST_LISTED = 6;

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
  { instruments, strengths, andersonRubin }: InstrumentSummary,
  label: string,
): string {
  const listed = instruments.length > MOST_LISTED
    ? counted(instruments.length, "column")
    : instruments.join(", ");
  const figures = strengths.map(({ term, statistic: f, conditional }) =>
    `${inProse(statistic(f))} for ${term}` +
    (conditional === undefined ? "" : ` (${plain(statistic(conditional))} given the rest)`)
  );
  const absence = strengths.length === 1 && andersonRubin === undefined
    ? " No Anderson-Rubin set is given: it needs one-way clusters that can be left out, and few instruments beside them."
    : "";
  return `Instruments: ${listed}. First-stage F, under ${label}: ${figures.join(", ")}.${absence}`;
}

export function describeAndersonRubin(
  result: AndersonRubin,
  { term, value, instruments, level }: {
    term: string;
    value: number;
    instruments: number;
    level: number;
  },
  remarks: Remarks,
): View {
  const ends = result.intervals.flat().filter(Number.isFinite);
  const round = sharedRounding(ends, ends.length > 1 ? [(ends.at(-1)! - ends[0]) / 4] : []);
  const test = [`${term} = ${value}`, statistic(result.statistic), pValue(result.p)];
  return {
    title: "Anderson-Rubin test",
    grid: {
      columns: [{ header: "Hypothesis", left: true }, { header: instruments === 1 ? "t" : "F" }, {
        header: "p",
      }, ...intervalColumns(level)],
      rows: pieces(result, round).map((piece, i) => ({
        cells: [...test.map((cell) => i === 0 ? cell : ""), ...piece],
      })),
    },
    legend: [
      `By the ${
        instruments === 1 ? "calibrated" : "HTZ"
      } test of the instruments, which holds however weak ` +
      "they are. The set has the values that it does not reject.",
    ],
    ...remarks,
  };
}
