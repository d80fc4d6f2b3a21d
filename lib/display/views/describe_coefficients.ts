import type { Coefficient } from "../../inference/results.ts";
import {
  DASH_LEGEND,
  degreesOfFreedom,
  levelLabel,
  pValue,
  sharedRounding,
  statistic,
} from "../formats/figures.ts";
import { shortened } from "./shortened.ts";
import type { Grid, GridColumn, Remarks, View } from "../formats/view.ts";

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
