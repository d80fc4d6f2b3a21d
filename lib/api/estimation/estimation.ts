import { badArgument, LeaveoutError } from "../../common/messages.ts";
import { memoize } from "../../common/once.ts";
import { matchesTerm, namesOf, quotedList, shown, suggestion } from "../../common/phrases.ts";
import { estimatorLabel } from "../../display/formats/names.ts";
import { startProgress } from "../../display/formats/progress.ts";
import { parseCombination, parseHypothesis } from "../../formula/parse/parse_hypothesis.ts";
import type { ClusterNamer, Estimates } from "../../inference/tests.ts";
import { ols, type Term } from "../../models/least_squares.ts";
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
import { combined, type Findings, type InMemory, type Request } from "./findings.ts";
import { findGlm } from "./glm_findings.ts";
import { findingsOf, prepare } from "./in_memory.ts";
import { findInstrumented, findJackknifeIv } from "./instrumented_findings.ts";
import { type Kernels, kernelsOf } from "./kernels.ts";

/** Fits a model whose data is in memory. */
export function findInMemory(request: Request): Findings {
  const { family, iv, jackknifeIv } = request.specification;
  if (jackknifeIv) return findJackknifeIv(request);
  if (family !== "gaussian") return findGlm(request, family);
  if (iv !== undefined) return findInstrumented(request);
  const prepared = prepare(request);
  return findingsOf(prepared, ols(prepared.sample, prepared.design), "OLS");
}

/** What the user chose about inference. */
export type Choices = Pick<Request, "estimator" | "kernel" | "level">;

/** A fit's findings, with its terms and estimators by name, and their variances on demand. */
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
    const contrasts = terms.map(({ contrast }) => contrast);
    return {
      terms: namesOf(terms),
      values: terms.map(({ estimate }) => estimate),
      variances: new Variances({ ...fit, kernel: this.kernel }, contrasts, startProgress),
      nameClusters: clusterNamer(this.findings),
    };
  }

  /** These of the reported terms, whose variances cost less than those of all. */
  subset(names: readonly string[]): Estimates {
    const all = this.findings.terms, chosen = new Set(names);
    const terms = all.filter(({ name }) => chosen.has(name));
    if (terms.length === all.length) return this.reported;
    return memoize(this.#subsets, JSON.stringify(namesOf(terms)), () => this.estimatesOf(terms));
  }

  /** One reported coefficient. */
  term(name: string): Estimates {
    if (this.reported.terms.includes(name)) return this.subset([name]);
    throw this.#unknownTerm(`The fit reports no term ${shown(name)}.`, name);
  }

  /** Each hypothesis's estimate, less the value that it claims. */
  departures(hypotheses: readonly (string | RegExp)[]): Estimates {
    if (hypotheses.length === 0) {
      throw badArgument('Give at least one hypothesis, as in test("x = 0").');
    }
    // Two patterns may match one term.
    return this.estimatesOf([...new Set(hypotheses.flatMap((one) => this.#departuresOf(one)))]);
  }

  /** A factor's name or a pattern says that each of its terms is zero. */
  #departuresOf(hypothesis: string | RegExp): Term[] {
    const { terms } = this.findings, names = this.reported.terms;
    const isRegExp = hypothesis instanceof RegExp;
    if (isRegExp || (typeof hypothesis === "string" && !names.includes(hypothesis))) {
      const matched = terms.filter(({ name }) => matchesTerm(name, hypothesis));
      if (matched.length > 0) return matched;
    }
    if (isRegExp) {
      const fault = `Cannot test ${hypothesis}: it matches no reported term.`;
      throw this.#unknownTerm(fault, hypothesis.source);
    }
    const whyAbsent = (name: string): string => this.whyAbsent(name);
    const { value, gradient } = parseHypothesis(hypothesis, { terms: names, whyAbsent });
    const claimed = combined(hypothesis, terms, gradient);
    return [{ ...claimed, estimate: claimed.estimate + value }];
  }

  /** Arithmetic in the terms by the delta method, which is exact where it is linear. */
  combination(expression: string): Estimates & { linear: boolean } {
    const known = { ...this.reported, whyAbsent: (name: string) => this.whyAbsent(name) };
    const { value, gradient, linear } = parseCombination(expression, known);
    const tangent = combined(expression, this.findings.terms, gradient);
    return { ...this.estimatesOf([{ ...tangent, estimate: value }]), linear };
  }

  #unknownTerm(fault: string, name: string): LeaveoutError {
    return new LeaveoutError("unknown-term", `${fault} ${this.whyAbsent(name)}`);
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
}

/** Not an arrow function in a field, which V8 would take for long-lived, along with the fit. */
function clusterNamer({ linearized, clusterLabel }: Findings): ClusterNamer {
  return (clusters, way) => {
    const labels = clusters.map((g) => clusterLabel(g, way)), plural = labels.length > 1 ? "s" : "";
    return linearized.clustering === "none"
      ? `the row${plural} at position${plural} ${labels.join(", ")}`
      : `the cluster${plural} ${quotedList(labels)}`;
  };
}
