/** Hypotheses and other arithmetic in the reported terms, as estimates of their own. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import { badArgument } from "../../common/options.ts";
import { matchesTerm } from "../../common/phrases.ts";
import { parseCombination, parseHypothesis } from "../../formula/parse/parse_hypothesis.ts";
import type { Estimates } from "../../inference/tests.ts";
import type { Estimation } from "../estimation/estimation.ts";
import { combined, type Term } from "../estimation/findings.ts";

/** A factor's name or a pattern says that each of its terms is zero. */
function departuresOf(estimation: Estimation, hypothesis: string | RegExp): Term[] {
  const { terms } = estimation.findings, names = estimation.reported.terms;
  const isPattern = hypothesis instanceof RegExp;
  if (isPattern || (typeof hypothesis === "string" && !names.includes(hypothesis))) {
    const matched = terms.filter(({ name }) => matchesTerm(name, hypothesis));
    if (matched.length > 0) return matched;
  }
  if (isPattern) {
    throw new LeaveoutError(
      "unknown-term",
      `Cannot test ${hypothesis}: it matches no reported term. ${
        estimation.whyAbsent(hypothesis.source)
      }`,
    );
  }
  const { weights: multiples, value } = parseHypothesis(
    hypothesis,
    names,
    (name) => estimation.whyAbsent(name),
  );
  const claimed = combined(hypothesis, terms, multiples);
  return [{ ...claimed, estimate: claimed.estimate - value }];
}

/** Each hypothesis's estimate, less the value that it claims. */
export function readHypotheses(
  estimation: Estimation,
  hypotheses: readonly (string | RegExp)[],
): Estimates {
  if (hypotheses.length === 0) {
    throw badArgument('Give at least one hypothesis, as in test("x = 0").');
  }
  // Two patterns may match one term.
  const departures = new Set(
    hypotheses.flatMap((hypothesis) => departuresOf(estimation, hypothesis)),
  );
  return estimation.estimatesOf([...departures]);
}

/** The delta method, which is exact where the expression is linear. */
export function readCombination(
  estimation: Estimation,
  expression: string,
): Estimates & { linear: boolean } {
  const { terms, values } = estimation.reported,
    whyAbsent = (name: string): string => estimation.whyAbsent(name);
  const { value, gradient, linear } = parseCombination(expression, { terms, values, whyAbsent });
  const tangent = combined(expression, estimation.findings.terms, gradient);
  return { ...estimation.estimatesOf([{ ...tangent, estimate: value }]), linear };
}
