import { addRow, scaleRow, subtractRows } from "./combine.ts";
import { bytes } from "./simd.ts";

/** Copies a matrix with any steps into one with contiguous rows. */
export function copy(
  toAt: i32,
  toRowStep: i32,
  fromAt: i32,
  fromRowStep: i32,
  fromColumnStep: i32,
  rows: i32,
  columns: i32,
): void {
  if (fromColumnStep == 1 && fromRowStep == columns && toRowStep == columns) {
    memory.copy(bytes(toAt), bytes(fromAt), bytes(rows * columns));
    return;
  }
  const step = bytes(fromColumnStep);
  for (let row = 0; row < rows; row++) {
    let to = bytes(toAt + row * toRowStep), from = bytes(fromAt + row * fromRowStep);
    let left = columns;
    for (; left >= 2; left -= 2, to += 16, from += 2 * step) {
      v128.store(to, v128.load64_lane(from + step, v128.load64_zero(from), 1));
    }
    if (left) store<f64>(to, load<f64>(from));
  }
}

/** out = diagonal·I − A, for square matrices with contiguous entries. */
export function identityMinus(outAt: i32, aAt: i32, size: i32, diagonal: f64): void {
  const out = bytes(outAt);
  memory.copy(out, bytes(aAt), bytes(size * size));
  scaleRow(out, -1, size * size);
  for (let i = 0; i < size; i++) {
    const entry = out + bytes(i * (size + 1));
    store<f64>(entry, load<f64>(entry) + diagonal);
  }
}

/**
 * Replaces symmetric A by PAP, where P projects out a vector u that is zero outside `count`
 * entries from `first`. `uAt` holds those entries, and `spareAt` has room for a row.
 */
export function deflate(at: i32, size: i32, uAt: i32, first: i32, count: i32, spareAt: i32): void {
  const a = bytes(at), step = bytes(size), u = bytes(uAt), m = bytes(spareAt);
  let norm: f64 = 0;
  for (let i = 0; i < count; i++) norm += load<f64>(u + bytes(i)) * load<f64>(u + bytes(i));

  // PAP = A − um′ − mu′, with m = Au/u′u − (u′Au/2(u′u)²)u.
  for (let i = 0; i < size; i++) store<f64>(m + bytes(i), 0);
  subtractRows(m, u, 8, a + first * step, step, count, size, -1 / norm);
  let along: f64 = 0;
  for (let i = 0; i < count; i++) {
    along += load<f64>(u + bytes(i)) * load<f64>(m + bytes(first + i));
  }
  addRow(m + bytes(first), u, -along / (2 * norm), count);

  for (let i = 0; i < count; i++) {
    inline.always(addRow(a + (first + i) * step, m, -load<f64>(u + bytes(i)), size));
  }
  for (let i = 0; i < size; i++) {
    inline.always(addRow(a + i * step + bytes(first), u, -load<f64>(m + bytes(i)), count));
  }
}
