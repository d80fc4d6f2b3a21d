import type { Column, Dataset } from "../column.ts";
import { LazyDataset } from "./lazy_dataset.ts";

/** A dataset in terms of the one it began as, so that a long chain of steps does not nest. */
interface Derivation {
  readonly base: Dataset;
  /** The rows of the base that are kept, if not all are. */
  readonly rows?: readonly number[];
  readonly added: ReadonlyMap<string, Column>;
}

const DERIVATIONS = new WeakMap<Dataset, Derivation>();

/** The rows at the given positions. */
export function withRows(dataset: Dataset, positions: readonly number[]): Dataset {
  const { base, rows, added } = derivationOf(dataset);
  return derived(dataset.names, {
    base,
    rows: rows === undefined ? positions : positions.map((position) => rows[position]),
    added: new Map(Array.from(added, ([name, column]) => [name, cellsAt(column, positions)])),
  });
}

/** The dataset with a column added, or put in the place of the one of that name. */
export function withColumn(dataset: Dataset, name: string, column: Column): Dataset {
  const names = dataset.names.includes(name) ? dataset.names : [...dataset.names, name];
  const derivation = derivationOf(dataset);
  return derived(names, { ...derivation, added: new Map(derivation.added).set(name, column) });
}

function derivationOf(dataset: Dataset): Derivation {
  return DERIVATIONS.get(dataset) ?? { base: dataset, added: new Map() };
}

function derived(names: readonly string[], derivation: Derivation): Dataset {
  const { base, rows, added } = derivation;
  const inherited = (name: string): Column =>
    rows === undefined ? base.column(name, "read") : cellsAt(base.column(name, "read"), rows);
  const dataset = new LazyDataset(
    names,
    (rows ?? base).length,
    (name) => added.get(name) ?? inherited(name),
  );
  DERIVATIONS.set(dataset, derivation);
  return dataset;
}

/** The column of some rows alone, which is numbers if they leave out its stray words. */
export function cellsAt(column: Column, rows: ArrayLike<number>): Column {
  const whole = column.spelling;
  const spelling = whole && { ...whole, at: (row: number) => whole.at(rows[row]) };
  if (column.type !== "text") {
    const values = new Float64Array(rows.length).map((_, row) => column.values[rows[row]]);
    return { ...column, spelling, values };
  }
  const codes = new Int32Array(rows.length).map((_, row) => column.codes[rows[row]]);
  return column.reread === undefined
    ? { ...column, spelling, codes }
    : { label: column.label, ...column.reread(codes) };
}
