/** Results with a number for each row. */

import type { Dataset } from "../../data/column.ts";
import { conformed } from "../../data/conform.ts";
import { valuesOf } from "../../models/least_squares.ts";
import { addScaled } from "../../numeric/vectors.ts";
import { sumOfEffects } from "../../projection/least_squares/effect_predictor.ts";
import type { InMemory } from "../estimation/findings.ts";
import { effectsIn } from "../estimation/in_memory.ts";

/** One value for each row used, moved from the sample's order to the input's. */
export function inInputOrder(
  { data, rows, model }: InMemory,
  valueAt: (row: number) => number,
): number[] {
  const { order } = model.projection.sample, byInput = new Float64Array(data.length);
  for (let i = 0; i < order.length; i++) byInput[order[i]] = valueAt(i);
  return Array.from(rows, (row) => byInput[row]);
}

/** The fitted model on other rows. A column dropped as collinear counts as zero. */
export function predict({ data: own, design, frame, model }: InMemory, other: Dataset): number[] {
  const data = conformed(other, own, frame.rows), { sample, factorization } = model.projection;
  const rows = new Int32Array(data.length).map((_, row) => row);
  const columns = design.columnsIn(data), offset = design.offsetIn(data);
  const sums = frame.effects.length > 0
    ? sumOfEffects(sample, factorization, model.levels, effectsIn(frame, data))
    : new Float64Array(rows.length);
  const coefficients = new Float64Array(columns.length);
  factorization.kept.forEach((j, i) => coefficients[j] = model.coefficients[i]);
  // Dropped columns are read too, since a missing value or an unseen level there is still one.
  columns.forEach((column, j) => addScaled(sums, valuesOf(column, rows), coefficients[j]));
  if (offset) addScaled(sums, valuesOf(offset, rows), 1);
  return Array.from(sums, (predictor) => model.meanAt?.(predictor) ?? predictor);
}
