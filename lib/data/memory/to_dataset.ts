import { LeaveoutError } from "../../common/leaveout_error.ts";
import { shown } from "../../common/phrases.ts";
import type { Dataset } from "../column.ts";
import { columnFromValues } from "./column_from_values.ts";
import { commonLength } from "./common_length.ts";
import { frameDataset } from "./frame_dataset.ts";
import { LazyDataset } from "../table/lazy_dataset.ts";
import { checkShape } from "../limits.ts";
import { recordColumn, recordNames } from "./records.ts";

/**
 * Data in memory: an array of records, an object of arrays or typed arrays, an Arrow table, a
 * Polars frame or an Arquero table. It is never changed.
 *
 * @example
 * ```ts
 * import type { DataSource } from "../../../mod.ts";
 *
 * const records: DataSource = [{ y: 1.5, state: "Ohio" }, { y: 2, state: "Utah" }];
 * const columns: DataSource = { y: new Float64Array([1.5, 2]), state: ["Ohio", "Utah"] };
 * ```
 */
export type DataSource = readonly object[] | object;

const ACCEPTED =
  "Pass a Table, an array of records, an object of arrays, or an Arrow, Polars or Arquero frame.";

/** The data as columns, each converted on its first use. */
export function toDataset(data: unknown): Dataset {
  if (data instanceof LazyDataset) return data;
  if (Array.isArray(data)) {
    const names = recordNames(data);
    checkShape(0, names.length);
    return new LazyDataset(
      names,
      data.length,
      (name) => columnFromValues(recordColumn(data, name), { name }),
    );
  }
  if (data instanceof Promise) {
    throw new LeaveoutError(
      "bad-data",
      "The data is a promise. Await it first: await readData(…).",
    );
  }
  if (typeof data === "string" || data instanceof URL || ArrayBuffer.isView(data)) {
    throw new LeaveoutError(
      "bad-data",
      `The data is not a table. To read a file, use await readData(…).`,
    );
  }
  if (typeof data !== "object" || data === null) {
    throw new LeaveoutError("bad-data", `The data is ${shown(data)}. ${ACCEPTED}`);
  }
  return frameDataset(data) ??
    columnsDataset(data instanceof Map ? [...data] : Object.entries(data));
}

function columnsDataset(entries: [string, unknown][]): Dataset {
  if (entries.length === 0) {
    throw new LeaveoutError("bad-data", `The data has no columns. ${ACCEPTED}`);
  }
  checkShape(0, entries.length);
  const columns = new Map(
    entries.map(([name, values]) => [String(name), checkedArray(name, values)]),
  );
  const length = commonLength([...columns.keys()], [...columns.values()]);
  return new LazyDataset(
    [...columns.keys()],
    length,
    (name) => columnFromValues(columns.get(name)!, { name }),
  );
}

function checkedArray(name: string, values: unknown): ArrayLike<unknown> {
  if (Array.isArray(values) || (ArrayBuffer.isView(values) && "length" in values)) {
    return values as ArrayLike<unknown>;
  }
  throw new LeaveoutError(
    "bad-data",
    `Column "${name}" is ${shown(values)}, not an array. ${ACCEPTED}`,
  );
}
