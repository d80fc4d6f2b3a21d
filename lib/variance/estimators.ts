/** The estimators by name. */

import { ifDefined, LeaveoutError } from "../common/messages.ts";
import { nearestName, shown } from "../common/phrases.ts";
import { needsInverse } from "../projection/leave_out/hat.ts";
import type { KernelName, LinearizedFit } from "./clusters/linearized_fit.ts";
import { requireLeastSquares, requireOneWay } from "./clusters/linearized_fit.ts";
import { calibrated } from "./estimators/calibrated.ts";
import { cr2 } from "./estimators/cr2.ts";
import { centeredCrossfit, crossfit } from "./estimators/crossfit.ts";
import type { Definition } from "./estimators/definition.ts";
import { hrk } from "./estimators/hrk.ts";
import { iid } from "./estimators/iid.ts";
import { cr3, jackknife } from "./estimators/jackknife.ts";
import { kernelEstimator } from "./estimators/kernels.ts";
import { cr0, cr1, scoresCr1 } from "./estimators/sandwich.ts";
import { twoWayCalibrated, twoWayCr0, twoWayCr1 } from "./estimators/two_way.ts";

/**
 * The name of a variance estimator, or an alias. The `HC` names, `KSS`, `NW`, `DK` and
 * `Conley` need a model without clusters.
 */
export type Estimator =
  | "LCOC"
  | "LCOC-centered"
  | "calibrated"
  | "HRK"
  | "CR0"
  | "CR1"
  | "CR2"
  | "CR3"
  | "jackknife"
  | "iid"
  | "NW"
  | "DK"
  | "Conley"
  | "LZ"
  | "BM"
  | "KSS"
  | "HC0"
  | "HC1"
  | "HC2"
  | "HC3";

const ALIASES = { LZ: "CR0", BM: "CR3" } as const;
const UNCLUSTERED = { KSS: "LCOC", HC0: "CR0", HC1: "CR1", HC2: "CR2", HC3: "CR3" } as const;

/** An estimator's own name. */
export type EstimatorName = Exclude<Estimator, keyof typeof ALIASES | keyof typeof UNCLUSTERED>;

const ESTIMATORS: Readonly<Record<EstimatorName, Definition>> = {
  "LCOC": crossfit,
  "LCOC-centered": centeredCrossfit,
  "calibrated": calibrated,
  "HRK": hrk,
  "CR0": cr0,
  "CR1": cr1,
  "CR2": cr2,
  "CR3": cr3,
  "jackknife": jackknife,
  "iid": iid,
  "NW": kernelEstimator("NW"),
  "DK": kernelEstimator("DK"),
  "Conley": kernelEstimator("Conley"),
};

const TWO_WAY = new Map([["CR0", twoWayCr0], ["CR1", twoWayCr1], ["calibrated", twoWayCalibrated]]);
const NAMES = Object.keys(ESTIMATORS) as EstimatorName[];
const KNOWN = new Map<string, EstimatorName>([
  ...NAMES.map((name) => [name, name] as const),
  ...Object.entries({ ...ALIASES, ...UNCLUSTERED }),
]);

/** Stata's and fixest's words. */
const ELSEWHERE = new Map([
  ["robust", 'Did you mean "HC1"?'],
  ["hetero", 'Did you mean "HC1"?'],
  ["cluster", 'Did you mean "CR1", with .cluster()?'],
  ["twoway", 'Did you mean "CR1", with .cluster(a, b)?'],
  ["newey_west", 'Did you mean "NW"?'],
  ["driscoll_kraay", 'Did you mean "DK"?'],
]);

/** The estimator that a name or an alias stands for. */
export function estimatorName(typed: string, clustered: boolean): EstimatorName {
  const name = KNOWN.get(typed);
  if (name === undefined) {
    const nearest = nearestName(String(typed), [...KNOWN.keys()]);
    const hint = ELSEWHERE.get(typed) ?? (nearest && `Did you mean "${nearest}"?`);
    const fault = typeof typed === "string"
      ? `There is no estimator "${typed}"`
      : `An estimator is a name, but this is ${shown(typed)}`;
    throw new LeaveoutError(
      "unknown-estimator",
      `${fault}. ${hint ? `${hint} ` : ""}` +
        `The estimators are ${NAMES.join(", ")}, and LZ and BM for CR0 and CR3.`,
    );
  }
  if (clustered && isKernel(name)) {
    const mend = 'Leave out .cluster(), or use "calibrated" or "CR1".';
    throw new LeaveoutError("needs-no-clusters", `${name} takes the place of clusters. ${mend}`);
  }
  if (!clustered || !Object.hasOwn(UNCLUSTERED, typed)) return name;
  const message = `"${typed}" is for a model without clusters. Its clustered form is "${name}".`;
  throw new LeaveoutError("needs-no-clusters", message);
}

/** Refuses an estimator that the model, its clusters or its size rule out. */
export function definitionOf(fit: LinearizedFit, name: EstimatorName): Definition {
  if (fit.hasOnlyScores) {
    if (name !== "CR1") requireLeastSquares(fit, name);
    return scoresCr1;
  }
  const isTwoWay = fit.clustering === "two-way" &&
    (name !== "calibrated" || fit.plan !== undefined);
  const definition = isTwoWay ? TWO_WAY.get(name) : undefined;
  if (definition) return definition;
  requireOneWay(fit, name);
  if (isKernel(name)) fit.kernel!(name);
  if (ESTIMATORS[name].leastSquaresOnly) requireLeastSquares(fit, name);
  const refusal = sizeRefusal(fit, name);
  if (refusal) throw refusal;
  return ESTIMATORS[name];
}

/** Why a fit in one-way clusters is too large for an estimator, if it is. */
export function sizeRefusal(fit: LinearizedFit, name: EstimatorName): LeaveoutError | undefined {
  if (fit.clustering === "two-way" || fit.plan === undefined) return undefined;
  return ESTIMATORS[name].isOutOfReach?.(fit.plan) ? needsInverse(name) : undefined;
}

/** Whether a fit has an estimator. */
export function offers(fit: LinearizedFit, name: EstimatorName): boolean {
  return ifDefined(() => definitionOf(fit, name)) !== undefined;
}

export function isKernel(name: string): name is KernelName {
  return name === "NW" || name === "DK" || name === "Conley";
}

/** Refuses, on behalf of `what`, an estimator whose errors are not independent between clusters. */
export function requireIndependence(name: EstimatorName, what: string, mend?: string): void {
  if (!isKernel(name)) return;
  throw new LeaveoutError(
    "needs-independence",
    `${what} needs independent clusters or rows, which ${name} does not assume. ` +
      (mend ?? "It works with .cluster() and the other estimators."),
  );
}

export function isCrossfit(name: EstimatorName): boolean {
  return name === "LCOC" || name === "LCOC-centered";
}

/** LCOC, centered where the model has a constant that no nested effect removes. */
export function usualCrossfit({ nestedRank, hasConstant }: LinearizedFit): EstimatorName {
  return nestedRank > 0 || !hasConstant ? "LCOC" : "LCOC-centered";
}

export function defaultEstimator(fit: LinearizedFit): EstimatorName {
  if (fit.clustering === "two-way" || fit.hasOnlyScores) return "CR1";
  return fit.method === undefined ? usualCrossfit(fit) : "calibrated";
}
