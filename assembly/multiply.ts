import { bytes, madd, splatAt } from "./simd.ts";

// Deno checks the bounds of every access whose address is not a constant, and that costs more than
// the arithmetic. So each strip of A is packed at one address, and the loop over it is unrolled.

// Block sizes: the unrolled loop stays in the processor's cache of decoded instructions, and packed
// B in the second-level cache.
const DEPTH = 64;
const PAIRS = 32;
const WIDTH = 512;
const PACKED_A = memory.data(4 * DEPTH * 8, 64);
const PACKED_B = memory.data(WIDTH * DEPTH * 8, 64);
/** With fewer rows of A, or a shorter step between the rows of B, B is read where it lies. */
const LEAST_ROWS = 16, LEAST_STEP = 64;

const UPPER_RESULT = 1;
const LOWER_LEFT = 2;

/** Stores or adds one row of a tile, of which `columns` entries exist. */
function put(c: usize, low: v128, high: v128, columns: i32, scale: v128, add: bool): void {
  low = f64x2.mul(low, scale);
  high = f64x2.mul(high, scale);
  if (columns >= 2) v128.store(c, add ? f64x2.add(low, v128.load(c)) : low);
  if (columns >= 4) {
    v128.store(c, add ? f64x2.add(high, v128.load(c, 16)) : high, 16);
  } else if (columns & 1) {
    const last = c + bytes(columns - 1);
    const value = f64x2.extract_lane(columns == 1 ? low : high, 0);
    store<f64>(last, add ? value + load<f64>(last) : value);
  }
}

/**
 * Up to four rows of C from the packed strip of A, four columns at a time, with the sums held in
 * registers. At an edge it computes a whole tile, reading past B, and stores only what exists.
 */
function strip(
  c: usize,
  cRow: usize,
  b: usize,
  bInner: usize,
  bTile: usize,
  rows: i32,
  columns: i32,
  depth: i32,
  factor: f64,
  add: bool,
): void {
  for (; columns > 0; columns -= 4, c += 32, b += bTile) {
    let low0 = f64x2.splat(0), low1 = low0, low2 = low0, low3 = low0;
    let high0 = low0, high1 = low0, high2 = low0, high3 = low0;
    let right = b;
    // Unrolled up to DEPTH.
    for (let k = 0; k < depth; k++) {
      const low = v128.load(right), high = v128.load(right, 16);
      let x = splatAt(PACKED_A + 32 * k);
      low0 = madd(x, low, low0);
      high0 = madd(x, high, high0);
      x = splatAt(PACKED_A + 32 * k + 8);
      low1 = madd(x, low, low1);
      high1 = madd(x, high, high1);
      x = splatAt(PACKED_A + 32 * k + 16);
      low2 = madd(x, low, low2);
      high2 = madd(x, high, high2);
      x = splatAt(PACKED_A + 32 * k + 24);
      low3 = madd(x, low, low3);
      high3 = madd(x, high, high3);
      right += bInner;
    }
    const scale = f64x2.splat(factor);
    inline.always(put(c, low0, high0, columns, scale, add));
    if (rows > 1) inline.always(put(c + cRow, low1, high1, columns, scale, add));
    if (rows > 2) inline.always(put(c + 2 * cRow, low2, high2, columns, scale, add));
    if (rows > 3) inline.always(put(c + 3 * cRow, low3, high3, columns, scale, add));
  }
}

/** Copies `lanes` (at most four) rows of A or columns of B, interleaved. */
function pack(to: usize, from: usize, lane: usize, inner: usize, lanes: i32, depth: i32): void {
  if (lane == 8) {
    for (; depth > 0; depth--, to += 32, from += inner) {
      v128.store(to, v128.load(from));
      v128.store(to, v128.load(from, 16), 16);
    }
    return;
  }
  const second: usize = lanes > 1 ? lane : 0;
  const third: usize = lanes > 2 ? 2 * lane : 0;
  const fourth: usize = lanes > 3 ? 3 * lane : 0;
  for (; inner == 8 && depth >= 2; depth -= 2, to += 64, from += 16) {
    const p = v128.load(from), q = v128.load(from + second);
    const r = v128.load(from + third), s = v128.load(from + fourth);
    v128.store(to, f64x2.shuffle(p, q, 0, 2));
    v128.store(to, f64x2.shuffle(r, s, 0, 2), 16);
    v128.store(to, f64x2.shuffle(p, q, 1, 3), 32);
    v128.store(to, f64x2.shuffle(r, s, 1, 3), 48);
  }
  for (; depth > 0; depth--, to += 32, from += inner) {
    v128.store(to, v128.load64_lane(from + second, v128.load64_zero(from), 1));
    v128.store(to, v128.load64_lane(from + fourth, v128.load64_zero(from + third), 1), 16);
  }
}

/** `pack` for a strip of A, whose stores need no checks once the loops are unrolled. */
function packStrip(from: usize, lane: usize, inner: usize, lanes: i32, depth: i32): void {
  if (lane == 8) {
    // Unrolled up to DEPTH.
    for (let k = 0; k < depth; k++) {
      const low = v128.load(from), high = v128.load(from, 16);
      v128.store(PACKED_A + 32 * k, low);
      v128.store(PACKED_A + 32 * k + 16, high);
      from += inner;
    }
  } else if (inner == 8 && lanes >= 4) {
    const pairs = min(PAIRS, (depth + 1) >> 1);
    // Unrolled up to PAIRS.
    for (let k = 0; k < pairs; k++) {
      const p = v128.load(from), q = v128.load(from + lane);
      const r = v128.load(from + 2 * lane), s = v128.load(from + 3 * lane);
      v128.store(PACKED_A + 64 * k, f64x2.shuffle(p, q, 0, 2));
      v128.store(PACKED_A + 64 * k + 16, f64x2.shuffle(r, s, 0, 2));
      v128.store(PACKED_A + 64 * k + 32, f64x2.shuffle(p, q, 1, 3));
      v128.store(PACKED_A + 64 * k + 48, f64x2.shuffle(r, s, 1, 3));
      from += 16;
    }
  } else pack(PACKED_A, from, lane, inner, lanes, depth);
}

/**
 * C = factor·AB, or C += factor·AB. `shape` lets it skip the tiles below the diagonal of a
 * symmetric result, or the zeros of a lower triangular A.
 */
export function multiply(
  cAt: i32,
  cRowStep: i32,
  aAt: i32,
  aRowStep: i32,
  aColumnStep: i32,
  bAt: i32,
  bRowStep: i32,
  bColumnStep: i32,
  rows: i32,
  columns: i32,
  depth: i32,
  factor: f64,
  add: bool,
  shape: i32,
): void {
  const c = bytes(cAt), cRow = bytes(cRowStep);
  const a = bytes(aAt), aRow = bytes(aRowStep), aInner = bytes(aColumnStep);
  const b = bytes(bAt), bInner = bytes(bRowStep), bColumn = bytes(bColumnStep);
  const packed = bColumnStep != 1 || (rows >= LEAST_ROWS && bRowStep >= LEAST_STEP);
  // In AA′, each strip of A is among the packed tiles of B.
  const isGram = packed && a == b && aRow == bColumn && aInner == bInner && rows == columns;

  for (let inner = 0; inner < max(depth, 1); inner += DEPTH) {
    const deep = min(DEPTH, depth - inner);
    const bTile: usize = packed ? bytes(4 * deep) : 32;
    for (let column = 0; column < columns; column += WIDTH) {
      const wide = min(WIDTH, columns - column);
      let right = b + inner * bInner + column * bColumn;
      if (packed) {
        for (let j = 0; j < wide; j += 4) {
          pack(PACKED_B + (j >> 2) * bTile, right + j * bColumn, bColumn, bInner, wide - j, deep);
        }
        right = PACKED_B;
      }
      for (let row = 0; row < rows; row += 4) {
        const skipped = shape == UPPER_RESULT ? max(0, row - column) : 0;
        const used = shape == LOWER_LEFT ? min(deep, row + 4 - inner) : deep;
        if (skipped >= wide || (inner > 0 && used <= 0)) continue;
        if (isGram && row >= column && row < column + wide) {
          memory.copy(PACKED_A, PACKED_B + ((row - column) >> 2) * bTile, bTile);
        } else packStrip(a + row * aRow + inner * aInner, aRow, aInner, rows - row, used);
        strip(
          c + row * cRow + bytes(column + skipped),
          cRow,
          right + (skipped >> 2) * bTile,
          packed ? 32 : bInner,
          bTile,
          rows - row,
          wide - skipped,
          used,
          factor,
          add || inner > 0,
        );
      }
    }
  }
}
