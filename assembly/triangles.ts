import { bytes } from "./simd.ts";
import { ADD, entryAt, packStrip, ROWS, SOLVE, strip } from "./strip.ts";

/** Factors a block of up to six rows in place, and packs its transpose as the triangle. */
function factorTriangle(column: usize, step: usize, rows: i32, floors: usize): f64 {
  let product: f64 = 1;
  // Unrolled up to 6.
  for (let i = 0; i < rows; i++) {
    let at = column, squares: f64 = 0;
    // Unrolled up to 6.
    for (let j = 0; j < i; j++) {
      let entry = load<f64>(at);
      // Unrolled up to 6.
      for (let k = 0; k < j; k++) {
        entry -= load<f64>(entryAt(i, k)) * load<f64>(entryAt(j, k));
      }
      entry *= load<f64>(entryAt(j, j));
      store<f64>(at, entry);
      store<f64>(entryAt(i, j), entry);
      squares += entry * entry;
      at += step;
    }
    const pivot = load<f64>(at) - squares;
    const kept = pivot > (floors ? load<f64>(floors + 8 * i) : 0);
    const inverse = kept ? 1 / Math.sqrt(pivot) : 0;
    product *= kept ? pivot : 0;
    store<f64>(at, pivot * inverse);
    store<f64>(entryAt(i, i), inverse);
    column += 8;
  }
  return product;
}

/** Packs a lower triangle. A zero on its diagonal gives a zero row. */
function packTriangle(row: usize, lane: usize, inner: usize, rows: i32): void {
  // Unrolled up to 6.
  for (let i = 0; i < rows; i++) {
    let at = row;
    // Unrolled up to 6.
    for (let j = 0; j < i; j++) {
      store<f64>(entryAt(i, j), load<f64>(at));
      at += inner;
    }
    const pivot = load<f64>(at);
    store<f64>(entryAt(i, i), pivot == 0 ? 0 : 1 / pivot);
    row += lane;
  }
}

/**
 * The first `rows` rows of the upper Cholesky factor, in place; at most 64. A row whose pivot is not
 * above its floor becomes zero. Returns the product of the pivots, which is zero if any row did.
 */
export function choleskyStrip(at: i32, rowStep: i32, rows: i32, columns: i32, floors: i32): f64 {
  const step = bytes(rowStep);
  let product: f64 = 1;
  for (let first = 0; first < rows; first += ROWS) {
    const above = bytes(at + first), block = above + first * step, count = min(ROWS, rows - first);
    packStrip(above, 8, step, count, first);
    if (first > 0) strip(block, step, above, step, 32, count, count, first, -1, ADD);
    product *= factorTriangle(block, step, count, floors < 0 ? 0 : bytes(floors + first));
    const right = bytes(count), rest = columns - first - count;
    strip(block + right, step, above + right, step, 32, count, rest, first, 1, SOLVE);
  }
  return product;
}

/**
 * Overwrites B with R⁻¹B, or R⁻ᵀB, for upper triangular R of at most 64 rows. A zero row of R gives
 * a zero row.
 */
export function solveTriangle(
  rAt: i32,
  rRowStep: i32,
  bAt: i32,
  bRowStep: i32,
  size: i32,
  width: i32,
  transposed: bool,
): void {
  const r = bytes(rAt), rRow = bytes(rRowStep), b = bytes(bAt), bRow = bytes(bRowStep);
  for (let solved = 0; solved < size; solved += ROWS) {
    const count = min(ROWS, size - solved);
    if (transposed) {
      const above = r + bytes(solved);
      packStrip(above, 8, rRow, count, solved);
      packTriangle(above + solved * rRow, 8, rRow, count);
      strip(b + solved * bRow, bRow, b, bRow, 32, count, width, solved, 1, SOLVE);
    } else {
      // From the last row up.
      const last = size - 1 - solved, diagonal = r + last * rRow + bytes(last);
      packStrip(diagonal + 8, -rRow, 8, count, solved);
      packTriangle(diagonal, -rRow, -8, count);
      strip(
        b + last * bRow,
        -bRow,
        b + (last + 1) * bRow,
        bRow,
        32,
        count,
        width,
        solved,
        1,
        SOLVE,
      );
    }
  }
}
