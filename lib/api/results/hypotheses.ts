import { parseHypothesis } from "../../formula/parse/parse_hypothesis.ts";
import type { Hypothesis } from "../../inference/tests/hypothesis_test.ts";
import { addScaled, dot } from "../../numeric/matrix/vectors.ts";
import { badArgument } from "../../common/options.ts";
import type { Estimation } from "../estimation/estimation.ts";

/** Reads linear hypotheses about the reported terms. */
export function readHypotheses(
  estimation: Estimation,
  texts: readonly string[],
): (Hypothesis & { terms: string[] })[] {
  const { reported, regression } = estimation;
  if (texts.length === 0) throw badArgument('Give at least one hypothesis, as in test("x = 0").');
  const { contrasts, basis } = regression.solution, estimates = Float64Array.from(reported.values);
  return texts.map((text) => {
    const { weights, value } = parseHypothesis(
      text,
      reported.terms,
      (name) => estimation.whyAbsent(name),
    );
    const contrast = new Float64Array(basis.length);
    weights.forEach((weight, j) => addScaled(contrast, contrasts[j], weight));
    const terms = reported.terms.filter((_, j) => weights[j] !== 0);
    return { text, terms, contrast, departure: dot(weights, estimates) - value };
  });
}
