import { LeaveoutError } from "../common/leaveout_error.ts";
import { quotedList } from "../common/phrases.ts";
import { whiten } from "../numeric/cholesky.ts";
import { fTail } from "../numeric/distributions.ts";
import type { EstimatorName } from "../variance/estimators.ts";
import { hotellingFreedom } from "../variance/estimators/cr2.ts";
import type { Variances } from "../variance/variances.ts";
import type { Coefficient, HypothesisTest } from "./results.ts";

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

/** Wald's statistic for all the estimates being zero. */
function waldStatistic({ terms, values, variances }: Estimates, name: EstimatorName): number {
  const matrix = variances.matrix(name), isRounding = variances.areRounding(name).includes(true);
  const refusal = (code: string, reason: string): LeaveoutError =>
    new LeaveoutError(code, `Cannot test ${quotedList(terms)}: the ${name} variance ${reason}`);
  if (matrix.to1DArray().some(Number.isNaN)) {
    throw refusal("undefined-variance", "is undefined. The fit's notes say why.");
  }
  if (isRounding) {
    throw refusal("undefined-variance", "is only rounding, as the residuals say nothing of it.");
  }
  const standard = whiten(matrix, values.map((value) => Float64Array.of(value)));
  if (standard) return standard.reduce((sum, [value]) => sum + value * value, 0);
  const mend = terms.length >= variances.fit.clusters || name === "CR2"
    ? "Test fewer hypotheses: there are too few clusters for these."
    : 'Use .vcov("calibrated") with one-way clusters, which is never negative.';
  throw refusal("not-positive-definite", `matrix is not positive definite. ${mend}`);
}

/** The estimator behind a test of this many hypotheses. */
export function testEstimator(name: EstimatorName, count: number): EstimatorName {
  return name === "calibrated" && count > 1 ? "CR2" : name;
}

/**
 * Tests that each hypothesis's departure is zero. One by t. Several by HTZ under CR2 and
 * calibrated, and otherwise by F on their least degrees of freedom.
 */
export function hypothesisTest(departures: Estimates, asked: EstimatorName): HypothesisTest {
  const { terms, values, variances } = departures, { design } = variances, count = terms.length;
  const name = testEstimator(asked, count);
  const about = { hypotheses: [...terms], estimator: name, numeratorDf: count };
  if (!whiten(design.products, design.contrasts)) {
    throw new LeaveoutError(
      "not-positive-definite",
      `Cannot test ${quotedList(terms)} jointly: one repeats or contradicts the ` +
        "others, so their variance matrix is not positive definite. Leave it out.",
    );
  }
  const wald = waldStatistic(departures, name);
  if (count === 1) {
    const statistic = Math.sign(values[0]) * Math.sqrt(wald), [df] = variances.freedom(name);
    return { ...about, statistic, df, p: variances.distribution(name, 0).p(statistic) };
  }
  const freedom = name === "CR2" ? hotellingFreedom(design) : Math.min(...variances.freedom(name));
  const df = name === "CR2" ? freedom - count + 1 : freedom,
    statistic = wald / count * df / freedom;
  if (df > 0) return { ...about, statistic, df, p: fTail(statistic, count, df) };
  throw new LeaveoutError(
    "no-degrees-of-freedom",
    `The clusters leave no degrees of freedom for a joint test of ${count} hypotheses. Test fewer.`,
  );
}
