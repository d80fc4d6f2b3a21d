import type { Dataset } from "../../data/column.ts";

// A model with thousands of regressors asks once for each.
const nameSets = new WeakMap<Dataset, ReadonlySet<string>>();

/** Whether the data has a column of exactly this name. Converts no column. */
export function hasColumn(data: Dataset, name: string): boolean {
  const names = nameSets.get(data) ?? new Set(data.names);
  nameSets.set(data, names);
  return names.has(name);
}
