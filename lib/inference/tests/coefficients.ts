import type { EstimatorName } from "../../variance/estimators.ts";
import type { Variances } from "../../variance/variances.ts";
import type { Coefficient } from "../results.ts";

/** Some coefficients of a fit, or combinations of them, with their variances. */
export interface Estimates {
  readonly terms: readonly string[];
  readonly values: readonly number[];
  readonly variances: Variances;
}

/** Each coefficient's test against zero, and its interval, without the degrees of freedom. */
export function tests(
  { terms, values, variances }: Estimates,
  name: EstimatorName,
  level: number,
): Omit<Coefficient, "df">[] {
  return variances.standardErrors(name).map((se, j) => {
    const term = terms[j], estimate = values[j], t = estimate / se;
    if (Number.isNaN(se)) return { term, estimate, se, t, p: NaN, lower: NaN, upper: NaN };
    const { p, critical } = variances.distribution(name, j), margin = critical(level) * se;
    return { term, estimate, se, t, p: p(t), lower: estimate - margin, upper: estimate + margin };
  });
}

export function coefficients(
  estimates: Estimates,
  name: EstimatorName,
  level: number,
): Coefficient[] {
  const rows = tests(estimates, name, level), freedom = estimates.variances.freedom(name);
  return rows.map(({ p, lower, upper, ...rest }, j) => ({
    ...rest,
    df: freedom[j],
    p,
    lower,
    upper,
  }));
}
