import { LeaveoutError } from "../../common/leaveout_error.ts";
import { memoize } from "../../common/once.ts";
import { badArgument } from "../../common/options.ts";
import { matchesTerm, quotedList, shown, suggestion } from "../../common/phrases.ts";
import { estimatorLabel } from "../../display/formats/names.ts";
import { startProgress } from "../../display/formats/progress.ts";
import { parseCombination, parseHypothesis } from "../../formula/parse/parse_hypothesis.ts";
import type { Estimates } from "../../inference/tests.ts";
import type { ClusterNamer } from "../../inference/variance_notes.ts";
import { type LinearizedFit, rowsNeeded } from "../../variance/clusters/linearized_fit.ts";
import {
  defaultEstimator,
  definitionOf,
  type EstimatorName,
  estimatorName,
  isKernel,
  sizeRefusal,
} from "../../variance/estimators.ts";
import { Variances } from "../../variance/variances.ts";
import { combined, type Findings, type InMemory, type Request, type Term } from "./findings.ts";
import { findGlm } from "./glm_findings.ts";
import { findLeastSquares } from "./in_memory.ts";
import { findInstrumented, findJackknifeIv } from "./instrumented_findings.ts";
import { type Kernels, kernelsOf } from "./kernels.ts";

/** Fits a model whose data is in memory. */
export function findInMemory(request: Request): Findings {
  const { family, iv, jackknifeIv } = request.specification;
  if (jackknifeIv) return findJackknifeIv(request);
  if (family !== "gaussian") return findGlm(request, family);
  return iv === undefined ? findLeastSquares(request) : findInstrumented(request);
}

/** What the user chose about inference. */
export type Choices = Pick<Request, "estimator" | "kernel" | "level">;

/** A fit's findings, with its terms and estimators by name, and their variances as they are asked for. */
export class Estimation {
  readonly linearized: LinearizedFit;
  readonly kernel: Kernels;
  /** The estimator behind tests and intervals. */
  readonly estimator: EstimatorName;
  readonly reported: Estimates;
  /** The estimators that have been asked for by name. */
  readonly asked = new Set<EstimatorName>();
  readonly #subsets = new Map<string, Estimates>();

  constructor(readonly findings: Findings, readonly choices: Choices) {
    this.kernel = kernelsOf(findings, choices.kernel);
    const fit = this.linearized = { ...findings.linearized, kernel: this.kernel };
    this.estimator = choices.estimator === undefined
      ? defaultEstimator(fit)
      : this.named(choices.estimator);
    // A model that is only too large for its estimator is still fitted, and shown with a note.
    if (!sizeRefusal(fit, this.estimator)) definitionOf(fit, this.estimator);
    this.reported = this.estimatesOf(findings.terms);
  }

  /** The estimator that a name stands for, or the model's. */
  named(estimator: string | undefined): EstimatorName {
    if (estimator === undefined) return this.estimator;
    const name = estimatorName(estimator, this.linearized.clustering !== "none");
    this.asked.add(name);
    return name;
  }

  label(estimator: string): string {
    if (isKernel(estimator)) return this.kernel(estimator).label;
    return estimatorLabel(estimator, this.linearized.clustering !== "none");
  }

  estimatesOf(terms: readonly Term[], fit: LinearizedFit = this.linearized): Estimates {
    return {
      terms: terms.map(({ name }) => name),
      values: terms.map(({ estimate }) => estimate),
      variances: new Variances(
        { ...fit, kernel: this.kernel },
        terms.map(({ contrast }) => contrast),
        startProgress,
      ),
    };
  }

  /** These of the reported terms, whose variances cost less than those of all. */
  subset(names: readonly string[]): Estimates {
    const chosen = new Set(names),
      terms = this.findings.terms.filter(({ name }) => chosen.has(name));
    if (terms.length === this.findings.terms.length) return this.reported;
    return memoize(
      this.#subsets,
      JSON.stringify(terms.map(({ name }) => name)),
      () => this.estimatesOf(terms),
    );
  }

  /** One reported coefficient. */
  term(name: string): Estimates {
    if (this.reported.terms.includes(name)) return this.subset([name]);
    throw new LeaveoutError(
      "unknown-term",
      `The fit reports no term ${shown(name)}. ${this.whyAbsent(name)}`,
    );
  }

  /** Why a name is not among the reported terms, and what to do. */
  whyAbsent(name: string): string {
    if (this.findings.separated?.includes(name)) {
      return "It has no finite estimate, as it is separated: see the note on separation.";
    }
    if (this.findings.dropped.includes(name)) return "It was dropped as collinear.";
    if (this.findings.jackknife) return "Jackknife IV reports the instrumented term alone.";
    if (this.findings.controls.includes(name)) return "It is a control: move it to .x().";
    return suggestion(String(name), this.reported.terms);
  }

  /** Refuses, on behalf of `what`, a fit whose rows stay in an engine. */
  inMemory(what: string): InMemory {
    if (this.findings.memory) return this.findings.memory;
    throw rowsNeeded(what);
  }

  /** Not an arrow function in a field, which V8 would take for long-lived, along with the fit. */
  get nameClusters(): ClusterNamer {
    return (clusters, way) => {
      const labels = clusters.map((g) => this.findings.clusterLabel(g, way));
      const plural = clusters.length > 1 ? "s" : "";
      return this.linearized.clustering === "none"
        ? `the row${plural} at position${plural} ${labels.join(", ")}`
        : `the cluster${plural} ${quotedList(labels)}`;
    };
  }
}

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
  const whyAbsent = (name: string): string => estimation.whyAbsent(name);
  const { value, gradient } = parseHypothesis(hypothesis, { terms: names, whyAbsent });
  const claimed = combined(hypothesis, terms, gradient);
  return [{ ...claimed, estimate: claimed.estimate + value }];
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
