import type { Bias } from "../../inference/results.ts";
import { estimatorLabel } from "../formats/estimator_label.ts";
import { inProse, percent, sharedRounding, significant } from "../formats/figures.ts";
import type { View } from "../formats/view.ts";

/** Each estimator's exact bias, and the bounds on that of LZ. */
export function describeBias(
  { term, errors, variance, lower, upper, bias, notes }: Bias,
  clustered: boolean,
): View {
  const round = sharedRounding([], [Math.sqrt(variance)]);
  const bounds = Number.isNaN(lower) || Number.isNaN(upper) ? [] : [
    `For any coefficient, the bias of ${estimatorLabel("CR0", clustered)} lies between ` +
    `${inProse(percent(lower))} and ${inProse(percent(upper))}.`,
  ];
  return {
    title: `Exact bias of the variance estimators for ${term}`,
    grid: {
      columns: [
        { header: "Estimator", left: true },
        { header: "Bias" },
        { header: "Root of expected variance" },
      ],
      rows: Object.entries(bias).map(([estimator, share]) => ({
        cells: [
          estimatorLabel(estimator, clustered),
          percent(share),
          round(Math.sqrt(variance * (1 + share))),
        ],
      })),
    },
    legend: [
      `Errors: ${errors}. Bias is a share of the true variance, ` +
      `${inProse(significant(variance))}, whose root is ${inProse(round(Math.sqrt(variance)))}.`,
      ...bounds,
    ],
    notes,
  };
}
