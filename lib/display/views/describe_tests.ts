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
import type { Cell, Figure, Grid, GridColumn, Remarks, View } from "../formats/view.ts";

/** A coefficient's test and interval, where its degrees of freedom are not shown. */
type Tested = Omit<Coefficient, "df">;

/** Coefficients under the one estimator that was named, which `estimator` is the label of. */
interface NamedEstimator {
  readonly estimator: string;
  readonly coefficients: readonly Coefficient[];
}

/** Coefficients where none was named: several standard errors, and the calibrated test. */
interface BesideCalibrated {
  readonly errors: readonly { readonly estimator: string; readonly values: readonly number[] }[];
  /** The model's default test, unless that is the calibrated one. */
  readonly usual?: { readonly estimator: string; readonly p: readonly number[] };
  readonly calibrated: readonly Tested[];
}

export type CoefficientTable = (NamedEstimator | BesideCalibrated) & { readonly level: number };

type Rounding = (value: number) => Figure;

const STANDARD_ERROR = "Standard error";

/** The rows of `tidy()` or `combine()`. */
export function describeCoefficients(
  table: CoefficientTable,
  remarks: Remarks,
  byDeltaMethod: boolean = false,
): View {
  const { grid, legend } = coefficientGrid(table);
  return {
    grid,
    legend: [...byDeltaMethod ? ["By the delta method."] : [], ...legend],
    ...remarks,
  };
}

/** A grid that ends in p, Lower and Upper, with its legend and each row's rounding. */
export function coefficientGrid(
  table: CoefficientTable,
): { grid: Grid; legend: string[]; rounding: Rounding[] } {
  const isNamed = "coefficients" in table, rows = isNamed ? table.coefficients : table.calibrated;
  const errors = isNamed
    ? [{ estimator: table.estimator, values: rows.map(({ se }) => se) }]
    : table.errors;
  const [testColumns, testCells] = isNamed ? namedTest(table) : calibratedTest(table);
  const rounding = rows.map(({ estimate, se }, j) => {
    const spreads = errors.map(({ values }) => values[j]);
    return sharedRounding([estimate], spreads.some((value) => value > 0) ? spreads : [se]);
  });
  const columns = [
    { header: "Term", left: true },
    { header: "Estimate" },
    ...errors.map(({ estimator }) => ({ header: estimator, group: STANDARD_ERROR })),
    ...testColumns,
  ];
  const cellsOf = ({ term, estimate, p, lower, upper }: Tested, j: number): Cell[] => [
    term,
    ...[estimate, ...errors.map(({ values }) => values[j])].map(rounding[j]),
    ...testCells(j),
    pValue(p),
    ...[lower, upper].map(rounding[j]),
  ];
  return {
    grid: { columns, rows: rows.map((row, j) => ({ cells: cellsOf(row, j) })) },
    legend: isNamed && table.estimator === "calibrated"
      ? ["The test takes its critical values from the design, and not from df alone."]
      : [],
    rounding,
  };
}

/** The columns after the standard errors, and each row's cells among them before p. */
type TestColumns = [GridColumn[], (row: number) => Cell[]];

function namedTest({ coefficients, level }: NamedEstimator & { level: number }): TestColumns {
  return [
    [...["t", "df", "p"].map((header) => ({ header })), ...intervalColumns(level)],
    (j) => [statistic(coefficients[j].t), degreesOfFreedom(coefficients[j].df)],
  ];
}

function calibratedTest({ usual, level }: BesideCalibrated & { level: number }): TestColumns {
  const group = `Calibrated (${levelLabel(level)})`;
  const columns = ["p", "Lower", "Upper"].map((header) => ({ header, group }));
  // The dashes under its standard errors already say that an estimator has no test.
  if (usual === undefined || usual.p.every(Number.isNaN)) return [columns, () => []];
  return [[{ header: "p", group: usual.estimator }, ...columns], (j) => [pValue(usual.p[j])]];
}

export function intervalColumns(level: number): GridColumn[] {
  const group = `${levelLabel(level)} interval`;
  return [{ header: "Lower", group }, { header: "Upper", group }];
}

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

const JOINT_METHODS = new Map([
  ["HTZ", "that of the HTZ test"],
  ["Bonferroni", "Bonferroni's bound on the hypotheses' own tests"],
]);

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
