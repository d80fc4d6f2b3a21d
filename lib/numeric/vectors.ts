/** Arithmetic on whole arrays. */

// The loops are unrolled partly because V8 inlines a shorter one where it then runs far slower.

export function dot(a: Float64Array, b: Float64Array): number {
  // Two sums, so that one addition need not wait for the last.
  let even = 0, odd = 0, i = 0;
  for (; i + 1 < a.length; i += 2) {
    even += a[i] * b[i];
    odd += a[i + 1] * b[i + 1];
  }
  return even + odd + (i < a.length ? a[i] * b[i] : 0);
}

export function sum(values: ArrayLike<number>): number {
  // Four sums, for the same reason.
  let a = 0, b = 0, c = 0, d = 0;
  const head = values.length % 4;
  for (let i = 0; i < head; i++) a += values[i];
  for (let i = head; i < values.length; i += 4) {
    a += values[i];
    b += values[i + 1];
    c += values[i + 2];
    d += values[i + 3];
  }
  return a + b + c + d;
}

/** out += factor·values. */
export function addScaled(out: Float64Array, values: Float64Array, factor: number): Float64Array {
  let i = out.length % 4;
  for (let k = 0; k < i; k++) out[k] += factor * values[k];
  for (; i < out.length; i += 4) {
    out[i] += factor * values[i];
    out[i + 1] += factor * values[i + 1];
    out[i + 2] += factor * values[i + 2];
    out[i + 3] += factor * values[i + 3];
  }
  return out;
}

/** out *= factor. */
export function scale(out: Float64Array, factor: number): Float64Array {
  let i = out.length % 4;
  for (let k = 0; k < i; k++) out[k] *= factor;
  for (; i < out.length; i += 4) {
    out[i] *= factor;
    out[i + 1] *= factor;
    out[i + 2] *= factor;
    out[i + 3] *= factor;
  }
  return out;
}

/** out *= factors, entry by entry. */
export function multiplyEach(out: Float64Array, factors: Float64Array): Float64Array {
  let i = out.length % 4;
  for (let k = 0; k < i; k++) out[k] *= factors[k];
  for (; i < out.length; i += 4) {
    out[i] *= factors[i];
    out[i + 1] *= factors[i + 1];
    out[i + 2] *= factors[i + 2];
    out[i + 3] *= factors[i + 3];
  }
  return out;
}

/** a·b over each run of entries from starts[g] to starts[g + 1]. */
export function dotByRun(a: Float64Array, b: Float64Array, starts: Int32Array): Float64Array {
  const sums = new Float64Array(starts.length - 1);
  for (let g = 0; g < sums.length; g++) {
    let total = 0;
    for (let i = starts[g], end = starts[g + 1]; i < end; i++) total += a[i] * b[i];
    sums[g] = total;
  }
  return sums;
}

/** Writes to `out` each run of entries times its own factor. */
export function scaleByRun(
  out: Float64Array,
  values: Float64Array,
  factors: Float64Array,
  starts: Int32Array,
): Float64Array {
  for (let g = 0; g < factors.length; g++) {
    for (let i = starts[g], end = starts[g + 1]; i < end; i++) out[i] = factors[g] * values[i];
  }
  return out;
}

export function range(values: Float64Array): [least: number, greatest: number] {
  let least = Infinity, greatest = -Infinity;
  for (let i = 0; i < values.length; i++) {
    if (values[i] < least) least = values[i];
    if (values[i] > greatest) greatest = values[i];
  }
  return [least, greatest];
}

/** The first place from `low` whose value is at least `least`, or else `high`. The values ascend. */
export function lowerBound(values: Int32Array, least: number, low: number, high: number): number {
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] < least) low = middle + 1;
    else high = middle;
  }
  return low;
}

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
