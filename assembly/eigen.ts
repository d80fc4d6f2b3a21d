import { addRow, dotRows } from "./rows.ts";
import { bytes, madd, splatAt, sumLanes } from "./simd.ts";

/** p = Av, from the upper triangle of symmetric A. */
function symmetricTimes(p: usize, a: usize, step: usize, v: usize, size: i32): void {
  for (let i = 0; i < size; i++) store<f64>(p + bytes(i), 0);
  for (; size > 0; size--, a += step + 8, p += 8, v += 8) {
    // The row right of the diagonal serves as a row and as a column.
    const x = splatAt(v), end = bytes(size);
    let low = f64x2.splat(0), high = low, at: usize = 8;
    for (; at + 32 <= end; at += 32) {
      const first = v128.load(a + at), second = v128.load(a + at, 16);
      low = madd(first, v128.load(v + at), low);
      high = madd(second, v128.load(v + at, 16), high);
      v128.store(p + at, madd(x, first, v128.load(p + at)));
      v128.store(p + at, madd(x, second, v128.load(p + at, 16)), 16);
    }
    let sum = sumLanes(f64x2.add(low, high)) + load<f64>(a) * load<f64>(v);
    for (; at < end; at += 8) {
      sum += load<f64>(a + at) * load<f64>(v + at);
      store<f64>(p + at, load<f64>(p + at) + load<f64>(v) * load<f64>(a + at));
    }
    store<f64>(p, load<f64>(p) + sum);
  }
}

/**
 * Replaces the upper triangle of symmetric A by that of HAH, where H = I − vv′ and v′v = 2.
 * `spareAt` has room for a row.
 */
export function reflectBothSides(at: i32, rowStep: i32, size: i32, vAt: i32, spareAt: i32): void {
  let a = bytes(at), v = bytes(vAt), w = bytes(spareAt);
  const step = bytes(rowStep);

  // HAH = A − vw′ − wv′, with w = Av − (v′Av/2)v.
  symmetricTimes(w, a, step, v, size);
  addRow(w, v, -dotRows(w, v, size) / 2, size);
  for (; size > 0; size--, a += step + 8, v += 8, w += 8) {
    const x = f64x2.neg(splatAt(v)), y = f64x2.neg(splatAt(w)), end = bytes(size);
    let at: usize = 0;
    for (; at + 16 <= end; at += 16) {
      v128.store(a + at, madd(x, v128.load(w + at), madd(y, v128.load(v + at), v128.load(a + at))));
    }
    if (at < end) {
      const both = load<f64>(v) * load<f64>(w + at) + load<f64>(w) * load<f64>(v + at);
      store<f64>(a + at, load<f64>(a + at) - both);
    }
  }
}

/** Replaces square A by A(I − vv′). */
export function reflectRows(at: i32, rowStep: i32, size: i32, vAt: i32): void {
  const v = bytes(vAt);
  for (let i = 0; i < size; i++) {
    const row = bytes(at + i * rowStep);
    addRow(row, v, -dotRows(row, v, size), size);
  }
}

/** Replaces a row x and the next, y, by cx − sy and sx + cy. */
export function rotateRows(at: i32, width: i32, cosine: f64, sine: f64): void {
  const c = f64x2.splat(cosine), s = f64x2.splat(sine), minus = f64x2.neg(s), step = bytes(width);
  let row = bytes(at);
  for (; width >= 2; width -= 2, row += 16) {
    const x = v128.load(row), y = v128.load(row + step);
    v128.store(row, madd(c, x, f64x2.mul(minus, y)));
    v128.store(row + step, madd(s, x, f64x2.mul(c, y)));
  }
  if (width) {
    const x = load<f64>(row), y = load<f64>(row + step);
    store<f64>(row, cosine * x - sine * y);
    store<f64>(row + step, sine * x + cosine * y);
  }
}
