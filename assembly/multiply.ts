import { dots } from "./dots.ts";
import { bytes } from "./simd.ts";
import { ADD, DEPTH, packStrip, ROWS, strip, WRITE } from "./strip.ts";

/** This many columns of packed B stay in the second-level cache. */
const WIDTH = 512;
const PACKED_B = memory.data(WIDTH * DEPTH * 8, 64);
/** With fewer rows of A, or a shorter step between the rows of B, B is read where it lies. */
const LEAST_ROWS = 24, LEAST_STEP = 64;
/** A product this deep, with no more rows or no more columns than this, is not packed at all. */
const LEAST_DOTTED = 128, MOST_DOTTED = 20;

const UPPER_RESULT = 1;
const LOWER_LEFT = 2;

/** Copies `lanes` (at most four) columns of B, interleaved. */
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
  const isNarrow = depth >= LEAST_DOTTED && min(rows, columns) <= MOST_DOTTED;
  if (isNarrow && aInner == 8 && bInner == 8 && shape != LOWER_LEFT) {
    dots(c, cRow, a, aRow, b, bColumn, rows, columns, depth, factor, add, shape == UPPER_RESULT);
    return;
  }
  const packed = bColumnStep != 1 || (rows >= LEAST_ROWS && bRowStep >= LEAST_STEP);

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
      for (let row = 0; row < rows; row += ROWS) {
        const skipped = shape == UPPER_RESULT ? max(0, row - column) : 0;
        const used = shape == LOWER_LEFT ? min(deep, row + ROWS - inner) : deep;
        if (skipped >= wide || (inner > 0 && used <= 0)) continue;
        // Packed tiles begin at multiples of four.
        const first = packed ? skipped & ~3 : skipped;
        packStrip(a + row * aRow + inner * aInner, aRow, aInner, rows - row, used);
        strip(
          c + row * cRow + bytes(column + first),
          cRow,
          right + first * (bTile >> 2),
          packed ? 32 : bInner,
          bTile,
          rows - row,
          wide - first,
          used,
          factor,
          add || inner > 0 ? ADD : WRITE,
        );
      }
    }
  }
}
