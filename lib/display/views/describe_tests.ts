import { advisedNote } from "../../common/note.ts";
import { counted } from "../../common/phrases.ts";
import type { Bootstrap, Coefficient, HypothesisTest } from "../../inference/results.ts";
import {
  DASH_LEGEND,
  degreesOfFreedom,
  fixed,
  levelLabel,
  plain,
  pValue,
  sharedRounding,
  statistic,
} from "../formats/figures.ts";
import { type Grid, type GridColumn, type Remarks, shortened, type View } from "../formats/view.ts";

export type ErrorColumn = GridColumn & { readonly values: readonly number[] };

/** The rows of `tidy()`. `estimator` is its label. */
export function describeCoefficients(
  coefficients: readonly Coefficient[],
  { estimator, level, byDeltaMethod }: {
    estimator: string;
    level: number;
    byDeltaMethod?: boolean;
  },
  remarksOn: (terms: string[]) => Remarks,
): View {
  return shortened(coefficients, "terms", (rows) => ({
    grid: coefficientGrid(rows, level, [{
      header: "Std. error",
      values: rows.map(({ se }) => se),
    }]),
    legend: [
      `Standard errors, two-sided p-values and intervals use ${estimator}` +
      (byDeltaMethod ? ", by the delta method." : "."),
      ...rows.some(({ se }) => Number.isNaN(se)) ? [DASH_LEGEND] : [],
    ],
    ...remarksOn(rows.map(({ term }) => term)),
  }));
}

/** Estimates, then the given columns of standard errors, then tests and intervals. */
export function coefficientGrid(
  coefficients: readonly Coefficient[],
  level: number,
  standardErrors: readonly ErrorColumn[],
): Grid {
  return {
    columns: [
      { header: "Term", left: true },
      { header: "Estimate" },
      ...standardErrors,
      { header: "t" },
      { header: "df" },
      { header: "p" },
      ...intervalColumns(level),
    ],
    rows: coefficients.map(({ term, estimate, t, df, p, lower, upper }, row) => {
      const errors = standardErrors.map(({ values }) => values[row]);
      const round = sharedRounding([estimate], errors);
      const test = [statistic(t), degreesOfFreedom(df), pValue(p)];
      return {
        cells: [term, round(estimate), ...errors.map(round), ...test, round(lower), round(upper)],
      };
    }),
  };
}

export function intervalColumns(level: number): GridColumn[] {
  const group = `${levelLabel(level)} interval`;
  return [{ header: "Lower", group }, { header: "Upper", group }];
}

/** A test, with its figures beside the first of its hypotheses. */
export function describeTest(
  test: HypothesisTest,
  estimator: string,
  { notes = [], advice }: Remarks,
): View {
  const joint = test.hypotheses.length > 1;
  const isF = test.method === "F" || test.method === "HTZ";
  const df = plain(degreesOfFreedom(test.df));
  const figures = [
    statistic(test.statistic),
    isF ? `${test.numeratorDf}, ${df}` : df,
    pValue(test.p),
  ];
  return {
    title: joint ? "Joint test" : "Two-sided test",
    grid: {
      columns: [
        { header: joint ? "Hypotheses" : "Hypothesis", left: true },
        { header: isF ? "F" : "t" },
        { header: "df" },
        { header: "p" },
      ],
      rows: test.hypotheses.map((hypothesis, row) => ({
        cells: [hypothesis, ...figures.map((figure) => row === 0 ? figure : "")],
      })),
    },
    legend: [
      test.method === "Bonferroni"
        ? `By Bonferroni's bound: p is ${test.numeratorDf} times the least of the calibrated ` +
          "p-values, and t and df are that hypothesis's."
        : `Variance estimator: ${estimator}${test.method === "HTZ" ? ", in the HTZ test" : ""}.`,
    ],
    advice,
    notes: [
      Number.isNaN(test.p) ? "The variance is undefined or not positive: no test." : [],
      test.method === "F" && test.estimator !== "iid"
        ? advisedNote(
          "liberal-test",
          "With few clusters or rows, this F test rejects too often.",
          'The one under .vcov("calibrated") allows for that.',
        )
        : [],
      notes,
    ].flat(),
  };
}

const LEAST_IN_TAIL = 4.5;
const WEIGHTS = { rademacher: "Rademacher", webb: "Webb" };

/** A wild cluster bootstrap's test and interval. */
export function describeBootstrap(result: Bootstrap, { notes = [], advice }: Remarks): View {
  const { term, estimate, p, lower, upper, level, reps, weights, enumerated } = result;
  const round = sharedRounding([estimate, lower, upper], [(upper - lower) / 4]);
  // Draws cannot show a p-value under one in their number.
  const shownP = p === 0 && reps < 1000
    ? { prefix: "<", ...fixed(Math.ceil(1000 / reps) / 1000, 3) }
    : pValue(p);
  const draws = enumerated ? `All ${counted(reps, "possible draw")}` : counted(reps, "draw");
  return {
    title: "Wild cluster bootstrap",
    grid: {
      columns: [
        { header: "Term", left: true },
        { header: "Estimate" },
        { header: "p" },
        ...intervalColumns(level),
      ],
      rows: [{ cells: [term, round(estimate), shownP, round(lower), round(upper)] }],
    },
    legend: [
      `${draws} of ${WEIGHTS[weights]} weights, with the null imposed. ` +
      "The interval holds the values that the test does not reject.",
    ],
    advice,
    notes: [
      lower === -Infinity || upper === Infinity
        ? "The interval is unbounded: at this level, the test rejects no value however far out."
        : [],
      [p, lower, upper].some(Number.isNaN) ? "A dash marks what the draws leave undefined." : [],
      !enumerated && (reps + 1) * (1 - level) < LEAST_IN_TAIL
        ? advisedNote(
          "few-draws",
          "These are too few draws for an interval at this level.",
          "Raise reps.",
        )
        : [],
      notes,
    ].flat(),
  };
}
