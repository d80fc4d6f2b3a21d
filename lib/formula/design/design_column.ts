import type { DesignColumn } from "./model_frame.ts";

/** One level of a categorical variable. A code of -1 makes the row's value NaN. */
export interface Dummy {
  readonly codes: Int32Array;
  readonly level: number;
}

/** The product of some numeric columns and some dummies. With neither, it is the constant. */
export function designColumn(
  name: string,
  reported: boolean,
  numbers: readonly Float64Array[],
  dummies: readonly Dummy[] = [],
): DesignColumn {
  return {
    name,
    reported,
    stored: numbers.length === 1 && dummies.length === 0 ? numbers[0] : undefined,
    write(rows, out) {
      if (numbers.length === 0) out.fill(1, 0, rows.length);
      else gather(numbers[0], rows, out);
      for (let k = 1; k < numbers.length; k++) multiply(numbers[k], rows, out);
      for (const { codes, level } of dummies) restrict(codes, level, rows, out);
    },
  };
}

function gather(values: Float64Array, rows: Int32Array, out: Float64Array): void {
  for (let i = 0; i < rows.length; i++) out[i] = values[rows[i]];
}

function multiply(values: Float64Array, rows: Int32Array, out: Float64Array): void {
  for (let i = 0; i < rows.length; i++) out[i] *= values[rows[i]];
}

function restrict(codes: Int32Array, level: number, rows: Int32Array, out: Float64Array): void {
  for (let i = 0; i < rows.length; i++) {
    const code = codes[rows[i]];
    // Multiplying keeps a missing number missing.
    if (code !== level) out[i] *= code < 0 ? NaN : 0;
  }
}
