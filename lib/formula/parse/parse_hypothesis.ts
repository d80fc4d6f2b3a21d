import { OPERATIONS } from "./dual_numbers.ts";
import { type Purpose, TermArithmetic } from "./term_arithmetic.ts";

const HYPOTHESIS: Purpose = {
  code: "bad-hypothesis",
  noun: "hypothesis",
  verb: "test",
  examples: '"a = 0" or "a - 2*b = 1"',
  linearOnly: true,
};

/** Reads "a - 2*b = 1" as weights on the terms, and the value that their sum is said to have. */
export function parseHypothesis(
  text: string,
  terms: readonly string[],
  whyAbsent: (name: string) => string,
): { weights: Float64Array; value: number } {
  // At zero, a linear function's value is its constant.
  const values = new Float64Array(terms.length);
  const reader = new TermArithmetic(text, HYPOTHESIS, { terms, values, whyAbsent });
  const left = reader.sum();
  const difference = reader.accept("==") || reader.accept("=")
    ? OPERATIONS["-"](left, reader.sum())
    : left;
  const rest = reader.rest();
  if (/^[=,&]/.test(rest)) {
    throw reader.fault('give each equation as its own argument: test("a = b", "b = c").');
  }
  if (/^[<>!]/.test(rest)) throw reader.fault('only equalities can be tested. Write "=".');
  if (rest !== "") throw reader.fault("expected +, -, *, / or = here.");

  const weights = reader.gradientOf(difference), value = 0 - difference.value;
  if (!weights.every(Number.isFinite) || !Number.isFinite(value)) {
    throw reader.refusal("it divides by zero, or a number in it is too large.");
  }
  if (weights.every((weight) => weight === 0)) {
    throw reader.refusal('it says nothing about any coefficient. Name one, as in "a = 0".');
  }
  return { weights, value };
}
