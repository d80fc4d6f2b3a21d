/** Tests and intervals for coefficients, and tests of several hypotheses at once. */

import { LeaveoutError } from "../common/messages.ts";
import { quotedList } from "../common/phrases.ts";
import { whiten } from "../numeric/cholesky.ts";
import { fTail } from "../numeric/distributions.ts";
import type { Way } from "../variance/clusters/linearized_fit.ts";
import { type EstimatorName, isKernel, offers } from "../variance/estimators.ts";
import { hotellingFreedom } from "../variance/estimators/cr2.ts";
import type { Variances } from "../variance/variances.ts";
import type { Coefficient, HypothesisTest } from "./results.ts";

/** Names some clusters, as in `the cluster "Ohio"`. */
export type ClusterNamer = (clusters: readonly number[], way?: Way) => string;

/** Some coefficients of a fit, or combinations of them, with their variances. */
export interface Estimates {
  readonly terms: readonly string[];
  readonly values: readonly number[];
  readonly variances: Variances;
  readonly nameClusters: ClusterNamer;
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

export function coefficients(all: Estimates, name: EstimatorName, level: number): Coefficient[] {
  return tests(all, name, level).map(({ term, estimate, se, t, ...rest }, j) => {
    return { term, estimate, se, t, df: all.variances.freedomAt(name, j, t), ...rest };
  });
}

/** With fewer degrees of freedom in its denominator, HTZ has next to no power. */
const LEAST_FOR_HTZ = 5;

/**
 * Tests that each hypothesis's departure is zero. One is tested by t, and several by Wald's F on
 * their least degrees of freedom, or under CR2 by Pustejovsky and Tipton's (2018) HTZ. The
 * calibrated test of several is HTZ where the design supports it, and otherwise Bonferroni's bound.
 */
export function hypothesisTest(departures: Estimates, name: EstimatorName): HypothesisTest {
  const { terms, variances } = departures, { design } = variances, count = terms.length;
  if (!whiten(design.products, design.contrasts)) {
    throw new LeaveoutError(
      "not-positive-definite",
      `Cannot test ${quotedList(terms)} jointly: one repeats or contradicts the ` +
        "others, so their variance matrix is not positive definite. Leave it out.",
    );
  }
  if (count === 1) return separateTests(departures, name);
  if (name === "CR2") return jointTest(departures, name, hotellingFreedom(design));
  if (name !== "calibrated") return jointTest(departures, name);
  const freedom = isCr2Sound(variances) ? hotellingFreedom(design) : NaN;
  return freedom - count + 1 >= LEAST_FOR_HTZ
    ? jointTest(departures, "CR2", freedom)
    : separateTests(departures, name);
}

/** CR2 is far too small for a hypothesis that needs a cluster. */
function isCr2Sound(variances: Variances): boolean {
  if (!offers(variances.fit, "CR2")) return false;
  // CR2's own pass finds those clusters, and then no other is made.
  variances.matrix("CR2");
  return variances.design.essential.every((clusters) => clusters.length === 0);
}

/** The least of the hypotheses' own p-values, times their number. */
function separateTests(departures: Estimates, name: EstimatorName): HypothesisTest {
  const { terms, values, variances } = departures, count = terms.length;
  const errors = variances.standardErrors(name);
  if (errors.some(Number.isNaN)) throw untestable(departures, name);
  const ts = values.map((value, j) => value / errors[j]);
  const ps = ts.map((t, j) => variances.distribution(name, j).p(t));
  const least = Math.max(0, ps.indexOf(Math.min(...ps)));
  const method = count === 1 ? "t" : "Bonferroni", statistic = ts[least];
  const df = variances.freedomAt(name, least, statistic), p = Math.min(1, count * ps[least]);
  return { hypotheses: [...terms], estimator: name, method, numeratorDf: count, statistic, df, p };
}

/** Wald's statistic as an F. With CR2's `hotelling` degrees of freedom, it is scaled as HTZ. */
function jointTest(departures: Estimates, name: EstimatorName, hotelling?: number): HypothesisTest {
  const { terms, values, variances } = departures, count = terms.length;
  const standard = variances.standardErrors(name).every((se) => se > 0) &&
    whiten(variances.matrix(name), values.map((value) => Float64Array.of(value)));
  const wald = standard ? standard.reduce((sum, [value]) => sum + value * value, 0) : NaN;
  if (Number.isNaN(wald)) throw untestable(departures, name);
  const freedom = hotelling ?? Math.min(...variances.freedom(name));
  const df = hotelling === undefined ? freedom : freedom - count + 1;
  if (!(df > 0)) {
    throw new LeaveoutError(
      "no-degrees-of-freedom",
      `The clusters leave no degrees of freedom for a joint test of ${count} hypotheses. Test ` +
        'fewer, or use .vcov("calibrated").',
    );
  }
  const method = hotelling === undefined ? "F" : "HTZ";
  const statistic = wald / count * df / freedom, p = fTail(statistic, count, df);
  return { hypotheses: [...terms], estimator: name, method, numeratorDf: count, statistic, df, p };
}

/** Why some estimates' variance gives no test. */
function untestable({ terms, variances }: Estimates, name: EstimatorName): LeaveoutError {
  const refusal = (code: string, reason: string): LeaveoutError =>
    new LeaveoutError(code, `Cannot test ${quotedList(terms)}: the ${name} variance ${reason}`);
  if (variances.matrix(name).to1DArray().some(Number.isNaN)) {
    return refusal("undefined-variance", "is undefined. The fit's notes say why.");
  }
  if (variances.areRounding(name).includes(true)) {
    return refusal("undefined-variance", "is only rounding, as the residuals say nothing of it.");
  }
  const indefinite = (mend: string): LeaveoutError =>
    refusal("not-positive-definite", `matrix is not positive definite. ${mend}`);
  if (name === "Conley") return indefinite("Test fewer hypotheses, or try another distance.");
  if (isKernel(name)) return indefinite("Test fewer hypotheses, or try clusters.");
  return terms.length >= variances.fit.clusters || name === "CR2"
    ? indefinite("Test fewer hypotheses: there are too few clusters for these.")
    : indefinite('Use .vcov("calibrated"), which is never negative.');
}
