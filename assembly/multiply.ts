import { bytes, madd, splatAt } from "./simd.ts";

// Block sizes: a packed strip of A stays in the first-level cache, and packed B in the second.
const DEPTH = 256;
const WIDTH = 256;
const PACKED_A = memory.data(4 * DEPTH * 8, 64);
const PACKED_B = memory.data(WIDTH * DEPTH * 8, 64);
const SMALLEST_PACKED = 40;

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
 * Up to four rows of C, four columns at a time, with the sums held in registers. At an edge it
 * computes a whole tile, reading past B and repeating a row of A, and stores only what exists.
 */
function strip(
  c: usize,
  cRow: usize,
  a: usize,
  aRow: usize,
  aInner: usize,
  b: usize,
  bInner: usize,
  bTile: usize,
  rows: i32,
  columns: i32,
  depth: i32,
  factor: f64,
  add: bool,
): void {
  const second: usize = rows > 1 ? aRow : 0;
  const third: usize = rows > 2 ? 2 * aRow : 0;
  const fourth: usize = rows > 3 ? 3 * aRow : 0;
  for (; columns > 0; columns -= 4, c += 32, b += bTile) {
    let low0 = f64x2.splat(0), low1 = low0, low2 = low0, low3 = low0;
    let high0 = low0, high1 = low0, high2 = low0, high3 = low0;
    let left = a, right = b;
    for (let i = depth; i > 0; i--, left += aInner, right += bInner) {
      const low = v128.load(right), high = v128.load(right, 16);
      let x = splatAt(left);
      low0 = madd(x, low, low0);
      high0 = madd(x, high, high0);
      x = splatAt(left + second);
      low1 = madd(x, low, low1);
      high1 = madd(x, high, high1);
      x = splatAt(left + third);
      low2 = madd(x, low, low2);
      high2 = madd(x, high, high2);
      x = splatAt(left + fourth);
      low3 = madd(x, low, low3);
      high3 = madd(x, high, high3);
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
  const second: usize = lanes > 1 ? lane : 0;
  const third: usize = lanes > 2 ? 2 * lane : 0;
  const fourth: usize = lanes > 3 ? 3 * lane : 0;
  for (; depth > 0; depth--, to += 32, from += inner) {
    v128.store(to, v128.load64_lane(from + second, v128.load64_zero(from), 1));
    v128.store(to, v128.load64_lane(from + fourth, v128.load64_zero(from + third), 1), 16);
  }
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
  const packed = bColumnStep != 1 || (rows >= SMALLEST_PACKED && columns >= SMALLEST_PACKED);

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
        const left = a + row * aRow + inner * aInner;
        const packLeft = aColumnStep != 1 && wide >= SMALLEST_PACKED;
        if (packLeft) pack(PACKED_A, left, aRow, aInner, rows - row, used);
        strip(
          c + row * cRow + bytes(column + skipped),
          cRow,
          packLeft ? PACKED_A : left,
          packLeft ? 8 : aRow,
          packLeft ? 32 : aInner,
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
