import type { EstimatorName } from "../../variance/estimator_name.ts";
import type { Variances } from "../../variance/variances.ts";
import { criticalValue, twoSidedP } from "../../numeric/probability/distributions.ts";
import type { Coefficient } from "../results.ts";

/** Some coefficients of a fit, with their variances. */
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
  const freedom = variances.freedom(name), errors = variances.standardErrors(name);
  return terms.map((term, j) => {
    const estimate = values[j], se = errors[j], df = freedom[j], t = estimate / se;
    const margin = criticalValue(level, df) * se;
    return {
      term,
      estimate,
      se,
      t,
      df,
      p: twoSidedP(t, df),
      lower: estimate - margin,
      upper: estimate + margin,
    };
  });
}
