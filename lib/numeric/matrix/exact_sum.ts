/** Splits a double into halves whose products are exact. */
const SPLITTER = 2 ** 27 + 1;

function upperHalf(value: number): number {
  const scaled = SPLITTER * value;
  return scaled - (scaled - value);
}

/** sums += factor·values, with the rounding of each product and each addition kept in `errors`. */
export function addScaledExactly(
  sums: Float64Array,
  errors: Float64Array,
  values: Float64Array,
  factor: number,
): void {
  const a = upperHalf(factor), b = factor - a;
  for (let i = 0; i < sums.length; i++) {
    const c = upperHalf(values[i]), d = values[i] - c, term = factor * values[i];
    const total = sums[i] + term, taken = total - sums[i];
    errors[i] += (a * c - term + a * d + b * c + b * d) +
      (sums[i] - (total - taken) + (term - taken));
    sums[i] = total;
  }
}
