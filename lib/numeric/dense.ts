/** Dense matrices in the workspace, and their products. */

import type { Columns } from "./vectors.ts";
import { heap, kernels, place, reserve } from "./workspace.ts";

/** A matrix in the workspace, or a view of part of one. */
export class Dense {
  declare readonly at: number;
  declare readonly rows: number;
  declare readonly columns: number;
  declare readonly rowStep: number;
  /** 1 except in a transposed view, which can be read but not written. */
  declare readonly columnStep: number;

  constructor(at: number, rows: number, columns: number, rowStep: number, columnStep: number) {
    this.at = at;
    this.rows = rows;
    this.columns = columns;
    this.rowStep = rowStep;
    this.columnStep = columnStep;
  }

  /** A matrix whose entries are yet to be written. */
  static empty(rows: number, columns: number): Dense {
    return new Dense(reserve(rows * columns), rows, columns, columns, 1);
  }

  static zeros(rows: number, columns: number): Dense {
    return Dense.empty(rows, columns).clear();
  }

  static ones(rows: number, columns: number): Dense {
    return Dense.from(new Float64Array(rows * columns).fill(1), rows, columns);
  }

  static identity(size: number): Dense {
    const matrix = Dense.zeros(size, size);
    for (let i = 0; i < size; i++) matrix.set(i, i, 1);
    return matrix;
  }

  /** A copy of values given row after row. */
  static from(values: ArrayLike<number>, rows: number, columns: number): Dense {
    const matrix = Dense.empty(rows, columns);
    heap.set(values, matrix.at);
    return matrix;
  }

  /** The same only to be read, so that values in the workspace need no copy. */
  static reading(values: Float64Array, rows: number, columns: number): Dense {
    return new Dense(place(values), rows, columns, columns, 1);
  }

  /** The matrix whose rows are the entries from `start` to `end` of each vector, or all of them. */
  static fromRows(rows: Columns, start: number = 0, end: number = rows[0]?.length ?? 0): Dense {
    const matrix = Dense.empty(rows.length, end - start);
    rows.forEach((vector, i) => heap.set(vector.subarray(start, end), matrix.index(i, 0)));
    return matrix;
  }

  get transposed(): Dense {
    return new Dense(this.at, this.columns, this.rows, this.columnStep, this.rowStep);
  }

  part(row: number, column: number, rows: number, columns: number): Dense {
    return new Dense(this.index(row, column), rows, columns, this.rowStep, this.columnStep);
  }

  rowRange(first: number, count: number = this.rows - first): Dense {
    return this.part(first, 0, count, this.columns);
  }

  columnRange(first: number, count: number = this.columns - first): Dense {
    return this.part(0, first, this.rows, count);
  }

  /** An entry's position in the heap. */
  index(row: number, column: number): number {
    return this.at + row * this.rowStep + column * this.columnStep;
  }

  get(row: number, column: number): number {
    return heap[this.index(row, column)];
  }

  set(row: number, column: number, value: number): void {
    heap[this.index(row, column)] = value;
  }

  add(row: number, column: number, value: number): void {
    heap[this.index(row, column)] += value;
  }

  /** A live view of one row. */
  row(row: number): Float64Array {
    const start = this.index(row, 0);
    return heap.subarray(start, start + this.columns);
  }

  /** A live view of a whole matrix, row after row. */
  get entries(): Float64Array {
    return heap.subarray(this.at, this.at + this.rows * this.columns);
  }

  /** A copy. */
  get diagonal(): Float64Array {
    return new Float64Array(this.rows).map((_, i) => this.get(i, i));
  }

  clear(): this {
    if (this.rowStep === this.columns) kernels.clear(this.at, this.rows * this.columns);
    else for (let i = 0; i < this.rows; i++) kernels.clear(this.index(i, 0), this.columns);
    return this;
  }

  assign(source: Dense): this {
    const { at, rowStep, columnStep, rows, columns } = source;
    kernels.copy(this.at, this.rowStep, at, rowStep, columnStep, rows, columns);
    return this;
  }

  copy(): Dense {
    return Dense.empty(this.rows, this.columns).assign(this);
  }

  /** Copies the upper triangle over the lower. */
  mirror(): this {
    kernels.mirror(this.at, this.rowStep, this.rows);
    return this;
  }

  /** The rows, copied out of the workspace. */
  toRows(): Float64Array[] {
    return Array.from({ length: this.rows }, (_, i) => this.row(i).slice());
  }
}

const FULL = 0, UPPER_RESULT = 1, LOWER_LEFT = 2;
type Shape = typeof FULL | typeof UPPER_RESULT | typeof LOWER_LEFT;

function multiply(out: Dense, a: Dense, b: Dense, factor: number, add: 0 | 1, shape: Shape): Dense {
  // deno-fmt-ignore
  kernels.multiply(
    out.at, out.rowStep,
    a.at, a.rowStep, a.columnStep,
    b.at, b.rowStep, b.columnStep,
    a.rows, b.columns, a.columns,
    factor, add, shape,
  );
  return out;
}

/** AB, in a new matrix or in `out`. */
export function product(a: Dense, b: Dense, out: Dense = Dense.empty(a.rows, b.columns)): Dense {
  return multiply(out, a, b, 1, 0, FULL);
}

/** out += factor·AB. */
export function addProduct(out: Dense, a: Dense, b: Dense, factor: number = 1): Dense {
  return multiply(out, a, b, factor, 1, FULL);
}

/** out += factor·AB where that is symmetric, in half the time: only the upper triangle is right. */
export function addUpperProduct(out: Dense, a: Dense, b: Dense, factor: number = 1): Dense {
  return multiply(out, a, b, factor, 1, UPPER_RESULT);
}

/** A′B, in half the time where they are one matrix. */
export function innerProduct(a: Dense, b: Dense = a): Dense {
  const out = Dense.empty(a.columns, b.columns);
  if (a !== b) return product(a.transposed, b, out);
  return multiply(out, a.transposed, a, 1, 0, UPPER_RESULT).mirror();
}

/** AB for a lower triangular A, in half the time. */
export function lowerProduct(a: Dense, b: Dense): Dense {
  return multiply(Dense.empty(a.rows, b.columns), a, b, 1, 0, LOWER_LEFT);
}

/** tr(AB). */
export function traceOfProduct(a: Dense, b: Dense): number {
  const values = heap, { columns, columnStep } = a, { rowStep } = b;
  let sum = 0;
  // A few rows of B at a time, which stay in the cache while their columns are read.
  for (let first = 0; first < columns; first += 32) {
    const count = Math.min(32, columns - first);
    for (let i = 0; i < a.rows; i++) {
      let left = a.index(i, first), right = b.index(first, i);
      for (let j = 0; j < count; j++, left += columnStep, right += rowStep) {
        sum += values[left] * values[right];
      }
    }
  }
  return sum;
}

/** In the workspace, each column's product with that of another matrix with the same steps. */
export function columnDots(a: Dense, b: Dense): Float64Array {
  const lengths = Dense.empty(3, a.columns);
  kernels.columnLengths(lengths.at, a.at, b.at, a.rowStep, a.rows, a.columns);
  return lengths.row(1);
}

/** diagonal·I − A, for a whole square matrix. */
export function identityMinus(a: Dense, diagonal: number = 1): Dense {
  const out = Dense.empty(a.rows, a.rows);
  kernels.identityMinus(out.at, a.at, a.rows, diagonal);
  return out;
}

/** Projects out of both sides of symmetric A the vector that is the row `u` from entry `first`. */
export function deflate(a: Dense, u: Dense, first: number): void {
  kernels.deflate(a.at, a.rows, u.at, first, u.columns, Dense.empty(1, a.rows).at);
}
