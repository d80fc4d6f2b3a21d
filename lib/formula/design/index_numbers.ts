/** Numbers, replaced by small whole codes. */
export interface NumberIndex {
  /** In [0, count), or -1 where the number is NaN. Some codes may be unused. */
  readonly codes: Int32Array;
  /** At most the number of values. */
  readonly count: number;
  /** Whether no code is -1. */
  readonly complete: boolean;
  value(code: number): number;
}

/** Gives equal numbers equal codes. */
export function indexNumbers(values: Float64Array): NumberIndex {
  const codes = new Int32Array(values.length);
  return byOffset(values, codes) ?? byLookup(values, codes);
}

/** Whole numbers in a narrow range are their own codes, less the least of them. */
function byOffset(values: Float64Array, codes: Int32Array): NumberIndex | undefined {
  let least = 0x7fffffff;
  let greatest = -0x80000000;
  let complete = true;
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    const whole = value | 0;
    if (whole === value) {
      codes[i] = whole;
      if (whole < least) least = whole;
      if (whole > greatest) greatest = whole;
    } else if (!Number.isNaN(value)) return undefined;
    else complete = false;
  }
  const count = Math.max(0, greatest - least + 1);
  if (count > values.length) return undefined;
  if (least !== 0) subtract(codes, least);
  if (!complete) markMissing(codes, values);
  return { codes, count, complete, value: offsetBy(least) };
}

// Each loop has a function of its own, so that each is compiled with its own type feedback.
function subtract(codes: Int32Array, offset: number): void {
  for (let i = 0; i < codes.length; i++) codes[i] -= offset;
}

function markMissing(codes: Int32Array, values: Float64Array): void {
  for (let i = 0; i < codes.length; i++) if (Number.isNaN(values[i])) codes[i] = -1;
}

function offsetBy(offset: number): (code: number) => number {
  return (code) => code + offset;
}

function byLookup(values: Float64Array, codes: Int32Array): NumberIndex {
  const known = new Map<number, number>();
  let complete = true;
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    if (Number.isNaN(value)) {
      codes[i] = -1;
      complete = false;
      continue;
    }
    // Panels come sorted, so the last row often has the answer.
    let code = i > 0 && value === values[i - 1] ? codes[i - 1] : known.get(value);
    if (code === undefined) known.set(value, code = known.size);
    codes[i] = code;
  }
  const distinct = Float64Array.from(known.keys());
  return { codes, count: distinct.length, complete, value: (code) => distinct[code] };
}
