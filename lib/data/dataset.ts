/** Datasets that make their columns on first use, and those derived by `filter` and `derive`. */

import { LeaveoutError } from "../common/messages.ts";
import { memoize } from "../common/once.ts";
import { suggestion } from "../common/phrases.ts";
import { valuesAt } from "../numeric/vectors.ts";
import { cellValue, type Column, type Dataset, type Row } from "./column.ts";

class Cursor {
  constructor(readonly position: number) {}

  /** Printing looks past a proxy for this method, and calls it on the proxy. */
  [Symbol.for("nodejs.util.inspect.custom")](): object {
    return { ...this };
  }
}

/** A dataset that makes each column on its first use, and keeps it. */
export class LazyDataset implements Dataset {
  readonly #known: ReadonlySet<string>;
  readonly #make: (name: string) => Column;
  readonly #made = new Map<string, Column>();
  readonly #rowHandler: ProxyHandler<Cursor>;

  constructor(
    readonly names: readonly string[],
    readonly length: number,
    make: (name: string) => Column,
  ) {
    this.#known = new Set(names);
    this.#make = make;
    this.#rowHandler = {
      get: (cursor, key) => this.#property(cursor, key),
      has: (_, key) => this.has(key),
      ownKeys: () => names,
      getOwnPropertyDescriptor: (cursor, key) =>
        this.has(key)
          ? { value: this.#property(cursor, key), enumerable: true, configurable: true }
          : undefined,
      set: (_, key) => {
        const fault = `Cannot set "${String(key)}": rows are read-only.`;
        throw new LeaveoutError("read-only-row", `${fault} Add a column with derive().`);
      },
    };
  }

  /** A dataset of columns that are already made. */
  static of(names: readonly string[], length: number, columns: readonly Column[]): LazyDataset {
    const named = new Map(names.map((name, index) => [name, columns[index]]));
    return new LazyDataset(names, length, (name) => named.get(name)!);
  }

  column(name: string, purpose: string): Column {
    if (this.#known.has(name)) return memoize(this.#made, name, () => this.#make(name));
    const fault = `Cannot ${purpose} "${name}": the data has no such column.`;
    throw new LeaveoutError("unknown-column", `${fault} ${suggestion(String(name), this.names)}`);
  }

  /** A proxy, so that a row costs the same at any width and a mistyped name is an error. */
  row(position: number): Row {
    return new Proxy(new Cursor(position), this.#rowHandler);
  }

  has(key: string | symbol): key is string {
    return typeof key === "string" && this.#known.has(key);
  }

  #property({ position }: Cursor, key: string | symbol): unknown {
    const column = this.#made.get(key as string);
    if (column !== undefined) return cellValue(column, position);
    if (isAskedByTheLanguage(key) && !this.has(key)) return Reflect.get({}, key);
    return cellValue(this.column(key as string, "read"), position);
  }
}

/** Keys that `await`, `JSON.stringify` and printing look up on any object. */
function isAskedByTheLanguage(key: string | symbol): boolean {
  return typeof key === "symbol" || key === "then" || key === "toJSON" || key in Object.prototype;
}

/** A dataset in terms of the one it began as, so that a long chain of steps does not nest. */
class DerivedDataset extends LazyDataset {
  /** @param rows those of the base that are kept, if not all are */
  constructor(
    readonly base: Dataset,
    readonly added: ReadonlyMap<string, Column> = new Map(),
    readonly rows?: Int32Array,
  ) {
    super([...new Set([...base.names, ...added.keys()])], (rows ?? base).length, (name) => {
      if (added.has(name)) return added.get(name)!;
      return rows ? cellsAt(base.column(name, "read"), rows) : base.column(name, "read");
    });
  }

  static from(dataset: Dataset): DerivedDataset {
    return dataset instanceof DerivedDataset ? dataset : new DerivedDataset(dataset);
  }
}

/** The rows at the given positions. */
export function withRows(dataset: Dataset, positions: Int32Array): Dataset {
  const { base, added, rows } = DerivedDataset.from(dataset);
  return new DerivedDataset(
    base,
    new Map(Array.from(added, ([name, column]) => [name, cellsAt(column, positions)])),
    rows === undefined ? positions : positions.map((position) => rows[position]),
  );
}

/** The dataset with a column added, or put in the place of the one of that name. */
export function withColumn(dataset: Dataset, name: string, column: Column): Dataset {
  const { base, added, rows } = DerivedDataset.from(dataset);
  return new DerivedDataset(base, new Map(added).set(name, column), rows);
}

/** The same data, with a copy of each borrowed array from its first use on. */
export function snapshot(dataset: Dataset): Dataset {
  return new LazyDataset(dataset.names, dataset.length, (name) => {
    const column = dataset.column(name, "read");
    return column.type !== "text" && column.isBorrowed
      ? { ...column, values: new Float64Array(column.values), isBorrowed: undefined }
      : column;
  });
}

/** The cells at some positions, where -1 gives a missing one. */
export function columnAt(column: Column, rows: Int32Array): Column {
  const whole = column.spelling;
  const spelling = whole &&
    { ...whole, at: (i: number) => rows[i] < 0 ? undefined : whole.at(rows[i]) };
  return column.type === "text"
    ? { ...column, spelling, codes: rows.map((row) => row < 0 ? -1 : column.codes[row]) }
    : { ...column, spelling, values: valuesAt(column.values, rows) };
}

/** The column of some rows alone, which is numbers if they leave out its stray words. */
export function cellsAt(column: Column, rows: Int32Array): Column {
  const own = columnAt(column, rows);
  return own.type === "text" && own.reread ? { label: own.label, ...own.reread(own.codes) } : own;
}
