/** One column of a comparison: a model's numbers and notes, computed only for the rows shown. */

import { badArgument, type Note, reworded, termNote } from "../../common/messages.ts";
import { INTERCEPT, matchesTerm, quotedList } from "../../common/phrases.ts";
import type { Coefficient } from "../../inference/results.ts";
import { tests } from "../../inference/tests.ts";
import type { EstimatorName } from "../../variance/estimators.ts";
import type { Estimation } from "../estimation/estimation.ts";
import type { Findings, Outline } from "../estimation/findings.ts";
import { calibratedHelps, shownTest, varianceNotes } from "../results/cautions.ts";
import type { CompareOptions, Style } from "./options.ts";

/** The notes on a fit that a reader of its numbers needs. The row for N tells of lost rows. */
const NOTES_FOR_READERS = [
  "perfect-fit",
  "approximate-rank",
  "extreme-weights",
  "nickell-bias",
  "sunab-effects",
  "separated",
  "incidental-parameters",
  "taken-as-exogenous",
];

/** A coefficient under one estimator. It has a test only where the table shows one. */
interface Uncertainty extends Partial<Coefficient> {
  readonly se: number;
  /** Set where the calibrated standard error stands in for one that is undefined. */
  readonly isStandIn?: boolean;
}

/** One model's numbers for some of its terms. */
export interface Numbers {
  /** `p` is the one behind the stars, and `under` has an entry for each estimator. */
  readonly estimates: ReadonlyMap<string, { estimate: number; p: number; under: Uncertainty[] }>;
  readonly notes: readonly Note[];
  /** Whether the notes cast doubt on a named estimator, where the calibrated test would serve. */
  readonly wantsCalibrated: boolean;
}

export class ComparedModel {
  readonly outline: Outline;
  readonly level: number;
  /** The estimators of its tests and intervals, and of what stands under each estimate. */
  readonly tested: readonly EstimatorName[];
  readonly #beneath: readonly EstimatorName[];
  /** The labels of the latter, and of the estimator behind the stars. */
  readonly estimators: readonly string[];
  readonly starredBy: string;
  readonly clusters: Outline["clusters"];
  /** Its terms that have a row in the table, and its other columns. */
  readonly terms: readonly string[];
  readonly controls: readonly string[];
  /** Those that hold whichever rows are shown. */
  readonly #notes: readonly Note[];

  constructor(
    readonly name: string,
    readonly estimation: Estimation,
    readonly style: Style,
    options: CompareOptions,
  ) {
    const { findings, reported } = estimation;
    const errors = [options.se].flat().map((typed) => estimation.named(typed));
    const terms = termsWithRows(reported.terms, style);
    this.outline = findings.outline;
    this.level = estimation.choices.level;
    this.tested = options.se === undefined ? [shownTest(estimation)] : errors;
    this.#beneath = style.showsTests ? this.tested : errors;
    this.estimators = this.#beneath.map((estimator) => estimation.label(estimator));
    this.starredBy = estimation.label(this.tested[0]);
    this.clusters = errors.every((error) => error === "iid") ? [] : findings.outline.clusters;
    this.terms = [...terms];
    this.controls = [...reported.terms.filter((term) => !terms.has(term)), ...findings.controls];
    const forReaders = findings.notes.filter(({ code }) => NOTES_FOR_READERS.includes(code));
    this.#notes = [...collinearNotes(findings, terms, options), ...forReaders];
  }

  /** Tests cost more than standard errors, so they are made only where they show. */
  numbersFor(shown: ReadonlySet<string>): Numbers {
    const { estimation, tested, level, style: { showsTests, stars, hasNotes } } = this;
    const subset = estimation.subset(this.terms.filter((term) => shown.has(term)));
    const under = this.#beneath.map((name, place): Uncertainty[] => {
      if (showsTests) return tests(subset, name, level);
      const own = subset.variances.standardErrors(name);
      const others = own.some(Number.isNaN) ? subset.variances.standardErrors(tested[place]) : [];
      return own.map((se, j) =>
        Number.isNaN(se) && others[j] > 0 ? { se: others[j], isStandIn: true } : { se }
      );
    });
    const starred = stars.length > 0 ? tests(subset, tested[0], level) : [];
    const doubts = hasNotes ? varianceNotes(estimation, subset, this.#beneath, tested[0]) : [];
    return {
      estimates: new Map(subset.terms.map((term, j) => [
        term,
        { estimate: subset.values[j], p: starred[j]?.p ?? NaN, under: under.map((all) => all[j]) },
      ])),
      notes: hasNotes ? [...this.#notes, ...doubts] : [],
      wantsCalibrated: !tested.includes("calibrated") &&
        doubts.some((note) => calibratedHelps(estimation, note)),
    };
  }
}

/** Among many models, an error must say which one it is about. */
export function about<T>(name: string, compute: () => T): T {
  return reworded(compute, (message) => `In model "${name}": ${message}`);
}

/** The model's terms that have a row. No row can hold two of them. */
function termsWithRows(reported: readonly string[], { termRows }: Style): Set<string> {
  const all = new Set(reported);
  return new Set([...termRows].flatMap(([label, terms]) => {
    const own = terms.filter((term) => all.has(term));
    if (own.length <= 1) return own;
    const mend = "Give them different names, or keep only one.";
    throw badArgument(`${quotedList(own)} would share the row "${label}". ${mend}`);
  }));
}

/** A dropped control concerns the reader only where an estimate in the table takes up its effect. */
function collinearNotes(findings: Findings, terms: Set<string>, options: CompareOptions): Note[] {
  const { keep, drop = [] } = options;
  const dropped = findings.dropped.filter((term) => {
    const matches = (pattern: string | RegExp): boolean => matchesTerm(term, pattern);
    const isKept = (keep?.some(matches) ?? true) && !drop.some(matches);
    return isKept && !findings.separated?.includes(term);
  });
  const entangled = findings.entangled.filter((term) => term !== INTERCEPT && terms.has(term));
  const includes = entangled.length === 1 ? "its estimate includes" : "their estimates include";
  const cause = ` from a column dropped as collinear, so ${includes} that effect.`;
  const wordings = [
    dropped.length > 0 && ["Dropped as collinear: ", { terms: dropped }, "."],
    entangled.length > 0 && ["The data cannot tell ", { terms: entangled }, cause],
  ];
  return wordings.flatMap((wording) => wording ? termNote("collinear", wording) : []);
}
