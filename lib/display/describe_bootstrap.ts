import type { Bootstrap } from "../inference/results.ts";
import { counted } from "../phrases.ts";
import { intervalColumns } from "./describe_coefficients.ts";
import { fixed, pValue, sharedRounding } from "./figures.ts";
import type { View } from "./view.ts";

const WEIGHTS = { rademacher: "Rademacher", webb: "Webb" };

/** A wild cluster bootstrap's test and interval. */
export function describeBootstrap(result: Bootstrap): View {
  const { term, estimate, p, lower, upper, level, reps, weights, enumerated } = result;
  const round = sharedRounding([estimate, lower, upper], [(upper - lower) / 4]);
  // A few draws cannot show that p is under 0.001.
  const shownP = reps < 1000 ? fixed(p, 3) : pValue(p);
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
    notes: [
      lower === -Infinity || upper === Infinity
        ? "The interval is unbounded: at this level, the test rejects no value however far out."
        : [],
      [p, lower, upper].some(Number.isNaN) ? "A dash marks what the draws leave undefined." : [],
    ].flat(),
  };
}
