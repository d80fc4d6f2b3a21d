/** Tables of coefficients, and of tests. */

import { advisedNote } from "../../common/messages.ts";
import { counted } from "../../common/phrases.ts";
import type { Bootstrap, Coefficient, HypothesisTest } from "../../inference/results.ts";
import {
  degreesOfFreedom,
  fixed,
  levelLabel,
  plain,
  pValue,
  sharedRounding,
  statistic,
} from "../formats/figures.ts";
import { column, gridOf, leftColumn, type Remarks, type View } from "../formats/view.ts";
import { andersonRubinRows, type InstrumentSummary } from "./describe_instruments.ts";

/** Coefficients under one estimator, or with several standard errors and the calibrated test. */
export interface CoefficientTable {
  readonly level: number;
  /** Each with its estimator's label. */
  readonly errors: readonly { readonly label: string; readonly values: readonly number[] }[];
  /** Their degrees of freedom are shown only under one estimator. */
  readonly rows: readonly (Omit<Coefficient, "df"> & { readonly df?: number })[];
  /** The default estimator's test, to set beside the calibrated one. */
  readonly usual?: { readonly label: string; readonly p: readonly number[] };
}

/** With instruments, the Anderson-Rubin test goes under the instrumented term's own. */
export function describeCoefficients(
  { level, errors, rows, usual }: CoefficientTable,
  instruments?: InstrumentSummary,
): View {
  const isNamed = errors.length === 1;
  const group = isNamed ? `${levelLabel(level)} interval` : `Calibrated (${levelLabel(level)})`;
  const round = rows.map(({ estimate, se }, j) => {
    const shown = errors.map(({ values }) => values[j]);
    return sharedRounding([estimate], shown.some((se) => se > 0) ? shown : [se]);
  });
  const rounded = (values: readonly number[]) => values.map((value, j) => round[j](value));
  const grid = gridOf([
    leftColumn("Term", rows.map(({ term }) => term)),
    column("Estimate", rounded(rows.map(({ estimate }) => estimate))),
    ...errors.map(({ label, values }) => column(label, rounded(values), "Standard error")),
    // The dashes under its standard errors already say that an estimator has no test.
    usual?.p.some((p) => !Number.isNaN(p)) && column("p", usual.p.map(pValue), usual.label),
    isNamed && column("t", rows.map(({ t }) => statistic(t))),
    isNamed && column("df", rows.map(({ df = NaN }) => degreesOfFreedom(df))),
    column("p", rows.map(({ p }) => pValue(p)), isNamed ? undefined : group),
    column("Lower", rounded(rows.map(({ lower }) => lower)), group),
    column("Upper", rounded(rows.map(({ upper }) => upper)), group),
  ]);
  const place = rows.findIndex(({ term }) => term === instruments?.strengths[0].term);
  const added = instruments?.andersonRubin && place >= 0
    ? andersonRubinRows(instruments.andersonRubin, grid.columns.length, round[place])
    : [];
  return {
    grid: { ...grid, rows: grid.rows.toSpliced(place + 1, 0, ...added) },
    legend: isNamed && errors[0].label === "calibrated"
      ? ["The test takes its critical values from the design, and not from df alone."]
      : [],
  };
}

const JOINT_METHODS = new Map([
  ["HTZ", "that of the HTZ test on CR2"],
  ["Bonferroni", "Bonferroni's bound on the hypotheses' own tests"],
]);

/** A test under the estimator with this label, and the calibrated one beside it if that is given. */
export function describeTest(test: HypothesisTest, label: string, beside?: HypothesisTest): View {
  const joint = test.hypotheses.length > 1, isF = test.method === "F" || test.method === "HTZ";
  const df = plain(degreesOfFreedom(test.df));
  // Under Bonferroni's bound, t and df are one hypothesis's, and would be taken for the first's.
  const hasStatistic = test.method !== "Bonferroni";
  const method = JOINT_METHODS.get((beside ?? test).method);
  return {
    title: joint ? "Joint test" : "Two-sided test",
    grid: gridOf([
      leftColumn(joint ? "Hypotheses" : "Hypothesis", test.hypotheses),
      hasStatistic && column(isF ? "F" : "t", [statistic(test.statistic)], label),
      hasStatistic && column("df", [isF ? `${test.numeratorDf}, ${df}` : df], label),
      column("p", [pValue(test.p)], label),
      beside && column("p", [pValue(beside.p)], "Calibrated"),
    ]),
    legend: [method && `The ${beside ? "calibrated p" : "p-value"} is ${method}.`],
  };
}

const LEAST_IN_TAIL = 4.5;
const FEW_DRAWS = "These are too few draws for an interval at this level.";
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
  const hasFewDraws = !enumerated && (reps + 1) * (1 - level) < LEAST_IN_TAIL;
  return {
    title: "Wild cluster bootstrap",
    grid: gridOf([
      leftColumn("Term", [term]),
      column("Estimate", [round(estimate)]),
      column("p", [shownP]),
      column("Lower", [round(lower)], `${levelLabel(level)} interval`),
      column("Upper", [round(upper)], `${levelLabel(level)} interval`),
    ]),
    legend: [
      `${draws} of ${WEIGHTS[weights]} weights, with the null imposed. ` +
      "The interval holds the values that the test does not reject.",
    ],
    advice,
    notes: [
      (lower === -Infinity || upper === Infinity) &&
      "The interval is unbounded: at this level, the test rejects no value however far out.",
      [p, lower, upper].some(Number.isNaN) && "A dash marks what the draws leave undefined.",
      hasFewDraws && advisedNote("few-draws", FEW_DRAWS, "Raise reps."),
      ...notes,
    ],
  };
}
