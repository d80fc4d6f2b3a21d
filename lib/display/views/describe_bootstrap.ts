import type { Bootstrap } from "../../inference/results.ts";
import { advisedNote } from "../../common/note.ts";
import { counted } from "../../common/phrases.ts";
import { intervalColumns } from "./describe_coefficients.ts";
import { fixed, pValue, sharedRounding } from "../formats/figures.ts";
import type { Remarks, View } from "../formats/view.ts";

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
