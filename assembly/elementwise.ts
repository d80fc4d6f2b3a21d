import { addRow, subtractRows } from "./rows.ts";
import { bytes, madd } from "./simd.ts";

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
  const step = bytes(fromColumnStep), toRow = bytes(toRowStep);
  let row = 0;
  // A transpose goes by squares of two rows and two columns.
  for (; fromRowStep == 1 && row + 1 < rows; row += 2) {
    let to = bytes(toAt + row * toRowStep), from = bytes(fromAt + row);
    for (let left = columns; left > 0; left -= 2, to += 16, from += 2 * step) {
      const p = v128.load(from), q = v128.load(left > 1 ? from + step : from);
      inline.always(storeColumns(to, f64x2.shuffle(p, q, 0, 2), left));
      inline.always(storeColumns(to + toRow, f64x2.shuffle(p, q, 1, 3), left));
    }
  }
  for (; row < rows; row++) {
    let to = bytes(toAt + row * toRowStep), from = bytes(fromAt + row * fromRowStep);
    let left = columns;
    if (fromColumnStep == 1) {
      for (; left >= 2; left -= 2, to += 16, from += 16) v128.store(to, v128.load(from));
    }
    for (; left >= 2; left -= 2, to += 16, from += 2 * step) {
      v128.store(to, v128.load64_lane(from + step, v128.load64_zero(from), 1));
    }
    if (left) store<f64>(to, load<f64>(from));
  }
}

/** Copies a square matrix's upper triangle over its lower. */
export function mirror(at: i32, rowStep: i32, size: i32): void {
  for (let i = 1; i < size; i++) copy(at + i * rowStep, 0, at + i, 0, rowStep, 1, i);
}

export function clear(at: i32, count: i32): void {
  memory.fill(bytes(at), 0, bytes(count));
}

function storeColumns(at: usize, pair: v128, columns: i32): void {
  if (columns > 1) v128.store(at, pair);
  else v128.store64_lane(at, pair, 0);
}

/** Writes z·z, z·v and v·v, for each column of Z and V, to the three rows of contiguous `out`. */
export function columnLengths(
  outAt: i32,
  zAt: i32,
  vAt: i32,
  rowStep: i32,
  rows: i32,
  columns: i32,
): void {
  const step = bytes(rowStep), apart = bytes(vAt - zAt);
  for (let j = 0; j < columns; j += 2) {
    let zz = f64x2.splat(0), zv = zz, vv = zz;
    for (let at = bytes(zAt + j), end = at + rows * step; at < end; at += step) {
      const z = v128.load(at), v = v128.load(at + apart);
      zz = madd(z, z, zz);
      zv = madd(z, v, zv);
      vv = madd(v, v, vv);
    }
    inline.always(storeColumns(bytes(outAt + j), zz, columns - j));
    inline.always(storeColumns(bytes(outAt + columns + j), zv, columns - j));
    inline.always(storeColumns(bytes(outAt + 2 * columns + j), vv, columns - j));
  }
}

/** Adds factor·row to another row. */
export function addToRow(at: i32, rowAt: i32, count: i32, factor: f64): void {
  inline.always(addRow(bytes(at), bytes(rowAt), factor, count));
}

/** Adds factor·row to a column. */
export function addToColumn(at: i32, rowStep: i32, rowAt: i32, count: i32, factor: f64): void {
  const step = bytes(rowStep), scale = f64x2.splat(factor);
  let to = bytes(at), from = bytes(rowAt);
  for (; count >= 2; count -= 2, to += 2 * step, from += 16) {
    const pair = f64x2.mul(scale, v128.load(from));
    store<f64>(to, load<f64>(to) + f64x2.extract_lane(pair, 0));
    store<f64>(to + step, load<f64>(to + step) + f64x2.extract_lane(pair, 1));
  }
  if (count) store<f64>(to, load<f64>(to) + factor * load<f64>(from));
}

/** out = diagonal·I − A, for square matrices with contiguous entries. */
export function identityMinus(outAt: i32, aAt: i32, size: i32, diagonal: f64): void {
  const out = bytes(outAt);
  // An odd count writes one more, into the padding that `reserve` leaves.
  for (let at: usize = 0, end = bytes(size * size); at < end; at += 16) {
    v128.store(out + at, f64x2.neg(v128.load(bytes(aAt) + at)));
  }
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
