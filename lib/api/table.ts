/** The table, and reading one from a file and saving it. */

import { badArgument, type Note } from "../common/messages.ts";
import { checkOptions, checkValue, checkWhole } from "../common/options.ts";
import { counted, shown } from "../common/phrases.ts";
import type { Column, Dataset, Row, Value } from "../data/column.ts";
import { cellValue, exactValue, hasSpelledLevels, mergedNotes } from "../data/column.ts";
import { withColumn, withRows } from "../data/dataset.ts";
import { Reading, type ReadOptions } from "../data/files/reading.ts";
import { columnFromTypedValues, type DataSource, toDataset } from "../data/from_values.ts";
import type { ColumnSummary } from "../data/statistics.ts";
import { type Exportable, exportable, render, showAs } from "../display/formats/show_as.ts";
import type { View } from "../display/formats/view.ts";
import { describeSummary } from "../display/views/describe_summary.ts";
import { describeTable, previewTable } from "../display/views/describe_table.ts";
import { summarizeColumns } from "./results/summarize_columns.ts";
import { refuseScan } from "./scan_data.ts";

type RowCallback = (row: Row, index: number) => unknown;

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
    const reading = data instanceof Reading ? data : READINGS.get(data);
    READINGS.set(this, reading ?? new Reading(datasetOf(data)));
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
    return [...notes, ...mergedNotes(dataset.names.map((name) => dataset.column(name, "read")))];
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
    if (name === undefined) {
      throw badArgument(
        'describe() gives the type and labels of one column, as in describe("wage"). For ' +
          "descriptive statistics, call summary().",
      );
    }
    const column = datasetOf(this).column(name, "describe");
    return {
      type: column.type,
      ...(column.label && { label: column.label }),
      ...(column.type !== "text" && column.valueLabels &&
        { valueLabels: new Map(column.valueLabels) }),
    };
  }

  /** Descriptive statistics of the columns named, or else of all that are numbers or booleans. */
  summary(...names: string[]): ColumnSummary[] & Exportable;
  /** The same for each level of the column `by`, shown side by side as a balance table. */
  summary(...names: [...string[], { by: string }]): ColumnSummary[] & Exportable;
  summary(...values: unknown[]): ColumnSummary[] & Exportable {
    const summary = summarizeColumns(datasetOf(this), values);
    return exportable([...summary.rows], () => describeSummary(summary));
  }

  /** The rows that pass a test. */
  filter(keep: (row: Row, index: number) => unknown): Table {
    checkCallback(keep, "filter((row) => row.year >= 1985)");
    const dataset = datasetOf(this);
    const rows: number[] = [];
    for (let index = 0; index < dataset.length; index++) {
      const verdict = keep(dataset.row(index), index);
      if (verdict instanceof Promise) {
        throw badArgument("The filter gave a promise. Pass a function that is not async.");
      }
      if (verdict) rows.push(index);
    }
    return this.#with(withRows(dataset, Int32Array.from(rows)));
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
    if (entries.length === 0) throw badArgument(`Name the new column, as in ${usage}.`);
    let dataset = datasetOf(this);
    for (const [name, compute] of entries) {
      checkCallback(compute, usage);
      const { length } = dataset;
      const values = Array.from({ length }, (_, index) => compute(dataset.row(index), index));
      dataset = withColumn(dataset, name, columnFromTypedValues(values, name));
    }
    return this.#with(dataset);
  }

  /** The rows as plain objects. */
  toRecords(): Record<string, Row[string]>[] {
    const dataset = datasetOf(this);
    const columns = dataset.names.map((name) => [name, dataset.column(name, "read")] as const);
    const cell = (column: Column, row: number): Value =>
      hasSpelledLevels(column) ? exactValue(column, row) : cellValue(column, row);
    const record = (row: number) =>
      Object.fromEntries(columns.map(([name, column]) => [name, cell(column, row)]));
    return Array.from({ length: dataset.length }, (_, row) => record(row));
  }

  /** The columns as an object of arrays, for Arquero or Polars. Every missing cell is null. */
  toColumns(): Record<string, Row[string][]> {
    const dataset = datasetOf(this);
    return Object.fromEntries(dataset.names.map((name) => {
      const column = dataset.column(name, "read");
      return [name, Array.from({ length: dataset.length }, (_, row) => exactValue(column, row))];
    }));
  }

  /** Every row and column, under a title if one is given, with fractions to `digits` places. */
  show(options: { title?: string; digits?: number } = {}): Exportable {
    checkOptions(options, "show()", ["title", "digits"]);
    const { title, digits } = options;
    if (digits !== undefined) checkWhole("digits", digits, 0, 15);
    checkValue(title === undefined || typeof title === "string", "The title", "text", title);
    return exportable({}, () => ({ ...wholeView(this, digits), title }));
  }

  /** Every row as an HTML fragment, with inline styles. */
  toHtml(): string {
    return render(wholeView(this), "html");
  }

  /** Every row as GitHub-flavoured Markdown. */
  toMarkdown(): string {
    return render(wholeView(this), "markdown");
  }

  /** Every row as LaTeX, which needs the booktabs package. */
  toLatex(): string {
    return render(wholeView(this), "latex");
  }

  /** Every row as aligned text. */
  toString(): string {
    return render(wholeView(this), "text");
  }

  #with(dataset: Dataset): Table {
    const { guesses, notes } = READINGS.get(this)!;
    return new Table(new Reading(dataset, guesses, notes));
  }
}

/** A table of estimated effects cannot be read without these. Notes on a file stay out of exports. */
const EXPORTED_NOTES = ["normalization", "disconnected-effects", "unidentified-effects"];

function wholeView(table: Table, digits?: number): View {
  const { dataset, notes } = READINGS.get(table)!;
  const exported = notes.filter(({ code }) => EXPORTED_NOTES.includes(code));
  return { ...describeTable(dataset, digits), notes: exported };
}

showAs(Table.prototype, (table) => previewTable(datasetOf(table), table.notes));

/** The columns behind whatever `lm` was given. */
export function datasetOf(data: Table | DataSource): Dataset {
  refuseScan(data);
  return READINGS.get(data)?.dataset ?? toDataset(data);
}

function checkCallback(value: unknown, usage: string): asserts value is RowCallback {
  if (typeof value === "function") return;
  throw badArgument(`Expected a function of a row, as in ${usage}, but got ${shown(value)}.`);
}

/**
 * Reads a data file from a path, a URL or bytes: delimited text, Stata, Parquet, Feather, a
 * workbook, JSON or JSON Lines, zipped or not. The table's `guesses` and `notes` say what was
 * assumed, and the options override it. A file that could be read in two ways is an error that
 * names the option.
 *
 * @example
 * ```ts
 * import { readData } from "../../mod.ts";
 *
 * const table = await readData(new TextEncoder().encode("state;rate\nOhio;1,5\nUtah;2,25\n"));
 * table.column("rate"); // [1.5, 2.25]
 * table.guesses.decimal; // ","
 * ```
 */
export async function readData(
  source: string | URL | Uint8Array | ArrayBuffer | Blob,
  options: ReadOptions = {},
): Promise<Table> {
  const { readFile } = await import("../data/files/read_file.ts");
  return new Table(await readFile(source, options));
}

/**
 * Saves a table, or data in memory, as Parquet or CSV, by the path's extension. Parquet comes back
 * exactly, labels and all, and CSV keeps every digit. A failed write leaves an existing file whole.
 * The result's `notes` say what was changed on the way, such as text that a spreadsheet would run.
 *
 * @example
 * ```ts
 * import { readData, writeData } from "../../mod.ts";
 *
 * const path = await Deno.makeTempFile({ suffix: ".parquet" });
 * await writeData(path, { state: ["Ohio", "Utah"], rate: [1 / 3, NaN] });
 * (await readData(path)).column("rate"); // [0.3333333333333333, NaN]
 * await Deno.remove(path);
 * ```
 */
export async function writeData(
  path: string | URL,
  data: Table | DataSource,
): Promise<{ readonly notes: readonly Note[] }> {
  if (arguments[2] !== undefined) {
    throw badArgument("writeData takes no options. The path's extension chooses the format.");
  }
  const { formatToWrite, writeDataset } = await import("../data/files/write_file.ts");
  formatToWrite(path);
  const dataset = datasetOf(data);
  // A table has already said how its cells were read.
  const converted = data instanceof Table ? [] : dataset.names;
  const notes = mergedNotes(converted.map((name) => dataset.column(name, "write")), []);
  notes.push(...await writeDataset(path, dataset));
  const result = { notes };
  const size = `${counted(dataset.length, "row")} and ${counted(dataset.names.length, "column")}`;
  showAs(result, () => ({ legend: [`Wrote ${size} to "${path}".`], notes }));
  return result;
}
