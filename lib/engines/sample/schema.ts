/** Stand-ins for an engine's data, on which the formula layer does its usual checks and coding. */

import type { Column, Dataset } from "../../data/column.ts";
import { TextCollector } from "../../data/cells/text_collector.ts";
import { storedText } from "../../data/cells/word_column.ts";
import { LazyDataset } from "../../data/table/lazy_dataset.ts";
import type { SourceColumn, Values } from "../drivers/engine.ts";

export function columnOf(type: Column["type"], values: ArrayLike<number | string>): Column {
  if (type !== "text") return { type, values: Float64Array.from(values as ArrayLike<number>) };
  const collector = new TextCollector("", values.length);
  for (let i = 0; i < values.length; i++) collector.add(values[i] as string);
  return { type, ...collector.finish() };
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
