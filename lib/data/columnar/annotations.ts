/** What Parquet has no place for, kept in its metadata so that a table comes back as it went. */

import type { Column } from "../column.ts";
import { columnFromValues } from "../memory/column_from_values.ts";
import { cellValue, hasSpelledLevels } from "../table/cell_value.ts";

export const ANNOTATIONS_KEY = "leaveout";

interface Annotation {
  readonly name: string;
  /** A column with no values shows none. */
  readonly type: Column["type"];
  readonly label?: string;
  readonly valueLabels?: [number, string][];
  /** Set for numbers that are stored as their spellings, with this decimal mark. */
  readonly decimal?: "." | ",";
}

export function annotationOf(name: string, column: Column): Annotation {
  const { type, label, spelling } = column;
  return {
    name,
    type,
    label,
    valueLabels: type === "text" ? undefined : column.valueLabels && [...column.valueLabels],
    decimal: hasSpelledLevels(column) ? spelling?.rules.decimal ?? "." : undefined,
  };
}

/** Restores columns by name. Another program may have changed them, and kept the metadata. */
export function annotator(json = "[]"): (name: string, column: Column) => Column {
  const annotations = new Map(parsed(json).map((entry) => [entry?.name, entry]));
  return (name, column) => {
    const { type, label, valueLabels, decimal } = annotations.get(name) ?? {};
    if (column.type === "text") {
      if (decimal === undefined) return { ...column, label };
      const cells = Array.from(column.codes, (_, row) => cellValue(column, row));
      return { ...columnFromValues(cells, { name, decimal }), label };
    }
    const { values } = column;
    if (type !== undefined && type !== "number" && values.every(Number.isNaN)) {
      return type === "text"
        ? { type, label, codes: new Int32Array(values.length).fill(-1), levels: [] }
        : { type, label, values };
    }
    return { ...column, label, valueLabels: valueLabels && new Map(valueLabels) };
  };
}

function parsed(json: string): Annotation[] {
  try {
    return Array.from(JSON.parse(json));
  } catch {
    return [];
  }
}
