// Four vectors at a time, side by side: entry i of each lies in row i, and no lane reads another.

import { bytes, madd, msub, splatAt } from "./simd.ts";

/** Solves (I + U)′x = b in place, over some rows of a sparse U. `starts` and `columns` are i32. */
export function sparseForward(
  xAt: i32,
  startsAt: i32,
  columnsAt: i32,
  valuesAt: i32,
  first: i32,
  end: i32,
): void {
  const x = bytes(xAt), starts = bytes(startsAt), columns = bytes(columnsAt);
  let from = load<i32>(starts + (first << 2));
  for (let i = first; i < end; i++) {
    const to = load<i32>(starts + (i << 2), 4), own = x + (i << 5);
    const low = v128.load(own), high = v128.load(own, 16);
    if (v128.any_true(v128.or(low, high))) {
      let value = bytes(valuesAt + from);
      for (let at = columns + (from << 2), stop = columns + (to << 2); at < stop; at += 4) {
        const row = x + (load<i32>(at) << 5), u = splatAt(value);
        v128.store(row, msub(u, low, v128.load(row)));
        v128.store(row, msub(u, high, v128.load(row, 16)), 16);
        value += 8;
      }
    }
    from = to;
  }
}

/** The same for (I + U)x = b. */
export function sparseBack(
  xAt: i32,
  startsAt: i32,
  columnsAt: i32,
  valuesAt: i32,
  first: i32,
  end: i32,
): void {
  const x = bytes(xAt), starts = bytes(startsAt), columns = bytes(columnsAt);
  let to = load<i32>(starts + (end << 2));
  for (let i = end - 1; i >= first; i--) {
    const from = load<i32>(starts + (i << 2)), own = x + (i << 5);
    let low = v128.load(own), high = v128.load(own, 16), value = bytes(valuesAt + from);
    // Two entries a turn, in sums of their own, so that one need not wait for the last.
    let nextLow = f64x2.splat(0), nextHigh = nextLow, at = columns + (from << 2);
    const stop = columns + (to << 2);
    for (; at + 4 < stop; at += 8, value += 16) {
      const row = x + (load<i32>(at) << 5), u = splatAt(value);
      const next = x + (load<i32>(at, 4) << 5), v = splatAt(value + 8);
      low = msub(u, v128.load(row), low);
      high = msub(u, v128.load(row, 16), high);
      nextLow = msub(v, v128.load(next), nextLow);
      nextHigh = msub(v, v128.load(next, 16), nextHigh);
    }
    if (at < stop) {
      const row = x + (load<i32>(at) << 5), u = splatAt(value);
      low = msub(u, v128.load(row), low);
      high = msub(u, v128.load(row, 16), high);
    }
    v128.store(own, f64x2.add(low, nextLow));
    v128.store(own, f64x2.add(high, nextHigh), 16);
    to = from;
  }
}

/** Writes each lane's a·b to one row. */
export function laneDots(outAt: i32, aAt: i32, bAt: i32, rows: i32): void {
  let low = f64x2.splat(0), high = low;
  for (let a = bytes(aAt), b = bytes(bAt), end = a + (rows << 5); a < end; a += 32, b += 32) {
    low = madd(v128.load(a), v128.load(b), low);
    high = madd(v128.load(a, 16), v128.load(b, 16), high);
  }
  v128.store(bytes(outAt), low);
  v128.store(bytes(outAt), high, 16);
}

/** out = a + factor·b, with a row of factors. */
export function laneCombine(outAt: i32, aAt: i32, factorsAt: i32, bAt: i32, rows: i32): void {
  const low = v128.load(bytes(factorsAt)), high = v128.load(bytes(factorsAt), 16);
  let a = bytes(aAt), b = bytes(bAt);
  for (let out = bytes(outAt), end = out + (rows << 5); out < end; out += 32, a += 32, b += 32) {
    v128.store(out, madd(low, v128.load(b), v128.load(a)));
    v128.store(out, madd(high, v128.load(b, 16), v128.load(a, 16)), 16);
  }
}
