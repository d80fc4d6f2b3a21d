/** Stand-ins for an engine's data, on which the formula layer does its usual checks and coding. */

import type { Column, Dataset } from "../../data/column.ts";
import { storedText } from "../../data/column_from_text.ts";
import { LazyDataset } from "../../data/dataset.ts";
import type { SourceColumn, Values } from "../drivers/engine.ts";

export function columnOf(type: Column["type"], values: ArrayLike<number | string>): Column {
  if (type !== "text") return { type, values: Float64Array.from(values as ArrayLike<number>) };
  // Text stays as the engine has it, so that each level is found again.
  const cells = Array.from(values as ArrayLike<string>),
    levels = [...new Set(cells)].filter(Boolean);
  return { type, codes: Int32Array.from(cells, (cell) => levels.indexOf(cell)), levels };
}

/** Some of the data's rows. */
export function datasetOf(columns: readonly SourceColumn[], rows: readonly Values[]): Dataset {
  return LazyDataset.of(
    columns.map(({ name }) => name),
    rows[0]?.length ?? 0,
    columns.map(({ name, type, stray }, j) => {
      const column = columnOf(type, rows[j] ?? []);
      return column.type === "text"
        ? { ...column, stray: stray ?? storedText(column, name).stray }
        : column;
    }),
  );
}

/**
 * One row that has each column's type. Text is never missing there, or it could pass for numbers.
 */
export function schemaOf(columns: readonly SourceColumn[], firstRows: readonly Values[]): Dataset {
  const first = datasetOf(columns, firstRows);
  const standIn = ({ name, type }: SourceColumn): Column => {
    const column = first.column(name, "use");
    if (column.type !== "text") return columnOf(type, [1]);
    return {
      ...column,
      codes: Int32Array.of(0),
      levels: column.levels.length > 0 ? column.levels : ["…"],
    };
  };
  return LazyDataset.of(first.names, 1, columns.map(standIn));
}
