import { addScaled } from "../../numeric/matrix/vectors.ts";
import { levelCount } from "../../projection/effects/dummies.ts";
import type { Solution } from "../../projection/least_squares/solution.ts";
import type { Projection } from "../../projection/projection.ts";
import type { Partition } from "../../projection/sample/partition.ts";
import { activeEffects, type Sample } from "../../projection/sample/sample.ts";
import { valuesOf } from "../ols.ts";

function effectsAt(
  sample: Sample,
  levels: Float64Array,
  effects: readonly Partition[],
  rows: Int32Array,
): Float64Array {
  const active = activeEffects(sample), sums = new Float64Array(rows.length);
  sample.effects.forEach((effect, e) => {
    if (effect.redundant) return;
    const own = levels.subarray(levelCount(active.slice(0, active.indexOf(effect))));
    rows.forEach((row, i) => sums[i] += own[effect.numbers[effects[e].codes[row]]]);
  });
  return sums;
}

/** A fit's values on rows outside its sample, and the size of the terms that cancel in each. */
export function extrapolate(
  { sample, columns, factorization: { kept } }: Projection,
  { coefficients, levels }: Solution,
  effects: readonly Partition[],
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
