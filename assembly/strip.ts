// The step of every product and triangular solve: a strip of six rows times a matrix.
// Deno checks the bounds of every access whose address is not a constant, and that costs more than
// the arithmetic. So the strip is packed at one address, and the loops over it are unrolled.

import { bytes, madd, msub, splatAt } from "./simd.ts";

export const ROWS = 6;
export const DEPTH = 64;
/** The bytes of one column of the strip or the triangle. */
const STEP = 8 * ROWS;
const STRIP = memory.data(DEPTH * STEP, 64);
/** A lower triangle, one column after another, with its diagonal inverted. */
const TRIANGLE = memory.data(ROWS * STEP, 64);

/** What becomes of C: factor·AB, or C + factor·AB, or the triangle's inverse times C − AB. */
export const WRITE = 0, ADD = 1, SOLVE = 2;

/** `lane` is the step between the strip's rows, of which up to six are taken. */
export function packStrip(from: usize, lane: usize, inner: usize, rows: i32, depth: i32): void {
  if (lane == 8) {
    // Unrolled up to 64.
    for (let k = 0; k < depth; k++) {
      const p = v128.load(from), q = v128.load(from, 16), r = v128.load(from, 32);
      v128.store(STRIP + STEP * k, p);
      v128.store(STRIP + STEP * k + 16, q);
      v128.store(STRIP + STEP * k + 32, r);
      from += inner;
    }
  } else if (inner == 8) {
    const pairs = (depth + 1) >> 1, last = rows - 1;
    const second = lane * min(1, last), third = lane * min(2, last), fourth = lane * min(3, last);
    const fifth = lane * min(4, last), sixth = lane * min(5, last);
    // Unrolled up to 32.
    for (let k = 0; k < pairs; k++) {
      const p = v128.load(from), q = v128.load(from + second);
      const r = v128.load(from + third), s = v128.load(from + fourth);
      const t = v128.load(from + fifth), u = v128.load(from + sixth);
      v128.store(STRIP + 2 * STEP * k, f64x2.shuffle(p, q, 0, 2));
      v128.store(STRIP + 2 * STEP * k + 16, f64x2.shuffle(r, s, 0, 2));
      v128.store(STRIP + 2 * STEP * k + 32, f64x2.shuffle(t, u, 0, 2));
      v128.store(STRIP + 2 * STEP * k + 48, f64x2.shuffle(p, q, 1, 3));
      v128.store(STRIP + 2 * STEP * k + 64, f64x2.shuffle(r, s, 1, 3));
      v128.store(STRIP + 2 * STEP * k + 80, f64x2.shuffle(t, u, 1, 3));
      from += 16;
    }
  } else {
    for (let row = 0; row < min(ROWS, rows); row++, from += lane) {
      for (let k = 0; k < depth; k++) {
        store<f64>(STRIP + STEP * k + bytes(row), load<f64>(from + k * inner));
      }
    }
  }
}

/** Where T[i][j] is, for the triangle T. */
export function entryAt(i: i32, j: i32): usize {
  return TRIANGLE + STEP * j + 8 * i;
}

/** value − T[i][j]·known. */
function less(value: v128, i: i32, j: i32, known: v128): v128 {
  return msub(splatAt(entryAt(i, j)), known, value);
}

/** value ÷ T[i][i]. */
function over(value: v128, i: i32): v128 {
  return f64x2.mul(value, splatAt(entryAt(i, i)));
}

/** Sets four entries to scale·sums, plus what the mask `kept` keeps of them. */
function put(at: usize, low: v128, high: v128, scale: v128, kept: v128): void {
  v128.store(at, madd(scale, low, v128.and(v128.load(at), kept)));
  v128.store(at, madd(scale, high, v128.and(v128.load(at, 16), kept)), 16);
}

/** The same for fewer than four. */
function putFew(at: usize, low: v128, high: v128, scale: v128, kept: v128, count: i32): void {
  if (count > 1) v128.store(at, madd(scale, low, v128.and(v128.load(at), kept)));
  if (count == 2) return;
  const last = at + bytes(count - 1), old = v128.and(v128.load64_zero(last), kept);
  v128.store64_lane(last, madd(scale, count == 1 ? low : high, old), 0);
}

/**
 * Up to six rows of C, four columns at a time, with the sums held in registers. At an edge it
 * computes a whole tile, reading past B and C, and stores only what exists.
 */
export function strip(
  c: usize,
  cRow: usize,
  b: usize,
  bInner: usize,
  bTile: usize,
  rows: i32,
  columns: i32,
  depth: i32,
  factor: f64,
  mode: i32,
): void {
  for (; columns > 0; columns -= 4, c += 32, b += bTile) {
    const low = registers(6, f64x2.splat(0));
    const high = registers(6, f64x2.splat(0));
    let right = b;
    // Unrolled up to 64.
    for (let k = 0; k < depth; k++) {
      const first = v128.load(right), second = v128.load(right, 16);
      // Unrolled up to 6.
      for (let i = 0; i < ROWS; i++) {
        const x = splatAt(STRIP + STEP * k + 8 * i);
        low[i] = madd(x, first, low[i]);
        high[i] = madd(x, second, high[i]);
      }
      right += bInner;
    }

    let row = c;
    if (mode == SOLVE) {
      // Unrolled up to 6.
      for (let i = 0; i < rows; i++) {
        low[i] = f64x2.sub(v128.load(row), low[i]);
        high[i] = f64x2.sub(v128.load(row, 16), high[i]);
        // Unrolled up to 6.
        for (let j = 0; j < i; j++) {
          low[i] = inline.always(less(low[i], i, j, low[j]));
          high[i] = inline.always(less(high[i], i, j, high[j]));
        }
        low[i] = inline.always(over(low[i], i));
        high[i] = inline.always(over(high[i], i));
        row += cRow;
      }
      row = c;
    }
    const scale = f64x2.splat(factor), kept = i32x4.splat(mode == ADD ? -1 : 0);
    if (columns >= 4) {
      // Unrolled up to 6.
      for (let i = 0; i < rows; i++) {
        inline.always(put(row, low[i], high[i], scale, kept));
        row += cRow;
      }
    } else {
      // Unrolled up to 6.
      for (let i = 0; i < rows; i++) {
        inline.always(putFew(row, low[i], high[i], scale, kept, columns));
        row += cRow;
      }
    }
  }
}
