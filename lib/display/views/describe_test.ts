import type { HypothesisTest } from "../../inference/results.ts";
import { advisedNote } from "../../common/note.ts";
import { degreesOfFreedom, plain, pValue, statistic } from "../formats/figures.ts";
import type { Remarks, View } from "../formats/view.ts";

/** A test, with its figures beside the first of its hypotheses. */
export function describeTest(
  test: HypothesisTest,
  estimator: string,
  { notes = [], advice }: Remarks,
): View {
  const joint = test.hypotheses.length > 1;
  const isF = joint || test.numeratorDf > 1;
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
      `Variance estimator: ${estimator}${
        joint && test.estimator === "CR2" ? ", in the HTZ test" : ""
      }.`,
    ],
    advice,
    notes: [
      Number.isNaN(test.p) ? "The variance is undefined or not positive: no test." : [],
      joint && !["CR2", "iid"].includes(test.estimator)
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
