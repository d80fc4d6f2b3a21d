import type { Dataset } from "../../data/column.ts";
import { conformed } from "../../data/table/conform.ts";
import { sumOfEffects } from "../../projection/least_squares/effect_predictor.ts";
import { addScaled } from "../../numeric/matrix/vectors.ts";
import type { Estimation } from "../estimation/estimation.ts";

/** The fitted model on other rows. A column dropped as collinear counts as zero. */
export function predict(estimation: Estimation, other: Dataset): number[] {
  const { design, frame, regression, request } = estimation;
  const data = conformed(other, request.data, frame.rows);
  const rows = new Int32Array(data.length).map((_, row) => row),
    values = new Float64Array(rows.length);
  const columns = design.columnsIn(data), { kept, coefficients } = regression.solution;
  const sums = frame.effects.length > 0
    ? sumOfEffects(regression, frame.effects.map((effect) => effect.codesIn(data)))
    : new Float64Array(rows.length);
  const weights = new Float64Array(columns.length);
  kept.forEach((j, i) => weights[j] = coefficients[i]);
  // Dropped columns are read too, since a missing value or an unseen level there is still one.
  columns.forEach((column, j) => {
    column.write(rows, values);
    addScaled(sums, values, weights[j]);
  });
  return Array.from(sums);
}
