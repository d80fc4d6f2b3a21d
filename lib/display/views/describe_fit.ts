/** A fit as a whole: its `glance()`. */

import { counted } from "../../common/phrases.ts";
import type { Glance } from "../../inference/results.ts";
import { fixed, inProse, significant } from "../formats/figures.ts";
import { column, gridOf, type View } from "../formats/view.ts";

/** A fit in one row. */
export function describeGlance(glance: Glance, estimator: string): View {
  const { maxLeverage, r2, withinR2, deviance, logLikelihood = NaN, pseudoR2 = NaN } = glance;
  const isLinear = deviance === undefined;
  return {
    grid: gridOf([
      column("Rows", [fixed(glance.n, 0)]),
      column("Clusters", [fixed(glance.clusters, 0)]),
      column("Parameters", [fixed(glance.parameters, 0)]),
      column("Greatest leverage", [significant(maxLeverage)]),
      isLinear && column("R²", [fixed(r2, 3)]),
      isLinear && column("Within R²", [fixed(withinR2, 3)]),
      !isLinear && column("Deviance", [significant(deviance, 4)]),
      !isLinear && column("Log-likelihood", [significant(logLikelihood, 4)]),
      !isLinear && column("Pseudo R²", [fixed(pseudoR2, 3)]),
      column("RMSE", [significant(glance.rmse, 4)]),
      column("Estimator", [estimator]),
    ]),
    legend: [
      Number.isNaN(maxLeverage) && "Leverage needs the rows in memory.",
      isLinear && Number.isNaN(r2) && "R² needs an outcome that varies.",
      isLinear && Number.isNaN(withinR2) &&
      "Within R² needs absorbed effects, and variation within them.",
    ],
  };
}

/** The same as a sentence, for under a fit's table. */
export function glanceLine(glance: Glance): string {
  const { n, parameters, maxLeverage, r2, withinR2, pseudoR2 = NaN } = glance;
  const shares = Object.entries({ "R²": r2, "within R²": withinR2, "pseudo R²": pseudoR2 });
  return [
    counted(parameters, "parameter"),
    `mean leverage ${inProse(significant(parameters / n))}` +
    (Number.isNaN(maxLeverage) ? "" : `, greatest ${inProse(significant(maxLeverage))}`),
    shares.flatMap(([name, share]) =>
      Number.isNaN(share) ? [] : `${name} ${inProse(fixed(share, 3))}`
    ),
  ].flat().join("; ") + ".";
}
