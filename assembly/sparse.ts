import { bytes, madd, splatAt } from "./simd.ts";

/**
 * out += A′(B·panel), for sparse A and B with one pattern, and dense `panel` and `out` sixteen
 * columns wide. Row g's entries lie from starts[g] to starts[g + 1]; `starts` and `columns` are
 * i32.
 */
export function sparseProductPanel(
  outAt: i32,
  panelAt: i32,
  startsAt: i32,
  columnsAt: i32,
  aAt: i32,
  bAt: i32,
  rows: i32,
): void {
  const out = bytes(outAt), panel = bytes(panelAt);
  let a = bytes(aAt), b = bytes(bAt), starts = bytes(startsAt), first = bytes(columnsAt);
  for (; rows > 0; rows--, starts += 4) {
    const last = first + ((load<i32>(starts, 4) - load<i32>(starts)) << 2);
    let s0 = f64x2.splat(0), s1 = s0, s2 = s0, s3 = s0, s4 = s0, s5 = s0, s6 = s0, s7 = s0;
    for (let column = first; column < last; column += 4, b += 8) {
      const row = panel + (load<i32>(column) << 7), x = splatAt(b);
      s0 = madd(x, v128.load(row), s0);
      s1 = madd(x, v128.load(row, 16), s1);
      s2 = madd(x, v128.load(row, 32), s2);
      s3 = madd(x, v128.load(row, 48), s3);
      s4 = madd(x, v128.load(row, 64), s4);
      s5 = madd(x, v128.load(row, 80), s5);
      s6 = madd(x, v128.load(row, 96), s6);
      s7 = madd(x, v128.load(row, 112), s7);
    }
    for (; first < last; first += 4, a += 8) {
      const row = out + (load<i32>(first) << 7), x = splatAt(a);
      v128.store(row, madd(x, s0, v128.load(row)));
      v128.store(row, madd(x, s1, v128.load(row, 16)), 16);
      v128.store(row, madd(x, s2, v128.load(row, 32)), 32);
      v128.store(row, madd(x, s3, v128.load(row, 48)), 48);
      v128.store(row, madd(x, s4, v128.load(row, 64)), 64);
      v128.store(row, madd(x, s5, v128.load(row, 80)), 80);
      v128.store(row, madd(x, s6, v128.load(row, 96)), 96);
      v128.store(row, madd(x, s7, v128.load(row, 112)), 112);
    }
  }
}
