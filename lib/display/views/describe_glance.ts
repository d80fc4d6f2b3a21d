import type { Glance } from "../../inference/results.ts";
import { fixed, significant } from "../formats/figures.ts";
import type { Cell, View } from "../formats/view.ts";

/** A fit in one row. */
export function describeGlance(glance: Glance, estimator: string): View {
  const { deviance, pseudoR2 = NaN } = glance;
  const goodness: [string, Cell][] = deviance === undefined
    ? [["R²", fixed(glance.r2, 3)], ["Within R²", fixed(glance.withinR2, 3)]]
    : [["Deviance", significant(deviance, 4)], ["Pseudo R²", fixed(pseudoR2, 3)]];
  const entries: [string, Cell][] = [
    ["Rows", fixed(glance.n, 0)],
    ["Clusters", fixed(glance.clusters, 0)],
    ["Parameters", fixed(glance.parameters, 0)],
    ["Greatest leverage", significant(glance.maxLeverage)],
    ...goodness,
    ["RMSE", significant(glance.rmse, 4)],
    ["Estimator", estimator],
  ];
  const reasons: [number, string][] = [
    [glance.maxLeverage, "Leverage needs the rows in memory, and not too many crossed levels."],
    [glance.r2, "R² needs an outcome that varies."],
    [glance.withinR2, "Within R² needs absorbed effects, and variation within them."],
  ];
  return {
    grid: {
      columns: entries.map(([header]) => ({ header })),
      rows: [{ cells: entries.map(([, cell]) => cell) }],
    },
    legend: reasons.slice(0, deviance === undefined ? undefined : 1).filter(([value]) =>
      Number.isNaN(value)
    ).map(([, reason]) => reason),
  };
}
