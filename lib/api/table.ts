import { cellValue } from "../data/cell_value.ts";
import type { Dataset, Row, Value } from "../data/column.ts";
import { columnFromTypedValues } from "../data/column_from_values.ts";
import type { ReadOptions } from "../data/read_options.ts";
import { Reading } from "../data/reading.ts";
import { withColumn, withRows } from "../data/reshape.ts";
import { type DataSource, toDataset } from "../data/to_dataset.ts";
import { describeTable } from "../display/views/describe_table.ts";
import { showAs } from "../display/formats/show_as.ts";
import { LeaveoutError } from "../common/leaveout_error.ts";
import type { Note } from "../common/note.ts";
import { shown } from "../common/phrases.ts";

const SHOWN_ROWS = 6;
const SHOWN_NOTES = 10;

const READINGS = new WeakMap<object, Reading>();

/**
 * Named columns of one length. A table never changes: `filter` and `derive` give new ones.
 *
 * @example
 * ```ts
 * import { Table } from "../../mod.ts";
 *
 * const table = new Table({ year: [1984, 1985, 1986], crimes: [50, 60, 90], people: [10, 10, 12] })
 *   .filter((row) => row.year >= 1985)
 *   .derive("rate", (row) => row.crimes / row.people);
 * table.column("rate"); // [6, 7.5]
 * ```
 */
export class Table {
  /** Makes a table of records, columns or a frame. `readData` makes one of a file. */
  constructor(data: DataSource) {
    READINGS.set(
      this,
      data instanceof Reading ? data : READINGS.get(data) ?? new Reading(toDataset(data)),
    );
  }

  /** The columns' names, in order. */
  get names(): string[] {
    return [...datasetOf(this).names];
  }

  /** The number of rows. */
  get length(): number {
    return datasetOf(this).length;
  }

  /** What `readData` guessed about the file, as the options that would say the same. */
  get guesses(): ReadOptions {
    return { ...READINGS.get(this)!.guesses };
  }

  /** What reading skipped, renamed or assumed. */
  get notes(): Note[] {
    const { dataset, notes } = READINGS.get(this)!;
    return [...notes, ...dataset.names.flatMap((name) => dataset.column(name, "read").notes ?? [])];
  }

  /** A copy of one column. A missing number is NaN, and any other missing cell is null. */
  column(name: string): Row[string][] {
    const column = datasetOf(this).column(name, "read");
    return Array.from({ length: this.length }, (_, position) => cellValue(column, position));
  }

  /** A column's type, and the labels that a Stata file gave to it and to its values. */
  describe(name: string): {
    type: "number" | "text" | "boolean" | "date";
    label?: string;
    valueLabels?: Map<number, string>;
  } {
    const column = datasetOf(this).column(name, "describe");
    return {
      type: column.type,
      ...(column.label && { label: column.label }),
      ...(column.type !== "text" && column.valueLabels &&
        { valueLabels: new Map(column.valueLabels) }),
    };
  }

  /** The rows that pass a test. */
  filter(keep: (row: Row, index: number) => unknown): Table {
    checkCallback(keep, "filter((row) => row.year >= 1985)");
    const dataset = datasetOf(this);
    const rows: number[] = [];
    for (let index = 0; index < dataset.length; index++) {
      const verdict = keep(dataset.row(index), index);
      if (verdict instanceof Promise) {
        throw new LeaveoutError(
          "bad-argument",
          "The filter gave a promise. Pass a function that is not async.",
        );
      }
      if (verdict) rows.push(index);
    }
    return this.#with(withRows(dataset, rows));
  }

  /** The table with a column computed from each row. It replaces any column of that name. */
  derive(name: string, compute: (row: Row, index: number) => Value | bigint | undefined): Table;
  /** The table with several columns computed in order, so that each can use those before it. */
  derive(
    columns: Readonly<Record<string, (row: Row, index: number) => Value | bigint | undefined>>,
  ): Table;
  derive(first: unknown, second?: unknown): Table {
    const entries = typeof first === "string"
      ? [[first, second] as const]
      : Object.entries(first ?? {});
    const usage = 'derive("rate", (row) => row.crimes / row.people)';
    if (entries.length === 0) {
      throw new LeaveoutError("bad-argument", `Name the new column, as in ${usage}.`);
    }
    let dataset = datasetOf(this);
    for (const [name, compute] of entries) {
      checkCallback(compute, usage);
      const values = Array.from(
        { length: dataset.length },
        (_, index) => compute(dataset.row(index), index),
      );
      dataset = withColumn(dataset, name, columnFromTypedValues(values, name));
    }
    return this.#with(dataset);
  }

  /** The rows as plain objects. */
  toRecords(): Record<string, Row[string]>[] {
    const dataset = datasetOf(this);
    const columns = dataset.names.map((name) => [name, dataset.column(name, "read")] as const);
    return Array.from(
      { length: dataset.length },
      (_, position) =>
        Object.fromEntries(columns.map(([name, column]) => [name, cellValue(column, position)])),
    );
  }

  #with(dataset: Dataset): Table {
    const { guesses, notes } = READINGS.get(this)!;
    return new Table(new Reading(dataset, guesses, notes));
  }
}

showAs(Table.prototype, (table) => {
  const dataset = datasetOf(table);
  const { names, length } = dataset;
  const columns = names.map((name) => dataset.column(name, "show"));
  const rows = Array.from(
    { length: Math.min(length, SHOWN_ROWS) },
    (_, position) =>
      columns.map((column) => cellValue(column, position)).map((value) =>
        Number.isNaN(value) ? null : value
      ),
  );
  const view = describeTable({ names, types: columns.map(({ type }) => type), length, rows });
  return { ...view, notes: table.notes.slice(0, SHOWN_NOTES).map(({ message }) => message) };
});

/** The columns behind whatever `lm` was given. */
export function datasetOf(data: Table | DataSource): Dataset {
  return READINGS.get(data)?.dataset ?? toDataset(data);
}

function checkCallback(
  value: unknown,
  usage: string,
): asserts value is (row: Row, index: number) => unknown {
  if (typeof value === "function") return;
  throw new LeaveoutError(
    "bad-argument",
    `Expected a function of a row, as in ${usage}, but got ${shown(value)}.`,
  );
}
