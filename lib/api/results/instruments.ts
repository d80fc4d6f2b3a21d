/** What a fit with instruments says beyond its coefficients. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import type { Note } from "../../common/note.ts";
import { memoize } from "../../common/once.ts";
import { quotedList, shown, suggestion } from "../../common/phrases.ts";
import type { InstrumentSummary } from "../../display/views/describe_instruments.ts";
import { andersonRubin } from "../../inference/anderson_rubin.ts";
import type { AndersonRubin } from "../../inference/results.ts";
import { type Estimates, hypothesisTest, testEstimator } from "../../inference/tests.ts";
import { dot } from "../../numeric/vectors.ts";
import type { EstimatorName } from "../../variance/estimators.ts";
import { isPerfectFit } from "../../variance/clusters/linearized_fit.ts";
import type { Estimation } from "../estimation/estimation.ts";
import type { Stages } from "../estimation/findings.ts";

/** Staiger and Stock's rule of thumb for the first stage's F. */
const WEAK = 10;
/** HTZ costs the square of the instruments, so past this many a table does without it. */
const MOST_FOR_HTZ = 10;

/** A result, or nothing where a variance that it needs is undefined or out of reach. */
function ifDefined<T>(compute: () => T): T | undefined {
  try {
    return compute();
  } catch (error) {
    if (!(error instanceof LeaveoutError)) throw error;
  }
}

export class Instruments {
  readonly #firstStages = new Map<number, Estimates>();
  #andersonRubin?: (value: number) => AndersonRubin;
  #summary?: InstrumentSummary;

  constructor(readonly estimation: Estimation, readonly stages: Stages) {}

  /** The place of a term's first stage among the stages' outcomes. */
  outcomeOf(term: string | undefined): number {
    const { instrumented } = this.stages;
    if (term === undefined && instrumented.length === 1) return 1;
    if (instrumented.includes(term!)) return 1 + instrumented.indexOf(term!);
    throw term === undefined
      ? new LeaveoutError(
        "bad-argument",
        `Name one of the instrumented terms ${quotedList(instrumented)}.`,
      )
      : new LeaveoutError(
        "unknown-term",
        `${shown(term)} is not instrumented. ${suggestion(String(term), instrumented)}`,
      );
  }

  #regress(multiples: readonly number[]): Estimates {
    const { terms, linearized } = this.stages.regress(multiples);
    return this.estimation.estimatesOf(terms, linearized);
  }

  /** The instruments' coefficients in one instrumented term's first stage. */
  firstStage(place: number): Estimates {
    const multiples = [0, ...this.stages.instrumented.map((_, j) => Number(j === place))];
    return memoize(this.#firstStages, place, () => this.#regress(multiples));
  }

  andersonRubin(value: number): AndersonRubin {
    const { linearized, findings: { terms }, choices: { level } } = this.estimation,
      { instrumented } = this.stages;
    const refusal = (code: string, need: string): LeaveoutError =>
      new LeaveoutError(
        code,
        `The Anderson-Rubin test needs ${need}. To test that every instrumented coefficient is ` +
          "zero, test the instruments in reducedForm().",
      );
    if (instrumented.length > 1) throw refusal("needs-one-instrumented", "one instrumented term");
    if (linearized.clustering === "two-way") throw refusal("needs-one-way", "one-way clusters");
    if (this.#andersonRubin === undefined) {
      const { estimate } = terms.find(({ name }) => name === instrumented[0])!;
      const atEstimate = this.#regress([1, -estimate]), firstStage = this.firstStage(0);
      const [u, x] = [atEstimate, firstStage].map(({ variances }) => variances.fit);
      const step = Math.sqrt(
        u.residualSquares / (isPerfectFit(x) ? x.outcomeSquares : x.residualSquares),
      );
      const aStepAway = this.#regress([1, -estimate - step]);
      this.#andersonRubin = andersonRubin(
        { atEstimate, firstStage, aStepAway, step },
        estimate,
        level,
      );
    }
    return this.#andersonRubin(value);
  }

  /** The model's estimator, or CR1 where that is out of reach. */
  get #strengthEstimator(): EstimatorName {
    const { estimator, linearized } = this.estimation, count = this.stages.instruments.length;
    const name = testEstimator(estimator, count);
    const needsBlocks = !["CR0", "CR1", "iid"].includes(name);
    return (needsBlocks && linearized.obstacle) || (name === "CR2" && count > MOST_FOR_HTZ)
      ? "CR1"
      : name;
  }

  #strength(estimates: Estimates): number {
    if (isPerfectFit(estimates.variances.fit)) return Infinity;
    const test = ifDefined(() => hypothesisTest(estimates, this.#strengthEstimator));
    return test === undefined ? NaN : test.statistic ** (test.numeratorDf === 1 ? 2 : 1);
  }

  /**
   * Sanderson and Windmeijer's F, for what is left of a term once the other instrumented ones are
   * fitted to it. That remainder is its row of (X̂′X̂)⁻¹ times X.
   */
  #conditionalStrength(place: number): number {
    const { instrumented, instruments } = this.stages, { terms } = this.estimation.findings;
    const contrasts = instrumented.map((term) => terms.find(({ name }) => name === term)!.contrast);
    const remainder = this.#regress([0, ...contrasts.map((other) => dot(contrasts[place], other))]);
    return this.#strength(remainder) * instruments.length /
      (instruments.length - instrumented.length + 1);
  }

  get summary(): InstrumentSummary {
    const { instrumented, instruments } = this.stages;
    return this.#summary ??= {
      instruments,
      estimator: this.#strengthEstimator,
      strengths: instrumented.map((term, j) => ({
        term,
        statistic: this.#strength(this.firstStage(j)),
        conditional: instrumented.length > 1 ? this.#conditionalStrength(j) : undefined,
      })),
      andersonRubin: instruments.length > MOST_FOR_HTZ
        ? undefined
        : ifDefined(() => this.andersonRubin(0)),
    };
  }

  get notes(): Note[] {
    const { strengths, andersonRubin } = this.summary, notes: Note[] = [];
    const weak = strengths.filter(({ statistic, conditional = statistic }) =>
      !(Math.min(statistic, conditional) >= WEAK)
    );
    if (weak.length > 0) {
      const isKnown = weak.every(({ statistic, conditional = 0 }) =>
        !Number.isNaN(statistic + conditional)
      );
      notes.push({
        code: "weak-instruments",
        message:
          `The first stage ${isKnown ? "is" : "may be"} weak for ${
            quotedList(weak.map(({ term }) => term))
          }: ` +
          `F is under ${WEAK}${
            isKnown ? "" : " or undefined"
          }, so the usual test and interval may mislead.` +
          (andersonRubin ? " The Anderson-Rubin ones hold." : ""),
      });
    }
    if (andersonRubin?.intervals.flat().some((end) => !Number.isFinite(end))) {
      const message =
        "The Anderson-Rubin set is unbounded: the instruments are too weak to rule out any size of effect.";
      notes.push({ code: "unbounded-set", message });
    }
    if (andersonRubin?.intervals.length === 0) {
      const message =
        "The Anderson-Rubin set is empty: the instruments disagree, so that no one value suits them all.";
      notes.push({ code: "empty-set", message });
    }
    return notes;
  }
}

const KNOWN = new WeakMap<Estimation, Instruments>();

export function instrumentsOf(estimation: Estimation): Instruments | undefined {
  const { stages } = estimation.findings;
  return stages && memoize(KNOWN, estimation, () => new Instruments(estimation, stages));
}

export function requireInstruments(estimation: Estimation, method: string): Instruments {
  const instruments = instrumentsOf(estimation);
  if (instruments) return instruments;
  throw new LeaveoutError(
    "needs-instruments",
    `${method}() is for a fit with instruments, as in lm(data, "y ~ w").iv("x ~ z"). This one has ` +
      "none: use tidy() or test().",
  );
}
