import { addScaled } from "../../numeric/matrix/vectors.ts";
import { effectsAt } from "../../projection/least_squares/effect_predictor.ts";
import type { Solution } from "../../projection/least_squares/solution.ts";
import type { Projection } from "../../projection/projection.ts";
import type { GivenEffect } from "../../projection/sample/sample.ts";
import { valuesOf } from "../ols.ts";

/** A fit's values on rows outside its sample, and the size of the terms that cancel in each. */
export function extrapolate(
  { sample, columns, factorization: { kept } }: Projection,
  { coefficients, levels }: Solution,
  effects: readonly GivenEffect[],
  rows: Int32Array,
): { values: Float64Array; magnitudes: Float64Array } {
  const values = effectsAt(sample, levels, effects, rows), magnitudes = values.map(Math.abs);
  kept.forEach((j, k) => {
    const column = valuesOf(columns[j], rows);
    addScaled(values, column, coefficients[k]);
    addScaled(magnitudes, column.map(Math.abs), Math.abs(coefficients[k]));
  });
  return { values, magnitudes };
}
