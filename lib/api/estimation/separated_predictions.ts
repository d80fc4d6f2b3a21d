import type { Dataset } from "../../data/column.ts";
import type { Design, DesignColumn } from "../../formula/design/model_frame.ts";
import { valuesOf } from "../../models/ols.ts";
import { addScaled } from "../../numeric/matrix/vectors.ts";
import { sumOfEffects } from "../../projection/least_squares/effect_predictor.ts";
import type { InMemory } from "./findings.ts";
import { effectsIn } from "./preparation.ts";

/** A column that differs by less than this share from what explains it is explained. */
const ROUNDING = 1e-7;

/** Column j of other data, made NaN where the kept columns do not explain it as they do in the fit. */
function whereExplained(
  { frame, design, model: { projection } }: InMemory,
  j: number,
  columns: readonly DesignColumn[],
  other: Dataset,
): Float64Array {
  const { sample, factorization } = projection,
    { coefficients, levels } = projection.solve(design.columns[j]);
  const rows = new Int32Array(other.length).map((_, row) => row);
  const explained = frame.effects.length > 0
    ? sumOfEffects(
      sample,
      factorization,
      levels,
      effectsIn(frame, other),
    )
    : new Float64Array(rows.length);
  factorization.kept.forEach((k, i) =>
    addScaled(explained, valuesOf(columns[k], rows), coefficients[i])
  );
  const size = valuesOf(design.columns[j], sample.order).reduce(
    (most, x) => Math.max(most, Math.abs(x)),
    0,
  );
  return valuesOf(columns[j], rows).map((x, row) =>
    Math.abs(x - explained[row]) <= ROUNDING * size ? x : NaN
  );
}

/** A design that predicts NaN for a row that would need the coefficient of a separated column. */
export function guardedDesign(memory: InMemory, separated: readonly string[]): Design {
  const columnsIn = (other: Dataset): DesignColumn[] =>
    memory.design.columnsIn(other).map((column, j, columns) => {
      if (!separated.includes(column.name)) return column;
      const values = whereExplained(memory, j, columns, other);
      return {
        ...column,
        stored: values,
        write: (rows, out) => rows.forEach((row, i) => out[i] = values[row]),
      };
    });
  return { ...memory.design, columnsIn };
}
