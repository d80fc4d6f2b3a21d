import type { EstimatorName } from "../../variance/estimators.ts";
import type { Variances } from "../../variance/variances.ts";
import type { Coefficient } from "../results.ts";

/** Some coefficients of a fit, or combinations of them, with their variances. */
export interface Estimates {
  readonly terms: readonly string[];
  readonly values: readonly number[];
  readonly variances: Variances;
}

/** Each coefficient's test against zero, and its interval. */
export function coefficients(
  { terms, values, variances }: Estimates,
  name: EstimatorName,
  level: number,
): Coefficient[] {
  const errors = variances.standardErrors(name), freedom = variances.freedom(name);
  return terms.map((term, j) => {
    const estimate = values[j], se = errors[j], df = freedom[j], t = estimate / se;
    if (Number.isNaN(se)) return { term, estimate, se, t, df, p: NaN, lower: NaN, upper: NaN };
    const { p, critical } = variances.distribution(name, j), margin = critical(level) * se;
    return {
      term,
      estimate,
      se,
      t,
      df,
      p: p(t),
      lower: estimate - margin,
      upper: estimate + margin,
    };
  });
}
