/** What a fit with instruments says beyond its coefficients. */

import type { Note } from "../../common/messages.ts";
import { badArgument, ifDefined, LeaveoutError, termNote } from "../../common/messages.ts";
import { memoize, once } from "../../common/once.ts";
import { counted, namesOf, quotedList, shown, suggestion } from "../../common/phrases.ts";
import type { InstrumentSummary, Strength } from "../../display/views/describe_instruments.ts";
import { acceptedValues } from "../../inference/anderson_rubin.ts";
import type { AndersonRubin, Overidentification } from "../../inference/results.ts";
import { type Estimates, hypothesisTest } from "../../inference/tests.ts";
import { needCluster } from "../../inference/variance_notes.ts";
import { gramSchmidt, type Stages } from "../../models/instruments.ts";
import { whiten } from "../../numeric/cholesky.ts";
import { fTail } from "../../numeric/distributions.ts";
import { dot } from "../../numeric/vectors.ts";
import { isPerfectFit, residualVariance } from "../../variance/clusters/linearized_fit.ts";
import type { EstimatorName } from "../../variance/estimators.ts";
import { isKernel, offers, requireIndependence } from "../../variance/estimators.ts";
import type { Estimation } from "../estimation/estimation.ts";

/** Staiger and Stock's (1997) rule of thumb for the first stage's F. */
const WEAK = 10;
/** Mikusheva and Sun's (2022) cutoff for (F − 1)√(L/2) under jackknife IV. */
const WEAK_JACKKNIFE = 4.14;
/** From this many weak instruments on, jackknife IV is advised. */
const MANY = 5;
/** HTZ costs the square of the instruments, so past this many a table has no Anderson-Rubin set. */
const MOST_FOR_TABLE = 10;
/** F on so many degrees of freedom is χ² over its own. */
const ENDLESS = 1e12;

class Instruments {
  readonly #strengths = new Map<EstimatorName, Strength[]>();
  #accepted?: AndersonRubin["intervals"];

  constructor(readonly estimation: Estimation, readonly stages: Stages) {}

  /** The place of a term's first stage among the stages. */
  stageOf(term: string | undefined): number {
    const { instrumented } = this.stages;
    if (term === undefined) {
      if (instrumented.length === 1) return 1;
      throw badArgument(`Name one of the instrumented terms ${quotedList(instrumented)}.`);
    }
    if (instrumented.includes(term)) return 1 + instrumented.indexOf(term);
    const mend = suggestion(String(term), instrumented);
    throw new LeaveoutError("unknown-term", `${shown(term)} is not instrumented. ${mend}`);
  }

  /** The test of one value, and the instruments' coefficients that it tests. */
  andersonRubin(value: number): [AndersonRubin, Estimates] {
    if (!Number.isFinite(value)) {
      throw badArgument(`andersonRubin takes a number, but this is ${shown(value)}.`);
    }
    const { estimation, stages } = this, { findings, choices: { level } } = estimation;
    if (stages.instrumented.length > 1) {
      throw new LeaveoutError(
        "needs-one-instrumented",
        "The Anderson-Rubin test needs one instrumented term. To test that every instrumented " +
          "coefficient is zero, test the instruments in reducedForm().",
      );
    }
    const mend = "To test that the coefficient is zero, test the instruments in reducedForm().";
    requireIndependence(estimation.estimator, "The Anderson-Rubin test", mend);
    const { terms, linearized } = stages.regress([1, -value]);
    const tested = estimation.estimatesOf(terms, linearized);
    const test = hypothesisTest(tested, "calibrated"), { method, statistic, p } = test;
    const { estimate } = findings.terms.find(({ name }) => name === stages.instrumented[0])!;
    this.#accepted ??= acceptedValues(test, tested.variances, stages.regress, estimate, level);
    return [{ method, statistic, p, intervals: structuredClone(this.#accepted) }, tested];
  }

  /** Whether a table has the Anderson-Rubin set, if its variance is defined. */
  get #showsSet(): boolean {
    const { instrumented, instruments } = this.stages, { linearized, estimator } = this.estimation;
    return instrumented.length === 1 && instruments.length <= MOST_FOR_TABLE &&
      !isKernel(estimator) && offers(linearized, "calibrated");
  }

  /**
   * Each term's effective F (Montiel Olea and Pflueger, 2013). With several terms it is for what is
   * left of each once the others are fitted to it (Sanderson and Windmeijer, 2016), which is its row
   * of (X̂′X̂)⁻¹ times X.
   */
  strengths(estimator: EstimatorName): Strength[] {
    const { instrumented, instruments } = this.stages, { terms } = this.estimation.findings;
    const contrasts = instrumented.map((term) => terms.find(({ name }) => name === term)!.contrast);
    const factor = instruments.length / (instruments.length - instrumented.length + 1);
    return memoize(this.#strengths, estimator, () =>
      instrumented.map((term, j) => {
        const own = contrasts[j], multiples = contrasts.map((x) => dot(own, x) / dot(own, own));
        const { orthonormal, linearized } = this.stages.regress([0, ...multiples]);
        const estimates = this.estimation.estimatesOf(orthonormal, linearized);
        const statistic = factor * (ifDefined(() => effectiveF(estimates, estimator)) ?? NaN);
        return { term, statistic };
      }));
  }

  /** The warning that the F statistics under this estimator call for. */
  weakNotes(estimator: EstimatorName): Note[] {
    const { instrumented, instruments } = this.stages;
    const weak = this.strengths(estimator).filter(({ statistic }) => !(statistic >= WEAK));
    if (weak.length === 0) return [];
    const isKnown = weak.every(({ statistic }) => !Number.isNaN(statistic));
    const terms = weak.map(({ term }) => term);
    const start = `The first stage ${isKnown ? "is" : "may be"} weak for `;
    const rest =
      `: the ${instrumented.length > 1 ? "conditional " : ""}effective F is under ${WEAK}` +
      `${isKnown ? "" : " or undefined"}, so the usual test and interval may mislead.` +
      (this.#showsSet ? " The Anderson-Rubin ones hold." : "");
    const isMany = instruments.length >= MANY && instrumented.length === 1 &&
      this.estimation.linearized.clustering !== "two-way";
    const advice = "So many instruments bias the estimate toward least squares, and " +
      ".jackknifeIv() removes that bias.";
    return [termNote("weak-instruments", [start, { terms }, rest], isMany ? advice : "")];
  }

  /** The test of zero. It is costly, so a table under another estimator has it only if F is weak. */
  readonly shownSet = once(() => {
    const { estimator } = this.estimation;
    const isShown = this.#showsSet &&
      (estimator === "calibrated" || this.weakNotes(estimator).length > 0);
    return isShown ? ifDefined(() => this.andersonRubin(0)[0]) : undefined;
  });

  setNotes(): Note[] {
    const intervals = this.shownSet()?.intervals;
    if (intervals?.length === 0) {
      const message = "The Anderson-Rubin set is empty: the instruments disagree, so that no one " +
        "value suits them all.";
      return [{ code: "empty-set", message }];
    }
    const message = "The Anderson-Rubin set is unbounded: the instruments are too weak to rule " +
      "out any size of effect.";
    return intervals?.flat().every(Number.isFinite) === false
      ? [{ code: "unbounded-set", message }]
      : [];
  }

  /**
   * Hansen's (1982) J: the least of m′S⁻¹m over β, where m holds the instruments' products with
   * y − Xβ, and S is their variance at the two-stage residuals. Under `iid` it is Sargan's (1958).
   */
  overidentification(): Overidentification {
    const { instrumented, instruments } = this.stages, { estimation } = this;
    const df = instruments.length - instrumented.length;
    if (df === 0) {
      throw new LeaveoutError(
        "needs-spare-instruments",
        "overidentification() needs more instruments than instrumented terms, and this model has " +
          `${instruments.length} of each. Add an instrument.`,
      );
    }
    const places = [...instrumented.keys(), instrumented.length];
    const [y, ...xs] = places.map((place) =>
      this.stages.regress(places.map((other) => Number(other === place))).orthonormal
    );
    const fit = this.stages.structural(), { variances } = estimation.estimatesOf(y, fit);
    const { estimator } = estimation, isSargan = estimator === "iid";
    const name = isSargan || isKernel(estimator) ? estimator : "CR0";
    // S has no small-sample factor.
    const variance = variances.matrix(name).clone().div(
      isKernel(name) ? estimation.kernel(name).factor : isSargan ? fit.n / fit.residualFreedom : 1,
    );
    const moments = y.map((_, i) => Float64Array.from([...xs, y], (terms) => terms[i].estimate));
    const standard = variances.standardErrors(name).every((se) => se > 0) &&
      (isSargan || instruments.length <= fit.clusters) && whiten(variance, moments);
    if (!standard) {
      throw new LeaveoutError(
        "not-positive-definite",
        "Cannot test the spare instruments: the variance of their products with the residuals is " +
          "singular. Use fewer instruments, or more clusters.",
      );
    }
    const columns = places.map((j) => Float64Array.from(standard, (row) => row[j]));
    let statistic = NaN;
    // The last length is that of y's residual on the instrumented terms.
    gramSchmidt(columns, (_, length) => statistic = length ** 2);
    return { statistic, df, p: fTail(statistic / df, df, ENDLESS) };
  }

  /** All that the table says of the instruments. */
  summary(estimator: EstimatorName): InstrumentSummary {
    return {
      instruments: namesOf(this.stages.instruments),
      estimator: this.estimation.label(estimator),
      strengths: this.strengths(estimator),
      andersonRubin: this.shownSet(),
      overidentification: ifDefined(() => this.overidentification()),
    };
  }
}

/** The orthonormal instruments' squared coefficients over their variances, each summed. */
function effectiveF(estimates: Estimates, estimator: EstimatorName): number {
  const { values, variances } = estimates;
  if (isPerfectFit(variances.fit)) return Infinity;
  const total = variances.matrix(estimator).trace();
  if (!(total > 0) || variances.areRounding(estimator).every(Boolean)) return NaN;
  // Residuals say nothing of an instrument that lies in one cluster, as a judge's dummy may.
  const isSmall = total < values.length * residualVariance(variances.fit) / 2;
  if (isSmall && estimator !== "calibrated" && needCluster(estimates).includes(true)) return NaN;
  return values.reduce((sum, value) => sum + value * value, 0) / total;
}

/** What a table or a comparison reads, under either method. */
type FirstStages = Pick<Instruments, "strengths" | "weakNotes" | "setNotes" | "summary">;

const KNOWN = new WeakMap<Estimation, Instruments>();

export function instrumentsOf(estimation: Estimation): FirstStages | undefined {
  const { stages, jackknife, terms } = estimation.findings;
  if (jackknife === undefined) return stages && requireInstruments(estimation, "");
  const { instruments, count, strength } = jackknife;
  const strengths = [{ term: terms[0].name, statistic: strength }];
  const rest = `: (F − 1)√(L/2) is under ${WEAK_JACKKNIFE} for its ` +
    `${counted(count, "instrument")}, so the test and interval may mislead.`;
  const wording = ["The first stage is weak for ", { terms: namesOf(terms) }, rest];
  const isWeak = (strength - 1) * Math.sqrt(count / 2) < WEAK_JACKKNIFE;
  return {
    strengths: () => strengths,
    weakNotes: () => isWeak ? [termNote("weak-instruments", wording)] : [],
    setNotes: () => [],
    summary: (name) => ({ instruments, estimator: estimation.label(name), strengths }),
  };
}

export function requireInstruments(estimation: Estimation, method: string): Instruments {
  const { stages, jackknife } = estimation.findings;
  if (stages) return memoize(KNOWN, estimation, () => new Instruments(estimation, stages));
  if (jackknife) {
    const fault = `${method}() is for two-stage least squares.`;
    throw new LeaveoutError("needs-two-stages", `${fault} Leave out .jackknifeIv() to call it.`);
  }
  const fault = `${method}() is for a fit with instruments, as in lm(data, "y ~ w").iv("x ~ z").`;
  throw new LeaveoutError("needs-instruments", `${fault} This one has none: use tidy() or test().`);
}
