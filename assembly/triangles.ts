import { scaleRow, subtractRows } from "./combine.ts";
import { bytes } from "./simd.ts";

/**
 * The first `rows` rows of the upper Cholesky factor, in place. A row whose pivot is not above its
 * floor becomes zero. Returns the product of the pivots, which is zero if any row did.
 */
export function choleskyStrip(at: i32, rowStep: i32, rows: i32, columns: i32, floors: i32): f64 {
  const step = bytes(rowStep);
  let product: f64 = 1;
  for (let j = 0; j < rows; j++) {
    const above = bytes(at + j), diagonal = above + j * step;
    inline.always(subtractRows(diagonal, above, step, above, step, j, columns - j, 1));
    const pivot = load<f64>(diagonal);
    const kept = pivot > (floors < 0 ? 0 : load<f64>(bytes(floors + j)));
    product *= kept ? pivot : 0;
    inline.always(scaleRow(diagonal, kept ? 1 / Math.sqrt(pivot) : 0, columns - j));
  }
  return product;
}

/** Overwrites B with R⁻¹B, or R⁻ᵀB, for upper triangular R. A zero row of R gives a zero row. */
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
  for (let solved = 0; solved < size; solved++) {
    const j = transposed ? solved : size - 1 - solved;
    const diagonal = r + j * rRow + bytes(j);
    const pivot = load<f64>(diagonal);
    const out = b + j * bRow;
    inline.always(subtractRows(
      out,
      transposed ? r + bytes(j) : diagonal + 8,
      transposed ? rRow : 8,
      transposed ? b : out + bRow,
      bRow,
      solved,
      width,
      pivot == 0 ? 0 : 1 / pivot,
    ));
  }
}
