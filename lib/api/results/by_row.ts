/** Results with a number for each row. */

import type { Dataset } from "../../data/column.ts";
import { conformed } from "../../data/conform.ts";
import { valuesOf } from "../../models/least_squares.ts";
import { addScaled, indices, range } from "../../numeric/vectors.ts";
import { sumOfEffects } from "../../projection/least_squares/fitted_effects.ts";
import type { Solution } from "../../projection/least_squares/solution.ts";
import type { InMemory } from "../estimation/findings.ts";

/** A column that differs by less than this share from what explains it is explained. */
const ROUNDING = 1e-7;

/** One value for each row used, moved from the sample's order to the input's. */
export function inInputOrder(memory: InMemory, valueAt: (row: number) => number): number[] {
  const { data, rows, model } = memory;
  const { order } = model.projection.sample, byInput = new Float64Array(data.length);
  for (let i = 0; i < order.length; i++) byInput[order[i]] = valueAt(i);
  return Array.from(rows, (row) => byInput[row]);
}

/** The fitted model on other rows. A column dropped as collinear counts as zero. */
export function predict(memory: InMemory, other: Dataset): number[] {
  const { design, frame, model, separated = [] } = memory, { projection } = model;
  const { sample, factorization } = projection, data = conformed(other, memory.data, frame.rows);
  const rows = indices(data.length);
  const columns = design.columnsIn(data), offset = design.offsetIn(data);
  const effects = frame.effects.map((effect) => ({
    codes: effect.codesIn(data),
    slopes: effect.slopes.map((slope) => ({ values: slope.valuesIn(data) })),
  }));
  const linear = (fit: Pick<Solution, "coefficients" | "levels">): Float64Array => {
    const sums = effects.length > 0
      ? sumOfEffects(sample, factorization, fit.levels, effects)
      : new Float64Array(rows.length);
    const coefficients = new Float64Array(columns.length);
    factorization.kept.forEach((j, i) => coefficients[j] = fit.coefficients[i]);
    // Dropped columns are read too, since a missing value or an unseen level there is still one.
    columns.forEach((column, j) => addScaled(sums, valuesOf(column, rows), coefficients[j]));
    return sums;
  };

  const predictors = linear(model);
  if (offset) addScaled(predictors, valuesOf(offset, rows), 1);
  // A row needs a separated column's coefficient unless the others explain it as they do in the fit.
  design.columns.forEach((column, j) => {
    if (!separated.includes(column.name)) return;
    const gaps = addScaled(valuesOf(columns[j], rows), linear(projection.solve(column)), -1);
    const size = Math.max(...range(valuesOf(column, sample.order)).map(Math.abs));
    for (const row of rows) if (!(Math.abs(gaps[row]) <= ROUNDING * size)) predictors[row] = NaN;
  });
  return Array.from(predictors, (predictor) => model.meanAt?.(predictor) ?? predictor);
}
