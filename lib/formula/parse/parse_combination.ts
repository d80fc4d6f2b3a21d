import { type Coefficients, type Purpose, TermArithmetic } from "./term_arithmetic.ts";

const COMBINATION: Purpose = {
  code: "bad-combination",
  noun: "combination",
  verb: "combine",
  examples: '"a + b" or "a / (1 - b)"',
  linearOnly: false,
};

/** Arithmetic in a fit's terms, at the estimates. */
export interface Combination {
  readonly value: number;
  /** The exact derivative in each term. */
  readonly gradient: Float64Array;
  /** Whether the gradient is the same everywhere, so that the delta method is exact. */
  readonly linear: boolean;
}

/** Reads "a / (1 - b)". A term named `log(x)` wins over the log of a term named `x`. */
export function parseCombination(text: string, coefficients: Coefficients): Combination {
  const reader = new TermArithmetic(text, COMBINATION, coefficients);
  const result = reader.sum();
  const rest = reader.rest();
  if (/^[=<>!]/.test(rest)) {
    throw reader.fault('it has no right side. Write "a - b" for a = b, or use test().');
  }
  if (rest !== "") throw reader.fault("expected +, -, *, / or ^ here.");

  const { value, linear } = result, gradient = reader.gradientOf(result);
  if (!Number.isFinite(value) || !gradient.every(Number.isFinite)) {
    throw reader.refusal(
      "at the estimates it has no finite value or no derivative. Look for a division by zero, " +
        "or the log, root or power of a number that is not positive.",
    );
  }
  if (gradient.every((slope) => slope === 0)) {
    throw reader.refusal('it does not vary with any coefficient. Name one, as in "a + b".');
  }
  return { value, gradient, linear };
}
