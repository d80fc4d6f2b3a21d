import type { Column, Dataset } from "./column.ts";
import { LazyDataset } from "./lazy_dataset.ts";

/** The rows at the given positions. */
export function withRows(dataset: Dataset, rows: readonly number[]): Dataset {
  return new LazyDataset(
    dataset.names,
    rows.length,
    (name) => cellsAt(dataset.column(name, "read"), rows),
  );
}

/** The dataset with a column added, or put in the place of the one of that name. */
export function withColumn(dataset: Dataset, name: string, column: Column): Dataset {
  const names = dataset.names.includes(name) ? dataset.names : [...dataset.names, name];
  // A chain of a thousand derived columns must not become a thousand nested calls.
  const { base, added } = ADDITIONS.get(dataset) ?? { base: dataset, added: [] };
  const all = new Map(added).set(name, column);
  const extended = new LazyDataset(
    names,
    dataset.length,
    (name) => all.get(name) ?? base.column(name, "read"),
  );
  ADDITIONS.set(extended, { base, added: all });
  return extended;
}

const ADDITIONS = new WeakMap<Dataset, { base: Dataset; added: Iterable<[string, Column]> }>();

function cellsAt(column: Column, rows: readonly number[]): Column {
  if (column.type !== "text") {
    return {
      ...column,
      values: new Float64Array(rows.map((row) => column.values[row])),
    };
  }
  const codes = new Int32Array(rows.map((row) => column.codes[row]));
  return column.reread === undefined
    ? { ...column, codes }
    : { label: column.label, ...column.reread(codes) };
}
