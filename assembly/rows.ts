import { bytes, madd, splatAt, sumLanes } from "./simd.ts";

/** Replaces `count` entries, at most two, by (entry − sum)·scale. */
function settle(out: usize, sum: v128, scale: v128, count: i32): void {
  const value = f64x2.mul(f64x2.sub(v128.load(out), sum), scale);
  if (count >= 2) v128.store(out, value);
  else if (count == 1) v128.store64_lane(out, value, 0);
}

/**
 * out = (out − Σ multipleᵢ·rowᵢ)·factor. It takes twelve columns at a time, so that six sums are
 * under way at once, and then four. It reads past the row.
 */
export function subtractRows(
  out: usize,
  multiples: usize,
  multipleStep: usize,
  rows: usize,
  rowStep: usize,
  count: i32,
  width: i32,
  factor: f64,
): void {
  const scale = f64x2.splat(factor);
  for (; width > 8; width -= 12, out += bytes(12), rows += bytes(12)) {
    let s0 = f64x2.splat(0), s1 = s0, s2 = s0, s3 = s0, s4 = s0, s5 = s0;
    let multiple = multiples, row = rows;
    for (let i = count; i > 0; i--, multiple += multipleStep, row += rowStep) {
      const x = splatAt(multiple);
      s0 = madd(x, v128.load(row), s0);
      s1 = madd(x, v128.load(row, 16), s1);
      s2 = madd(x, v128.load(row, 32), s2);
      s3 = madd(x, v128.load(row, 48), s3);
      s4 = madd(x, v128.load(row, 64), s4);
      s5 = madd(x, v128.load(row, 80), s5);
    }
    inline.always(settle(out, s0, scale, width));
    inline.always(settle(out + 16, s1, scale, width - 2));
    inline.always(settle(out + 32, s2, scale, width - 4));
    inline.always(settle(out + 48, s3, scale, width - 6));
    inline.always(settle(out + 64, s4, scale, width - 8));
    if (width > 10) inline.always(settle(out + 80, s5, scale, width - 10));
  }
  for (; width > 0; width -= 4, out += bytes(4), rows += bytes(4)) {
    let s0 = f64x2.splat(0), s1 = s0;
    let multiple = multiples, row = rows;
    for (let i = count; i > 0; i--, multiple += multipleStep, row += rowStep) {
      const x = splatAt(multiple);
      s0 = madd(x, v128.load(row), s0);
      s1 = madd(x, v128.load(row, 16), s1);
    }
    inline.always(settle(out, s0, scale, width));
    if (width > 2) inline.always(settle(out + 16, s1, scale, width - 2));
  }
}

/** out += factor·row. */
export function addRow(out: usize, row: usize, factor: f64, width: i32): void {
  const scale = f64x2.splat(factor);
  for (; width >= 2; width -= 2, out += 16, row += 16) {
    v128.store(out, madd(scale, v128.load(row), v128.load(out)));
  }
  if (width) store<f64>(out, load<f64>(out) + factor * load<f64>(row));
}

export function dotRows(a: usize, b: usize, width: i32): f64 {
  let s0 = f64x2.splat(0), s1 = s0, s2 = s0, s3 = s0;
  for (; width >= 8; width -= 8, a += 64, b += 64) {
    s0 = madd(v128.load(a), v128.load(b), s0);
    s1 = madd(v128.load(a, 16), v128.load(b, 16), s1);
    s2 = madd(v128.load(a, 32), v128.load(b, 32), s2);
    s3 = madd(v128.load(a, 48), v128.load(b, 48), s3);
  }
  let sum = sumLanes(f64x2.add(f64x2.add(s0, s1), f64x2.add(s2, s3)));
  for (; width > 0; width--, a += 8, b += 8) sum += load<f64>(a) * load<f64>(b);
  return sum;
}
