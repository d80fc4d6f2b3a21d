import { bytes, madd, sumLanes } from "./simd.ts";

/** A tile's sums, before they are stored. */
const SUMS = memory.data(3 * 4 * 8, 64);

/** The products of up to three rows with up to four columns, all of them contiguous and long. */
function tile(
  a0: usize,
  aRow: usize,
  b: usize,
  bColumn: usize,
  rows: i32,
  columns: i32,
  depth: i32,
): void {
  const a1 = a0 + aRow * min(1, rows - 1), a2 = a0 + aRow * min(2, rows - 1);
  const right = registers(4, b);
  // Unrolled up to 4.
  for (let j = 0; j < 4; j++) {
    right[j] += bColumn * min(j, columns - 1);
  }
  const p = registers(4, f64x2.splat(0));
  const q = registers(4, f64x2.splat(0));
  const r = registers(4, f64x2.splat(0));
  for (let at: usize = 0, end = bytes(depth & ~1); at < end; at += 16) {
    const x = v128.load(a0 + at), y = v128.load(a1 + at), z = v128.load(a2 + at);
    // Unrolled up to 4.
    for (let j = 0; j < 4; j++) {
      const column = v128.load(right[j] + at);
      p[j] = madd(x, column, p[j]);
      q[j] = madd(y, column, q[j]);
      r[j] = madd(z, column, r[j]);
    }
  }
  // Unrolled up to 4.
  for (let j = 0; j < 4; j++) {
    store<f64>(SUMS + 8 * j, sumLanes(p[j]));
    store<f64>(SUMS + 8 * j + 32, sumLanes(q[j]));
    store<f64>(SUMS + 8 * j + 64, sumLanes(r[j]));
  }
}

/** `multiply` for A's rows and B's columns where they lie, as packing a few would not repay itself. */
export function dots(
  c: usize,
  cRow: usize,
  a: usize,
  aRow: usize,
  b: usize,
  bColumn: usize,
  rows: i32,
  columns: i32,
  depth: i32,
  factor: f64,
  add: bool,
  isUpper: bool,
): void {
  const last = bytes(depth - 1);
  for (let row = 0; row < rows; row += 3, a += 3 * aRow) {
    for (let column = isUpper ? row : 0; column < columns; column += 4) {
      const right = b + column * bColumn;
      tile(a, aRow, right, bColumn, rows - row, columns - column, depth);
      for (let i = 0; i < min(3, rows - row); i++) {
        for (let j = 0; j < min(4, columns - column); j++) {
          let sum = load<f64>(SUMS + bytes(4 * i + j));
          if (depth & 1) {
            sum += load<f64>(a + i * aRow + last) * load<f64>(right + j * bColumn + last);
          }
          const at = c + (row + i) * cRow + bytes(column + j);
          store<f64>(at, add ? load<f64>(at) + factor * sum : factor * sum);
        }
      }
    }
  }
}
