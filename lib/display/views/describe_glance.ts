import type { Glance } from "../../inference/results.ts";
import { estimatorLabel } from "../formats/estimator_label.ts";
import { fixed, significant } from "../formats/figures.ts";
import type { Cell, View } from "../formats/view.ts";

/** A fit in one row. */
export function describeGlance(glance: Glance): View {
  const entries: [string, Cell][] = [
    ["Rows", fixed(glance.n, 0)],
    ["Clusters", fixed(glance.clusters, 0)],
    ["Parameters", fixed(glance.parameters, 0)],
    ["Greatest leverage", significant(glance.maxLeverage)],
    ["R²", fixed(glance.r2, 3)],
    ["Within R²", fixed(glance.withinR2, 3)],
    ["RMSE", significant(glance.rmse, 4)],
    ["Estimator", estimatorLabel(glance.estimator)],
  ];
  const reasons: [number, string][] = [
    [glance.maxLeverage, "There are too many crossed levels to compute leverage."],
    [glance.r2, "R² needs an outcome that varies."],
    [glance.withinR2, "Within R² needs absorbed effects, and variation within them."],
  ];
  return {
    grid: {
      columns: entries.map(([header]) => ({ header })),
      rows: [{ cells: entries.map(([, cell]) => cell) }],
    },
    legend: reasons.filter(([value]) => Number.isNaN(value)).map(([, reason]) => reason),
  };
}
