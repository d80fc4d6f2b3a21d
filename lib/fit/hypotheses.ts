import { parseHypothesis } from "../formula/parse_hypothesis.ts";
import type { Hypothesis } from "../inference/hypothesis_test.ts";
import { addScaled, dot } from "../linalg/vectors.ts";
import { badArgument } from "../options.ts";
import type { Estimation } from "./estimation.ts";

/** Reads linear hypotheses about the reported terms. */
export function readHypotheses(
  { reported, regression }: Estimation,
  texts: readonly string[],
): Hypothesis[] {
  if (texts.length === 0) throw badArgument('Give at least one hypothesis, as in test("x = 0").');
  const { contrasts, basis } = regression.solution, estimates = Float64Array.from(reported.values);
  return texts.map((text) => {
    const { weights, value } = parseHypothesis(text, reported.terms);
    const contrast = new Float64Array(basis.length);
    weights.forEach((weight, j) => addScaled(contrast, contrasts[j], weight));
    return { text, contrast, departure: dot(weights, estimates) - value };
  });
}
