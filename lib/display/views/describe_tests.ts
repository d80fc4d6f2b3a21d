/** Tables of coefficients, and of tests. */

import { advisedNote } from "../../common/note.ts";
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
import type { Figure, Grid, GridColumn, Remarks, View } from "../formats/view.ts";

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

/** A grid that ends in p, Lower and Upper, with its legend and each row's rounding. */
export function describeCoefficients(
  { level, errors, rows, usual }: CoefficientTable,
): View & { grid: Grid; rounding(row: number): (value: number) => Figure } {
  const isNamed = errors.length === 1, group = `Calibrated (${levelLabel(level)})`;
  // The dashes under its standard errors already say that an estimator has no test.
  const beside = usual?.p.some((p) => !Number.isNaN(p)) ? [usual] : [];
  const errorsOf = (j: number): number[] => errors.map(({ values }) => values[j]);
  const rounding = (j: number) =>
    sharedRounding(
      [rows[j].estimate],
      errorsOf(j).some((se) => se > 0) ? errorsOf(j) : [rows[j].se],
    );
  const columns = [
    { header: "Term", left: true },
    { header: "Estimate" },
    ...errors.map(({ label }) => ({ header: label, group: "Standard error" })),
    ...beside.map(({ label }) => ({ header: "p", group: label })),
    ...isNamed
      ? [{ header: "t" }, { header: "df" }, { header: "p" }, ...intervalColumns(level)]
      : ["p", "Lower", "Upper"].map((header) => ({ header, group })),
  ];
  const body = rows.map(({ term, estimate, t, df = NaN, p, lower, upper }, j) => ({
    cells: [
      term,
      ...[estimate, ...errorsOf(j)].map(rounding(j)),
      ...beside.map(({ p }) => pValue(p[j])),
      ...isNamed ? [statistic(t), degreesOfFreedom(df)] : [],
      pValue(p),
      ...[lower, upper].map(rounding(j)),
    ],
  }));
  const legend = isNamed && errors[0].label === "calibrated"
    ? ["The test takes its critical values from the design, and not from df alone."]
    : [];
  return { grid: { columns, rows: body }, legend, rounding };
}

export function intervalColumns(level: number): GridColumn[] {
  const group = `${levelLabel(level)} interval`;
  return [{ header: "Lower", group }, { header: "Upper", group }];
}

const JOINT_METHODS = new Map([
  ["HTZ", "that of the HTZ test"],
  ["Bonferroni", "Bonferroni's bound on the hypotheses' own tests"],
]);

/** A test under `estimator`, which is a label, and the calibrated one beside it if that is given. */
export function describeTest(
  test: HypothesisTest,
  estimator: string,
  calibrated: Pick<HypothesisTest, "method" | "p"> | undefined,
  remarks: Remarks,
): View {
  const joint = test.hypotheses.length > 1, isF = test.method === "F" || test.method === "HTZ";
  const df = plain(degreesOfFreedom(test.df));
  const figures = [
    statistic(test.statistic),
    isF ? `${test.numeratorDf}, ${df}` : df,
    ...[test, ...calibrated ? [calibrated] : []].map(({ p }) => pValue(p)),
  ];
  const method = JOINT_METHODS.get((calibrated ?? test).method);
  return {
    title: joint ? "Joint test" : "Two-sided test",
    grid: {
      columns: [
        { header: joint ? "Hypotheses" : "Hypothesis", left: true },
        ...[isF ? "F" : "t", "df", "p"].map((header) => ({ header, group: estimator })),
        ...calibrated ? [{ header: "p", group: "Calibrated" }] : [],
      ],
      rows: test.hypotheses.map((hypothesis, row) => ({
        cells: [hypothesis, ...figures.map((figure) => row === 0 ? figure : "")],
      })),
    },
    legend: [
      method ? `The ${calibrated ? "calibrated p" : "p-value"} is ${method}.` : [],
      test.method === "Bonferroni" ? "t and df are those of the hypothesis with the least p." : [],
    ].flat(),
    ...remarks,
  };
}

const LEAST_IN_TAIL = 4.5;
const FEW_DRAWS = advisedNote(
  "few-draws",
  "These are too few draws for an interval at this level.",
  "Raise reps.",
);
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
      !enumerated && (reps + 1) * (1 - level) < LEAST_IN_TAIL ? FEW_DRAWS : [],
      notes,
    ].flat(),
  };
}
